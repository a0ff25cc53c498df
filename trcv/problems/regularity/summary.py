"""All that a planner may assume about one problem."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy

from trcv.formulas.arrays import evaluate
from trcv.formulas.rewriting import folded, slope
from trcv.formulas.special import NormalCdf
from trcv.problems.model import Model
from trcv.problems.regularity.edges import watches_an_edge_with_inflow
from trcv.problems.regularity.formulas import (
    JUMPS,
    KINKS,
    applies,
    coefficients,
    is_plain_diffusion,
    is_proportional,
    is_smooth,
    jumps_in,
    reachable_bounds,
    values_at,
)
from trcv.problems.regularity.stiffness import fastest_rate
from trcv.problems.regularity.time import TimeDependence
from trcv.problems.starts import far_starts

_SATURATING = (sympy.exp, sympy.tanh, sympy.erf, NormalCdf)
_LINEAR = ("integral", "average", "at")
OFTEN_AT_A_BOUND = 0.02  # as a share of all steps of all paths


@dataclass(frozen=True)
class Rates:
    """The r in bias ∝ Δ^r: the one that theory promises, and the fastest that a pilot should be believed about.

    Where ``proved`` is 0, no rate may be assumed: the bias can fall more slowly than any that one might pick.
    """

    proved: float
    fastest: float
    may_extrapolate: bool


class Regularity:
    """Kinks, jumps, bounds and fast changes in time, read from a problem's formulas. Get it from ``regularity``."""

    def __init__(self, model: Model) -> None:
        self._model, self._dynamics, self._payoff = model, model.dynamics, model.observables.payoff
        self._functions = model.observables.path_functions
        self._read = (*self._dynamics.states, *(function.symbol for function in self._functions))  # by the payoff
        self.time = TimeDependence(model)

    def rates(
        self,
        order: float,
        gaussian: bool,
        share_at_a_bound: float = 0.0,
        bounded: bool | None = None,
        rough: bool | None = None,
    ) -> Rates:
        """The rates of a scheme of weak ``order`` on a planned grid.

        ``share_at_a_bound`` is the share of all steps that paths spend at a bound. A scheme that knows better than the
        formulas whether its paths meet a bound, or a kink in a coefficient, says so in ``bounded`` and ``rough``.
        """
        bounded = self.has_bounds if bounded is None else bounded
        rough = bool(self.rough_between_breaks) if rough is None else rough or self.time.breaks is None
        if not gaussian and not self.payoff_is_smooth:
            order = 0.5 if self.payoff_jumps else 1.0  # the lattice of increments meets it as in a binomial tree
        if self.watches_an_edge_with_inflow:
            return Rates(0.0, 0.5 if self.coefficient_jumps else min(order, 1.0), False)
        if any(jumps_in(entry, self._moving) for row in self._dynamics.diffusion for entry in row):
            return Rates(0.5, 0.5, False)  # that rate is reached late, and coarse grids can mimic a faster one
        walls, slow = {*self._dynamics.at_lower, *self._dynamics.at_upper}, min(order, 1.0)
        watched = [each.kind for each in self._functions if not each.dated and each.kind not in _LINEAR]
        is_watched = "absorb" in walls or bool(watched)
        if watched == ["until"] and gaussian and self._stops_at_smooth_sides and not (bounded or rough):
            # Gobet (2000) proves order 1. At a level of one state with constant noise, only terms in Δ^(3/2) are left.
            return Rates(slow, min(order, 1.5) if self._has_one_plain_state else slow, False)
        if self.coefficient_jumps or share_at_a_bound > OFTEN_AT_A_BOUND or is_watched:
            return Rates(0.5, slow, False)  # these usually show order 1, which is proved only in special cases
        is_irregular = self.time.is_singular or any(self._is_rough(f.formula) for f in self._functions if not f.dated)
        if "reflect" in walls:  # folding the step back has order 1 (Bossy, Gobet and Talay 2004)
            return Rates(0.5 if rough or is_irregular else slow, slow, False)
        if is_irregular:
            return Rates(0.5, order, False)
        # Near a bound, coarse grids can show the full order and hide a slower part that the clamping leaves.
        proved = min(order, 1.0) if bounded or rough else order
        return Rates(proved, order, not bounded)

    @property
    def _sides(self) -> tuple[sympy.Expr, ...]:
        """The formulas whose largest, or whose size, the margin of ``until`` is, but for terms that read no state."""
        margin = sympy.Add(self._functions[0].margin).as_independent(*self._dynamics.states, as_Add=True)[1]
        return margin.args if isinstance(margin, sympy.Max | sympy.Abs) else (margin,)

    @cached_property
    def _stops_at_smooth_sides(self) -> bool:
        """Whether the condition of ``until`` is one or more smooth ones joined by "or", and no formula is rough."""
        others = (each.formula for each in self._functions[1:])
        formulas = [*self._sides, *others, *(entry for _, entry in coefficients(self._model))]
        # A root in the noise, which may vanish on the boundary, is not covered.
        powers = sympy.Tuple(*sum(self._dynamics.diffusion, ())).atoms(sympy.Pow)
        has_root = any(power.base.has(*self._read) and not power.exp.is_Integer for power in powers)
        return not (has_root or self.time.is_irregular) and all(is_smooth(each, self._dynamics) for each in formulas)

    @property
    def _has_one_plain_state(self) -> bool:
        """Whether there is one state, whose noise is additive or proportional to it, and nothing reads the time."""
        dynamics, margin = self._dynamics, self._functions[0].margin
        if len(dynamics.states) > 1 or sympy.Tuple(margin, *dynamics.diffusion[0]).has(dynamics.time):
            return False
        is_plain = not sympy.Tuple(*dynamics.diffusion[0]).has(*dynamics.states) or is_proportional(dynamics, 0, False)
        return is_plain and not any(slope(side, *dynamics.states).has(*dynamics.states) for side in self._sides)

    @cached_property
    def watches_an_edge_with_inflow(self) -> bool:
        """Whether a wall or the payoff singles out a level at which a root noise vanishes and the drift flows in."""
        return watches_an_edge_with_inflow(self._model)

    @cached_property
    def rough_coefficient(self) -> str | None:
        """Words for the first coefficient with a kink or a jump, in the state or in time, if there is one."""
        rough = (words for words, entry in coefficients(self._model) if not is_smooth(entry, self._dynamics))
        return next(rough, None)

    @cached_property
    def rough_between_breaks(self) -> str | None:
        """The same, without the kinks and jumps in time that a grid can hold."""
        rough = (words for words, entry in coefficients(self._model) if applies(JUMPS + KINKS, entry, self._moving))
        return next(rough, None)

    @property
    def _moving(self) -> tuple[sympy.Symbol, ...]:
        """What a coefficient can kink or jump in, within a step of a planned grid."""
        return (*self._dynamics.states, self._dynamics.time) if self.time.breaks is None else self._dynamics.states

    def _is_rough(self, formula: sympy.Expr) -> bool:
        return applies(JUMPS + KINKS, formula, self._read)

    @property
    def has_bounds(self) -> bool:
        return bool(reachable_bounds(self._dynamics))

    @property
    def is_regular(self) -> bool:
        """Whether the theorems on a scheme's order apply: smooth formulas, and no bound to clamp at."""
        return not self.has_bounds and self.rough_coefficient is None and self.payoff_is_smooth

    @cached_property
    def payoff_is_smooth(self) -> bool:
        return not (
            self._is_rough(self._payoff)
            or any(self._is_rough(each.formula) or each.kind not in _LINEAR for each in self._functions)
        )

    @cached_property
    def payoff_jumps(self) -> bool:
        readings = (function.formula for function in self._functions if function.dated)
        return any(applies(JUMPS, formula, self._read) for formula in (self._payoff, *readings))

    @cached_property
    def payoff_may_be_rare(self) -> bool:
        """Whether the payoff can be constant, to the last digit, on most paths and not on all."""
        formulas = self._payoff, *self._dynamics.drift, *(function.formula for function in self._functions)
        flat = any(applies(JUMPS + KINKS + _SATURATING, formula, self._random[0]) for formula in formulas)
        return flat and self.payoff_is_random

    @cached_property
    def grows_only_with_time(self) -> bool:
        """Whether paths run until they stop, and the payoff is a polynomial in that time and in polynomials' integrals.

        Its tail then lies in the paths that last, which the run counts, and in no drift of the noise.
        """
        stopping, states = self._model.stopping, self._dynamics.states
        if not stopping or self._model.horizon == stopping.cap or self._payoff.has(*states):
            return False
        integrals = (each.kind == "integral" and each.formula.is_polynomial(*states) for each in self._functions[1:])
        return all(integrals) and bool(self._payoff.is_polynomial(*self._read))

    @cached_property
    def payoff_is_random(self) -> bool:
        """Whether any noise reaches the payoff, directly or through other states, with the parameters as they are."""
        random, zeros = self._random
        # Draws and a stop are allowed for in ``_random``.
        rest = replace(self._model, dynamics=replace(self._dynamics, draws=(), starts=()), stopping=None)
        return not is_plain_diffusion(rest) or bool(folded(self._payoff, zeros).free_symbols & random)

    @cached_property
    def _random(self) -> tuple[set[sympy.Symbol], dict[sympy.Symbol, sympy.Expr]]:
        """The states and path functions that noise reaches; and the parameters and states that are always 0."""
        dynamics = self._dynamics
        values = zip(dynamics.parameters, self._model.parameter_values, strict=True)
        zeros = {symbol: sympy.S.Zero for symbol, value in values if not value}
        states = list(zip(dynamics.states, dynamics.drift, dynamics.diffusion, strict=True))
        drawn = {dynamics.states[state] for state, start in dynamics.starts if not folded(start, zeros).is_number}
        for (state, drift, row), start in zip(states, self._model.initial_state, strict=True):
            stays = start == 0 and state not in drawn
            if stays and all(folded(entry, zeros | {state: sympy.S.Zero}) == 0 for entry in (drift, *row)):
                zeros[state] = sympy.S.Zero  # it never leaves 0
        until, at_start = self._model.observables.until, values_at(self._model, self._model.initial_state, 0.0)
        if until and not until.formula.has(*drawn) and evaluate(until.formula, at_start) == 1:  # no path moves at all
            return drawn | {each.symbol for each in self._functions if each.formula.has(*drawn)}, zeros
        random = drawn | {state for state, _, row in states if any(folded(entry, zeros) != 0 for entry in row)}
        reads = {state: folded(drift, zeros).free_symbols for state, drift, _ in states}
        for _ in states:
            random |= {state for state, read in reads.items() if read & random}
        random |= {each.symbol for each in self._functions if folded(each.formula, zeros).free_symbols & random}
        return set(self._read) if until and until.symbol in random else random, zeros

    @cached_property
    def value_function_degree(self) -> float:
        """A linear equation keeps a polynomial payoff's degree in every q_j. Otherwise q_j is no polynomial: inf."""
        dynamics = self._dynamics

        def degree(formula: sympy.Expr) -> float:
            if not formula.has(*self._read):
                return 0
            if formula.is_Add or formula.is_Mul:
                return (max if formula.is_Add else sum)(map(degree, formula.args))
            if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
                return degree(formula.base) * int(formula.exp)
            return 1 if formula.is_Symbol else math.inf

        linear = all(degree(entry) <= 1 for entry in dynamics.drift + sum(dynamics.diffusion, ()))
        linear &= all(each.kind in _LINEAR and degree(each.formula) <= 1 for each in self._functions)
        return degree(self._payoff) if linear and not self.has_bounds else math.inf

    @cached_property
    def coefficient_jumps(self) -> bool:
        """With the state, or at times that are not on the grid."""
        return any(jumps_in(entry, self._moving) for _, entry in coefficients(self._model))

    @cached_property
    def feeds_back(self) -> tuple[bool, ...]:
        """For each state, whether it moves itself, directly or through others. Only then can a scheme blow it up."""
        dynamics = self._dynamics
        rows = zip(dynamics.states, dynamics.drift, dynamics.diffusion, strict=True)
        reads = {state: sympy.Tuple(drift, *row).free_symbols & set(dynamics.states) for state, drift, row in rows}
        for middle in dynamics.states:
            for read in reads.values():
                if middle in read:
                    read |= reads[middle]
        return tuple(state in read for state, read in reads.items())

    @cached_property
    def fastest_rate(self) -> float:
        """The largest rate of decay or rotation in the drift, where the paths begin."""
        return fastest_rate(self._model, far_starts(self._model))

    @cached_property
    def fastest_growth(self) -> float:
        """The largest rate of growth in the drift, where the paths begin."""
        return fastest_rate(self._model, far_starts(self._model), growing=True)


regularity = lru_cache(maxsize=256)(Regularity)
