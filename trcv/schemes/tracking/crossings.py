"""``ever`` and ``first_time`` over continuous time.

A crossing is dated to the middle of its step. So where the payoff compares a ``first_time`` with a time, by a jump or a
kink, planned grids pass through that time.
"""

from collections.abc import Iterator

import sympy

from trcv.formulas.rewriting import slope, substituted
from trcv.formulas.special import NonNegative, Select
from trcv.problems.observables import PathFunction
from trcv.problems.regularity.formulas import JUMPS, KINKS, applies
from trcv.schemes.step import STEP_SIZE
from trcv.schemes.tracking.base import Tracker
from trcv.schemes.tracking.bridge import Bridge, Bridges, pieces

SURVIVAL = sympy.Symbol("survival", real=True)


def margins(margin: sympy.Expr, bridges: Bridges) -> Iterator[tuple[sympy.Expr, list[sympy.Expr]]]:
    """The pieces of a margin with their caps. Only their signs matter, so √x > 2 is watched as x > 4."""
    for piece, caps in pieces(margin, bridges):
        if outer := bridges.outer(piece):
            yield from ((inner, caps + more) for inner, more in margins(outer.margin, bridges))
        else:
            yield piece, caps


def _watch(function: PathFunction, bridges: Bridges) -> tuple[sympy.Expr, sympy.Expr, list[tuple[sympy.Expr, Bridge]]]:
    """Whether the condition holds at the start of the step, and at its end; and the bridges that count in it."""
    ends, condition = bridges.ends, function.formula
    watched = [
        (ends.before(sympy.Mul(*map(NonNegative, caps)), ends.middle), Bridge(bridges, piece))
        for piece, caps in margins(function.margin, bridges)
    ]
    return ends.before(condition), sympy.Max(ends.free(condition), ends.after(condition), evaluate=False), watched


def sampled_crossing(function: PathFunction, bridges: Bridges, spread: bool = False) -> Tracker:
    """A crossing within a step is drawn, and is dated to the step's middle; or, if ``spread``, anywhere in it."""
    ends, stored = bridges.ends, function.symbol
    at_start, at_end, watched = _watch(function, bridges)
    within = sympy.Max(at_end, *(is_open * bridge.crosses() for is_open, bridge in watched), evaluate=False)
    if function.kind == "ever":
        return Tracker(stored, function.formula, sympy.Max(stored, at_start, within, evaluate=False))
    horizon = ends.symbols.dynamics.horizon
    offset = bridges.uniforms.setdefault("time", sympy.Symbol("within_step", real=True)) if spread else 0
    when = Select(at_start, ends.early, Select(within, ends.middle + offset * STEP_SIZE, horizon))
    return Tracker(stored, Select(function.formula, 0, horizon), sympy.Min(stored, when, evaluate=False))


def can_carry_survival(functions: list[PathFunction], payoff: sympy.Expr) -> bool:
    """Whether all watch one condition, and the payoff is linear in its first time. It always is in its ``ever``."""
    times = [function.symbol for function in functions if function.kind == "first_time"]
    bends = applies(JUMPS + KINKS, payoff, times) or any(slope(payoff, time).has(time) for time in times)
    return len({function.formula for function in functions}) == 1 and not bends


def survival(
    functions: list[PathFunction], payoff: sympy.Expr, bridges: Bridges, split: bool
) -> tuple[list[Tracker], sympy.Expr]:
    """Trackers of the chance that the condition has not yet held, and the payoff's mean given the grid's points.

    That is smooth in the noise, which suits Sobol points, regressions and multilevel coupling. With ``split``, the
    step is the coarse one of a coupled pair, and is watched at the fine grid's midpoint too (Giles 2008, on Milstein).
    """
    let, horizon = bridges.ends.symbols.let, bridges.ends.symbols.dynamics.horizon
    at_start, at_end, watched = _watch(functions[0], bridges)
    chances = [is_open * bridge.crossing_chance() for is_open, bridge in watched]
    within = sympy.Mul(*(1 - chance for chance in chances))
    if split:  # as a correction with mean zero, so that a grid has one expectation in both its roles
        within += sum(chances) - sum(is_open * bridge.split_crossing_chance() for is_open, bridge in watched)
    entering = let(SURVIVAL * (1 - at_start))
    leaving = let(Select(let(entering * (1 - at_end)), entering * let(within), 0))
    trackers = [Tracker(SURVIVAL, 1 - functions[0].formula, leaving)]

    def at_the_horizon(ever: int) -> dict[sympy.Expr, sympy.Expr]:
        return {each.symbol: sympy.Integer(ever) if each.kind == "ever" else horizon for each in functions}

    spared, hit = (substituted(payoff, at_the_horizon(ever)) for ever in (0, 1))
    mean = Select(SURVIVAL, SURVIVAL * spared, 0) + Select(1 - SURVIVAL, (1 - SURVIVAL) * hit, 0)
    for time in (function.symbol for function in functions if function.kind == "first_time"):
        trackers.append(Tracker(time, sympy.S.Zero, time + STEP_SIZE / 2 * let(entering + leaving)))
        mean += substituted(slope(payoff, time), at_the_horizon(1)) * (time - horizon)
    return trackers, mean
