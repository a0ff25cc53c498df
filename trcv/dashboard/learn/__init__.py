"""The Learn page: its lessons and its demos."""
