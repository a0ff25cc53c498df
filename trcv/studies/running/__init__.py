"""Running what is left of a study of any kind: its tasks, the executors and the progress."""
