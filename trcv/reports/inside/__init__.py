"""The charts and sentences that show how a run's method works."""
