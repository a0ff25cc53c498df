"""The tail that a pilot never met: finding the paths that lead there, and measuring what they add."""
