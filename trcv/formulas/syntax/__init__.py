"""From a formula's text to its tree, with the errors that point at a place in it."""
