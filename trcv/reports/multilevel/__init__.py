"""The diagnostics of multilevel Monte Carlo."""
