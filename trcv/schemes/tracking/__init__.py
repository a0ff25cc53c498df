"""Walls and path functions. Each path function is carried as one more state, so the process stays Markov."""
