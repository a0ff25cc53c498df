"""What to say of a name that a formula cannot use: a slip of the finger, or something that trcv does not have."""

import re
from collections.abc import Mapping

from trcv.errors import did_you_mean
from trcv.formulas.functions import FUNCTIONS, PATH_FUNCTIONS, SPELLINGS
from trcv.formulas.syntax import limits
from trcv.formulas.syntax.names import GREEK, canonical

RANDOM_NUMBERS = (
    "Formulas cannot draw random numbers: all chance comes from the Brownian motions, and the start is fixed. "
    "For noise, use the diffusion. For a normal start with the spread s, add 1 to the horizon, and while t < 1 give "
    "the state no drift and the diffusion s. For a few starts, sweep a parameter."
)
_JUMPS = (
    "trcv simulates Brownian noise only, and has no jumps. Many small jumps, of size h at the rate λ, are close to "
    "a drift of λ*h and a diffusion of sqrt(λ)*h on a motion of their own."
)
_DELAYS = (
    "trcv has no delays: a formula sees only the present state. A further state y with the drift (x - y)/tau follows "
    "x with a mean lag of tau, and a chain of n of them, each with tau/n, comes closer to a fixed delay."
)
_MOTION = (
    "If it is a number, add it to the parameters. If it is the Brownian motion, add it as a state that starts at 0, "
    "with no drift and the diffusion 1 on that motion. What multiplies dW goes in the diffusion."
)
_WHITE_NOISE = (
    "If it is a number, add it to the parameters. If it is white noise, write dW for it times dt: its factor is the "
    "diffusion. Coloured noise is a further state, such as an Ornstein-Uhlenbeck process."
)
_STATISTICS = (
    "trcv estimates the payoff's mean over the paths. For a variance, estimate the means of x and of x^2; for a "
    "quantile, the mean of x <= c for several c."
)
_MEAN = (
    "A formula sees one path, and cannot read the mean over all of them. trcv takes the payoff's mean itself. "
    "The mean over time is average(x)."
)
# Each pattern is matched against the canonical name, with a "(" after it if it is called. The first match counts.
_MEANINGS = (
    (r"d[NJLqP](_?\d)?(_?t)?\(?|(?i:poiss(on)?|rpois|jumps?|levy)\(?|[NJ]_t", _JUMPS),
    (r"(?i:delay(ed)?|lag(ged)?|past|history)\(|\w+_(tau|lag|delay(ed)?)\(?", _DELAYS),
    (r"(?i:randn?|random|rnorm|runif|normrnd)\(?|(?i:normal|gauss(ian)?|unif(orm)?|lognormal)\(|U\(", RANDOM_NUMBERS),
    (r"N\(|(?i:norm)\(", f"The normal distribution function is normcdf(x). {RANDOM_NUMBERS}"),
    (r"W(_?\d+)?(_?[tT])?\(?|B(_?\d+)?(_[tT]|\()", _MOTION),
    (r"(xi|noise)(_?\d+)?(_t)?\(?|(eta|zeta|epsilon)(_?\d+)?(_t|\()", _WHITE_NOISE),
    (r"time", "Time is called t."),
    (r"(?i:median|quantile|percentile|var|variance|std|sd)\(", _STATISTICS),
    (r"E\(|(?i:mean|expectation)\(", _MEAN),
)
# Functions that trcv lacks, and that a match by spelling would take for others.
_REWRITTEN = {
    "cot": "1/tan(x)",
    "coth": "1/tanh(x)",
    "sec": "1/cos(x)",
    "sech": "1/cosh(x)",
    "csc": "1/sin(x)",
    "csch": "1/sinh(x)",
    "sinc": "sin(x)/x",
    "erfc": "1 - erf(x)",
    "expm1": "exp(x) - 1",
    "exp2": "2^x",
    "expit": "1/(1 + exp(-x))",
    "sigmoid": "1/(1 + exp(-x))",
    "logit": "log(x/(1 - x))",
    "log1p": "log(1 + x)",
    "atan2": "atan(y/x), where x > 0",
    "pow": "x^y",
    "ceil": "-floor(-x)",
    "round": "floor(x + 0.5)",
    "piecewise": "if(condition, a, b)",
    "indicator": "the condition alone, as in (x > 0)",
    "maximum": "max(x, y), or path_max(x) over time",
    "minimum": "min(x, y), or path_min(x) over time",
    "phi": "normcdf(x) for the normal distribution function",
}
_DIFFERENTIAL = re.compile(r"dt|d[WBZ](_?\w{1,2})?(_t)?")
_MOST_FACTORS = 3  # any longer word can be spelled from one-letter names by chance


def unknown_name(typed: str, called: bool, names: Mapping[str, str]) -> str:
    """The message for ``typed``, which a bracket follows if it is ``called``. ``names`` are those that may be used."""
    name = canonical(typed)
    if _DIFFERENTIAL.fullmatch(typed):
        return f"Leave out '{typed}': the drift is what multiplies dt, and the diffusion what multiplies each dW."
    start = f"Unknown {'function' if called else 'name'} '{typed}'."
    if called and name.lower() in _REWRITTEN:
        return f"{start} Write {_REWRITTEN[name.lower()]}."
    if (stem := re.sub("_[tT]$", "", name)) in names:
        return f"{start} Did you mean '{names[stem]}'?"
    if meaning := next((text for pattern, text in _MEANINGS if re.fullmatch(pattern, name + "(" * called)), None):
        return f"{start}{did_you_mean(name, _alike_but_for_case(name, names))} {meaning}"
    if advice := (called and did_you_mean(typed, SPELLINGS)) or _misspelt(name, names):
        return start + advice
    if factors := run_together(re.sub("_[tT]$", "", typed), names):
        return f"{start} Did you mean '{'*'.join(factors)}'?"
    if called:
        return f"{start} The functions are {', '.join(FUNCTIONS)}, if, {', '.join(PATH_FUNCTIONS)} and your tables."
    return f"{start} Add it to the parameters, or use one of {', '.join(names.values())}."


def has_advice(typed: str, called: bool) -> bool:
    """Whether a name is one that people write for something that trcv lacks, or spells otherwise."""
    name = canonical(typed)
    return (called and name.lower() in _REWRITTEN) or any(
        re.fullmatch(each, name + "(" * called) for each, _ in _MEANINGS
    )


def _alike_but_for_case(name: str, names: Mapping[str, str]) -> list[str]:
    return [spelling for known, spelling in names.items() if known.lower() == name.lower() and known != "e"]


def _misspelt(name: str, names: Mapping[str, str]) -> str:
    """Another Greek letter, or another index, makes another name: eta is no slip for beta, nor sigma2 for sigma1."""
    if name in GREEK.values():
        return did_you_mean(name, _alike_but_for_case(name, names))
    index = re.sub(r"\D", "", name)
    return did_you_mean(name, [spelling for known, spelling in names.items() if re.sub(r"\D", "", known) == index])


def run_together(typed: str, names: Mapping[str, str]) -> list[str]:
    """Known names that spell ``typed`` when run together, as r and S spell rS; the longest are taken first."""
    factors: list[str] = []
    rest = "" if typed in GREEK.values() else typed
    while rest:
        ends = range(min(len(rest), limits.NAME_LENGTH), 0, -1)
        end = next((end for end in ends if canonical(rest[:end]) in names and rest[:end] != "e"), None)
        if end is None or len(factors) == _MOST_FACTORS:
            return []
        factors.append(rest[:end])
        rest = rest[end:]
    return factors
