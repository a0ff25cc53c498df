"""What the tailored scheme recognised, in the user's own names."""

import re
from collections.abc import Iterable

from trcv.problems import Model
from trcv.schemes.tailored.recognition import recognise

_MOST_NAMES = 4


def tailoring_sentences(model: Model) -> list[str]:
    """A sentence for each kind of step that the tailored scheme takes. Empty if it is the order-2 Taylor scheme."""
    tailoring = recognise(model)
    special = {*tailoring.logarithms, *(root.state for root in tailoring.roots)}
    rest = [i for i in tailoring.rest if i not in special]
    if len(rest) == model.dimension and not tailoring.rough:
        return []
    exact = [each.state for each in tailoring.linear]
    exact += [i for system in tailoring.systems if system.is_exact for i in system.states]
    inexact = [i for system in tailoring.systems if not system.is_exact for i in system.states]
    constant, varying = ([r.state for r in tailoring.roots if r.constant is kind] for kind in (True, False))
    noisy, quiet = ([f.state for f in tailoring.followers if bool(f.rows) is kind] for kind in (True, False))
    rough = [i for i in tailoring.rest if i in tailoring.rough]
    # Each part in brackets is the singular and the plural.
    kinds: list[tuple[Iterable[int], str]] = [
        (tailoring.logarithms, "[is|are] multiplicative, and stepped in [its logarithm|logarithms]"),
        (exact, "[is|are] linear, and [takes|take] the exact step of a linear equation"),
        (inexact, "[is|are] linear, and stepped by the matrix exponential"),
        (constant, "[has|have] square-root noise, and [is|are] stepped by matching moments (Andersen's QE)"),
        (varying, "[has|have] noise that vanishes at an edge, and near it [is|are] stepped by matching moments"),
        (noisy, "[takes its|take their] share of the square-root noise from that state's own move"),
        (quiet, "[reads|read] the square-root state at both ends of a step"),
        ([i for i in rest if i not in rough], "[takes|take] the order-2 Taylor step"),
        (rough, "[has|have] a coefficient with a kink or a jump, and so [takes|take] Euler's step, of order 1"),
    ]
    still = {i for i, _ in model.dynamics.starts if not tailoring.formulas(i)}  # such as a parameter that is drawn
    named = (([model.state_names[i] for i in sorted(set(states) - still)], words) for states, words in kinds)
    return [_sentence(names, words) for names, words in named if names]


def _sentence(names: list[str], words: str) -> str:
    words = re.sub(r"\[(.*?)\|(.*?)\]", lambda forms: forms[1 if len(names) == 1 else 2], words)
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} more"]
    return f"{' and '.join(filter(None, [', '.join(names[:-1]), names[-1]]))} {words}."
