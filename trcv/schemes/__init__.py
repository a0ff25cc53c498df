"""Weak schemes: the time grid, the noise of a step, the terms built on it, and the step itself as formulas."""

from trcv.schemes.commutation import area_pairs
from trcv.schemes.outcomes import Outcomes
from trcv.schemes.step import Scheme
from trcv.schemes.table import SCHEMES, usable_scheme
from trcv.schemes.terms import Term, count_terms, list_terms

__all__ = ["SCHEMES", "Outcomes", "Scheme", "Term", "area_pairs", "count_terms", "list_terms", "usable_scheme"]
