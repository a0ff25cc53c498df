"""The names of states and parameters: which are valid, and which spellings mean the same."""

import re
import unicodedata

SUPERSCRIPT_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# Python counts ² and ½ as word characters, but x² is a power and ½x a product.
_NOT_IN_NAMES = SUPERSCRIPT_DIGITS + "¼-¾⅐-⅞"
NAME = re.compile(rf"[^\W\d{_NOT_IN_NAMES}][^\W{_NOT_IN_NAMES}]*")

_SPELLED = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi omicron pi rho sigma tau upsilon phi chi psi omega"
)
_LOWER_CASE = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _SPELLED.split(), strict=True))
GREEK = _LOWER_CASE | {letter.upper(): word.capitalize() for letter, word in _LOWER_CASE.items()}
_SPELL_OUT = str.maketrans(GREEK)


def canonical(name: str) -> str:
    """One spelling for all that mean the same: λ and lambda, x₁ and x1, the micro sign and mu."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name).translate(_SPELL_OUT)
