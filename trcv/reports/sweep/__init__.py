"""One or two settings varied."""
