"""The package's messages in the words of the pages.

A message is written once, for Python and for problem files, so it names keywords and keys. A visitor has seen neither,
but only the labels of the sidebar and of the form.
"""

import re

from trcv.estimators.options import OPTIONS
from trcv.reports.words import with_powers

# The form's labels, by the last part of a problem file's key.
FIELD_LABELS = {
    "name": "Title",
    "description": "Description",
    "reference": "Exact value",
    "equations": "Equations",
    "horizon": "Horizon T",
    "payoff": "Payoff f",
    "initial": "Start",
    "drift": "Drift",
    "diffusion": "Diffusion",
    "lower": "Lower bound",
    "upper": "Upper bound",
    "at_lower": "At lower bound",
    "at_upper": "At upper bound",
    "points": "Points",
    "between": "Between the points",
    "formula": "Formula",
    "mean": "Exact mean",
}
CHOICE_LABELS = {None: "Automatic", "taylor2": "Order 2", "paper": "Paper's"}

_KINDS = {"parameters": "Parameter", "definitions": "Definition", "tables": "Table", "known": "Known mean"}
_KEY = re.compile(r"^(?:(state|known|tables|parameters|definitions)\.([^\s.:]+)\.?)?([a-z_]*)(?:\[\d+\])*(?=: )")
# These match only the phrases of our own advice, since a user's state or parameter may have a keyword's name.
_SWITCH = re.compile(r"""\b([a-z_]+)=(?:(True|False)\b|'(\w+)')""")
_NUMERIC = re.compile(
    r"(?<=a larger )(eps|max_seconds)\b|\bmax_seconds(?= = \d)|\beps(?= = \S+ was not| would take| to go)"
    r"|(?<= at )eps(?= = \d)"
)
_ADVICE = {
    r'add (at_(?:lower|upper)) = "reflect" or "absorb"': lambda found: (
        f"set “{FIELD_LABELS[found[1]]}” to Reflect or Absorb"
    ),
    r'write horizon = "T"': lambda found: f"write T under “{FIELD_LABELS['horizon']}”",
    r"\bbound (lower|upper) = ": lambda found: f"{found[1]} bound ",
    r"(?<=such as )(?:lower|upper) = ": lambda found: "",
}


def for_visitors(message: str) -> str:
    """Return ``message`` with labels in place of keys and keywords, and with 1e-06 written as 10⁻⁶."""
    message = _SWITCH.sub(_setting, _KEY.sub(_field, message))
    message = _NUMERIC.sub(lambda found: "ε" if found[0] == "eps" else f"“{OPTIONS[found[0]].label}”", message)
    for phrase, rewrite in _ADVICE.items():
        message = re.sub(phrase, rewrite, message)
    return with_powers(message)


def _field(found: re.Match[str]) -> str:
    kind, name, part = found.groups()
    if part in FIELD_LABELS:
        return f"{FIELD_LABELS[part]} of {name}" if name else FIELD_LABELS[part]
    return f"{_KINDS.get(kind, 'State')} {name}" if name else found[0]


def _setting(found: re.Match[str]) -> str:
    name, switch, choice = found.groups()
    if name not in OPTIONS:
        return found[0]
    if switch:
        return f"“{OPTIONS[name].label}” switched {'on' if switch == 'True' else 'off'}"
    return f"“{OPTIONS[name].label}: {CHOICE_LABELS.get(choice, choice.capitalize())}”"
