"""The diagnostics of multilevel Monte Carlo."""

from trcv.studies.multilevel.study import KURTOSIS_LIMIT, Multilevel, multilevel_diagnostics

__all__ = ["KURTOSIS_LIMIT", "Multilevel", "multilevel_diagnostics"]
