"""The decay of the coefficients."""
