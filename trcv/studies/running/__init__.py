"""Running what is left of a study: its jobs, their order, the executors and the progress."""
