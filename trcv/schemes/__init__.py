"""Weak schemes: the outcomes of a step, the terms built on them, and the step itself as formulas."""

from trcv.schemes.commutation import area_pairs
from trcv.schemes.outcomes import Outcomes
from trcv.schemes.step import Step, derive_step
from trcv.schemes.table import CUBIC, MILSTEIN, SCHEMES, Scheme, usable_scheme
from trcv.schemes.terms import Term, count_terms, list_terms

__all__ = [
    "CUBIC",
    "MILSTEIN",
    "SCHEMES",
    "Outcomes",
    "Scheme",
    "Step",
    "Term",
    "area_pairs",
    "count_terms",
    "derive_step",
    "list_terms",
    "usable_scheme",
]
