"""The tailored scheme: each state takes the step that an expert would give it by hand, found from the formulas."""

from trcv.schemes.tailored.scheme import TAILORED, TailoredScheme, gains_by_tailoring
from trcv.schemes.tailored.words import tailoring_sentences

__all__ = ["TAILORED", "TailoredScheme", "gains_by_tailoring", "tailoring_sentences"]
