"""Several methods at one ε."""
