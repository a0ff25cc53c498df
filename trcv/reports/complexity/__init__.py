"""Work against error."""
