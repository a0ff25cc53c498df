"""The diagnostics of multilevel Monte Carlo."""

from trcv.studies.multilevel.driver import multilevel_diagnostics
from trcv.studies.multilevel.study import KURTOSIS_LIMIT, Multilevel

__all__ = ["KURTOSIS_LIMIT", "Multilevel", "multilevel_diagnostics"]
