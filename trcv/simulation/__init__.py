"""Streams of increments, paths and their moments, and the context that a run's parts share."""
