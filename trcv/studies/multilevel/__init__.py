"""The diagnostics of multilevel Monte Carlo."""

from trcv.studies.multilevel.diagnostics import KURTOSIS_LIMIT, Multilevel
from trcv.studies.multilevel.driver import multilevel_diagnostics

__all__ = ["KURTOSIS_LIMIT", "Multilevel", "multilevel_diagnostics"]
