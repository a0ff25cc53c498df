"""Generated and compiled loops: the only part of trcv that knows Numba."""
