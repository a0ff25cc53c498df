"""What to say of a name that a formula cannot use: a slip of the finger, or something that trcv does not have."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from trcv.errors import did_you_mean
from trcv.formulas.functions import FUNCTIONS, PATH_FUNCTIONS, SPELLINGS
from trcv.formulas.syntax import limits
from trcv.formulas.syntax.names import GREEK, canonical

if TYPE_CHECKING:
    from trcv.formulas.syntax.tree import Names

UNTIL = "To stop each path when a condition first holds, write a line such as: until x <= 0 or x >= 3."
AT_AN_EXIT = f"{UNTIL} The payoff reads the states then, t is that time, and path functions end there."
NO_HORIZON = f"{UNTIL} It needs no horizon. For the long run of paths that never stop, take a long horizon."
SECOND_ORDER = (
    "Write an equation of second order as two of the first, with the velocity as a state. For x'' = a + s ξ(t), "
    "they are dx = v dt and dv = a dt + s dW."
)
LATEX = r"Leave out LaTeX's signs: write \sigma \sqrt{x} \, dW as sigma sqrt(x) dW, and \frac{a}{b} as (a)/(b)."
RANGE = "Write a range with two points, as in for i = 1..n."
REMAINDER = "A % follows a number, as in 5%. Write a remainder as mod(a, b)."
LIMITS = f"It runs from 0 to T. For a fixed part of that time, write integral(g 1{{a < t < b}}). {AT_AN_EXIT}"
MORE_ARGUMENTS = {
    "normcdf": " With the mean m and the standard deviation s, write normcdf((x - m)/s).",
    "normpdf": " With the mean m and the standard deviation s, write normpdf((x - m)/s)/s.",
    "log": " To the base b, write log(x)/log(b).",
}
THE_LAWS = (
    "The laws are normal(mean, standard deviation), uniform(low, high), lognormal(mu, sigma) and exponential(rate). "
    "For a normal law with the variance v, write normal(m, sqrt(v))."
)
RANDOM_NUMBERS = (
    "A formula cannot draw random numbers. A start or a parameter can be drawn once for each path, by a line such as "
    f"x(0) ~ normal(1, 0.5) or k ~ uniform(0, 1). {THE_LAWS} For noise that changes with time, use the diffusion."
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
    "If it is a number, give it a value. If it is the Brownian motion, add it as a state that starts at 0: dW = dW "
    "with W(0) = 0, or no drift and the diffusion 1 on that motion. What multiplies dW goes in the diffusion."
)
_WHITE_NOISE = (
    "If it is a number, give it a value. If it is white noise of unit strength, write dx/dt = a + s ξ(t) as "
    "dx = a dt + s dW, where s is the diffusion. Coloured noise is a further state, such as an Ornstein-Uhlenbeck "
    "process."
)
_STATISTICS = (
    "trcv estimates the payoff's mean over the paths. For a variance, estimate the means of x and of x^2; for a "
    "quantile, the mean of x <= c for several c."
)
_MEAN = (
    "A formula sees one path, and cannot read the mean over all of them. trcv takes the payoff's mean itself. "
    "The mean over time is average(x), and that over a family sum(x[i], i = 1..n)/n."
)
# Each pattern is matched against the canonical name, with a "(" after it if it is called. The first match counts.
_MEANINGS = (
    (r"d[NJLqP](_?\d)?(_?t)?\(?|(?i:poiss(on)?|rpois|jumps?|levy)\(?|[NJ]_t", _JUMPS),
    (r"(?i:delay(ed)?|lag(ged)?|past|history)\(|\w+_(tau|lag|delay(ed)?)\(?", _DELAYS),
    (
        r"(?i:randn?|random|rnorm|runif|normrnd)\(?|(?i:normal|gauss(ian)?|unif(orm)?|lognormal|exponential)\(|U\(",
        RANDOM_NUMBERS,
    ),
    (r"N\(|(?i:norm)\(", f"The normal distribution function is normcdf(x). {RANDOM_NUMBERS}"),
    (
        r"(?i:(first_?)?(hit(ting)?|exit|passage|stop(ping)?|escape|cross(ing)?)(_?time)?|fpt)\(",
        f"Write first_time(V >= b), which is T for a path that never gets there. {AT_AN_EXIT}",
    ),
    (r"(?i:last_?(time|exit|hit)|arg_?m(ax|in)|time_of_m(ax|in))\(", "trcv cannot read that time off a path."),
    (r"(?i:(norm_?(inv|ppf)|qnorm|erfc?inv|gamma(ln)?|lgamma|bessel\w?))\(", "Give it as a table, or by a formula."),
    (r"W(_?\d+)?(_?[tT])?\(?|B(_?\d+)?(_[tT]|\()", _MOTION),
    (r"(xi|noise)(_?\d+)?(_t)?\(?|(eta|zeta|epsilon)(_?\d+)?(_t|\()", _WHITE_NOISE),
    (r"for|in|range\(", RANGE),
    (r"time", "Time is called t."),
    (r"tau|(?i:t_?(exit|hit|stop))", f"If it is a number, give it a value. If it is the time of an exit: {AT_AN_EXIT}"),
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
    "phi": "normcdf(x) for the normal distribution function, and normpdf(x) for its density",
    "cosec": "1/sin(x)",
    "exp10": "10^x",
    "sqr": "x^2 for the square, and sqrt(x) for the root",
    "cbrt": "x^(1/3)",
    "relu": "max(x, 0)",
    "dnorm": "normpdf(x)",
    "pnorm": "normcdf(x)",
    "lognormpdf": "normpdf(log(x))/x",
    "lognormcdf": "normcdf(log(x))",
    "path_mean": "average(x)",
    "path_sum": "integral(x), or for a sum over 12 dates 12*average(x, dates=12)",
}
_REWRITTEN |= {
    word.format(end): f"{end}(x, y) of two things, or path_{end}(x) over the whole path"
    for end in ("max", "min")
    for word in ("{}imum", "running_{}", "cum{}")
}
_DIFFERENTIAL = re.compile(r"dt|d[WBZ](_?\w{1,2})?(_t)?")
_MOST_FACTORS = 3  # any longer word can be spelled from one-letter names by chance


def unknown_name(typed: str, called: bool, known: "Names") -> str:
    """The message for ``typed``, which a bracket follows if it is ``called``.

    A guess is never the only way out that it shows: whoever takes a wrong one runs another problem.
    """
    name, names = canonical(typed), known.spellings
    if _DIFFERENTIAL.fullmatch(typed):
        return (
            f"'{typed}' belongs in a line such as dx = a dt + s dW. Leave out '{typed}' in a drift or a diffusion, "
            "which is what multiplies it, and in integral(g). For an integral against a motion, add a state dY = g dW."
        )
    start = f"Unknown {'function' if called else 'name'} '{typed}'."
    if called and name.lower() in _REWRITTEN:
        return f"{start} Write {_REWRITTEN[name.lower()]}."
    if name[0] == "d" and {"d", name[1:]} <= names.keys():
        start += f" If it is d times {typed[1:]}, write d {typed[1:]}."
    if timed := at_a_time(typed, known):
        return f"{start} {timed}" + f" If {typed} is a number of its own, give it a value." * (typed[-1] != "_")
    stem, _, index = name.rpartition("_")
    if index in {*"ijk"} & names.keys() and {f"{stem}_1", f"{stem}_2"} <= names.keys():
        first, second = names[f"{stem}_1"], names[f"{stem}_2"]
        return f"{start} {first} and {second} are separate names, which no index runs over. Write out each term."
    if meaning := next((text for pattern, text in _MEANINGS if re.fullmatch(pattern, name + "(" * called)), None):
        return f"{start}{did_you_mean(name, _alike_but_for_case(name, names))} {meaning}"
    own = f"define it, as in {typed}(x) = x^2, or give it as a table" if called else "give it a value"
    factors = run_together(re.sub("_[tT]$", "", typed), names)
    if factors[1:] and not called:
        return f"{start} If it is a product, write {'*'.join(factors)}. If it is a name of its own, {own}."
    if guess := (called and did_you_mean(typed, SPELLINGS)) or _misspelt(name, names):
        return f"{start}{guess} If not, {own}."
    if factors[1:]:
        return f"{start} If it is a product, write {'*'.join(factors)}*. If not, {own}."
    if called:
        functions = ", ".join((*FUNCTIONS, "if", "sum", "prod", *PATH_FUNCTIONS))
        return f"{start} The functions are {functions}. For another, {own}."
    if name in ("i", "j") and known.families:
        return (
            f"{start} An index needs a range. Within a formula write sum(x[{typed}], {typed} = 1..n), or max or min "
            f"alike. A line that has the index on its left ends with for {typed} = 1..n."
        )
    return f"{start} Add it to the parameters, as with a line {typed} = 1, or use one of {', '.join(names.values())}."


def at_a_time(typed: str, names: "Names") -> str:
    """What to write for a name with a time after it that does not count as one: k_t, ST, x0, X_tau, X_{t-1}."""
    found = re.fullmatch(r"(\w+?)(?:_?(t|T|0|tau)|_(t_?\w|T\w|s|u|\d+|))", canonical(typed))
    name = next((name for name in (found[1], f"{found[1]}t") if name in names.spellings), None) if found else None
    if found is None or name is None:
        return ""
    stem = names.spellings[name]
    if name not in names.timed:
        is_marked = typed.endswith("_") or ("_" in typed and found[2] in ("t", "T"))
        return f"{stem} has no index, and does not change in time: write {stem} alone." * is_marked
    if found[2] == "tau":
        return f"For {stem} at an exit, write {stem} alone. {UNTIL} At a fixed time tau, write at({stem}, tau)."
    if not found[2]:
        return (
            f"For {stem} at the running time, write {stem} alone. At a fixed time, the payoff takes at({stem}, time), "
            "and trcv has no delays."
        )
    words = {"t": "now", "T": "at the end", "0": "at the start"}[found[2]]
    return f"For {stem} {words}, write {stem}{'[i]' * (name in names.families)}({found[2]})."


def no_function(typed: str, bracket: str, inside: str, names: "Names") -> str:
    """The message for one of the user's names before a bracket that begins with the lone word ``inside``."""
    name, start = canonical(typed), f"'{typed}' is not a {'family' if bracket == '[' else 'function'}."
    if name in names.states and bracket != "[":
        if canonical(inside) == "tau":
            return f"{start} {at_a_time(f'{typed}_tau', names)}"
        return f"{start} For its value at that time, the payoff takes at({typed}, {inside}). To multiply, add a *."
    line = f"{typed}[i] = … for i = 1..n" if bracket == "[" else f"{typed}(x) = …"
    made = f"d{line}" if name in names.states else line
    return f"{start} To make it one, write the line {made}. For its value write {typed} alone, and to multiply add a *."


def no_derivative(typed: str, names: "Names") -> str:
    """The message for a prime after a name that is neither a definition nor a table."""
    name = canonical(typed)
    if name in names.states:
        return f"A state has no derivative in time. {SECOND_ORDER}"
    if name in SPELLINGS and name not in names.spellings:
        return f"Define g(x) = {typed}(x), and write g'(x) for its derivative."
    return (
        f"For a derivative, define the function, as in {typed}(x) = x^4, or give it as a table. If {typed}' is another "
        f"quantity, call it {typed}2."
    )


def extreme(typed: str, function: str, inside: str) -> str:
    """The message for max or min with less than two arguments."""
    return (
        f"Over the whole path, write path_{function}({inside}). '{typed}' alone takes two or more arguments in "
        f"brackets, as in {typed}(x, 0), or a range, as in {typed}(x[i], i = 1..n)."
    )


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
