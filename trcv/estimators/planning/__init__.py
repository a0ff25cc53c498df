"""Schedules: how the steps and the numbers of paths are chosen."""
