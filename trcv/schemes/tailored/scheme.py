"""The tailored step of a whole problem, and what is known of its bias."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import sympy

from trcv.formulas.special import Select
from trcv.problems import Dynamics, Model
from trcv.problems.regularity import Rates, is_plain_diffusion, reachable_bounds, regularity
from trcv.problems.regularity.formulas import JUMPS, applies
from trcv.problems.regularity.summary import OFTEN_AT_A_BOUND
from trcv.schemes.commutation import Pairs, increment_pairs, noncommuting_motions
from trcv.schemes.euler import euler_increment
from trcv.schemes.milstein import clearance, double_integrals, levy_areas
from trcv.schemes.operators import Operators
from trcv.schemes.outcomes import Outcomes
from trcv.schemes.step import Guarded, Move, Scheme, StepSymbols, frozen_in_time
from trcv.schemes.tailored.linear import noise_pattern
from trcv.schemes.tailored.recognition import Tailoring, recognise
from trcv.schemes.tailored.roots import RootStep
from trcv.schemes.tailored.words import tailoring_sentences
from trcv.schemes.taylor2 import time_integrals, triple_integrals


@dataclass(frozen=True)
class _Step:
    """Each state's step agrees with the order-2 Taylor step in all the terms that decide the order, so they mix."""

    tailoring: Tailoring
    cubic_terms: bool

    @property
    def derived(self) -> tuple[int, ...]:
        """The states whose step takes derivatives."""
        tailoring = self.tailoring
        return tuple(i for i in tailoring.rest if i not in tailoring.rough and tailoring.reads(i))

    @property
    def noncommuting(self) -> Pairs:
        return noncommuting_motions(frozen_in_time(self.tailoring.dynamics), self.derived) if self.derived else ()

    def __call__(self, symbols: StepSymbols) -> list[sympy.Expr]:
        tailoring = self.tailoring
        roots = {root.state: RootStep(symbols, root) for root in tailoring.roots}
        moved = {each.state: _from_clamped(symbols, each.state, each.next(symbols)) for each in tailoring.linear}
        moved |= (pair for system in tailoring.systems for pair in system.next(symbols))
        moved |= {i: self._moved_by(symbols, i, increment) for i, increment in self._taylor(symbols).items()}
        for i, step in roots.items():
            matched, edge = _from_clamped(symbols, i, step.next), step.root.edge
            if not step.root.constant:
                inside = (sympy.Max if edge.side > 0 else sympy.Min)(moved[i], edge.level, evaluate=False)
                matched = Select(step.is_near, matched, inside)
            moved[i] = matched
        for follower in tailoring.followers:
            read = {i: symbols.let(moved[i]) for i in tailoring.reads(follower.state)}
            moved[follower.state] = self._moved_by(symbols, follower.state, follower.increment(symbols, roots, read))
        return [moved[i] for i in range(len(moved))]

    def _moved_by(self, symbols: StepSymbols, state: int, increment: sympy.Expr) -> sympy.Expr:
        if state not in self.tailoring.logarithms:
            return Move(symbols.unclamped[state], increment)
        x = symbols.dynamics.states[state]
        return _from_clamped(symbols, state, Select(x, x * sympy.exp(symbols.let(increment)), 0))

    def _taylor(self, symbols: StepSymbols) -> dict[int, sympy.Expr]:
        """The increments of the rest. L^0 and L^k are those of the states, whatever quantity they are applied to."""
        tailoring, view = self.tailoring, copy(symbols)
        view.dynamics, view.operators = tailoring.stepped, Operators(frozen_in_time(tailoring.dynamics))
        increments = {i: euler_increment(view, i) for i in tailoring.rest}
        areas = levy_areas(view, self.noncommuting)
        edges = {(root.state, root.edge.level) for root in tailoring.roots}
        limits = sorted(edges | set(reachable_bounds(tailoring.dynamics)), key=str)
        for i in self.derived:
            correction = double_integrals(view, i, areas) + time_integrals(view, i)
            if self.cubic_terms and not areas:
                correction += triple_integrals(view, i)
            # A polynomial has its derivatives at an edge too, and a root has a step of its own near its edge.
            clearances = [
                clearance(view, k, level)
                for k, level in limits
                if k in tailoring.reads(i) and not ((k, level) in edges and (k == i or _is_polynomial(tailoring, i, k)))
            ]
            increments[i] += Guarded(correction, *clearances) if clearances and correction != 0 else correction
        return increments


def _is_polynomial(tailoring: Tailoring, state: int, other: int) -> bool:
    return all(formula.is_polynomial(tailoring.dynamics.states[other]) for formula in tailoring.formulas(state))


def _from_clamped(symbols: StepSymbols, state: int, moved: sympy.Expr) -> sympy.Expr:
    """A step from the clamped value. As in the other schemes, the stored one keeps how far it is beyond its bound."""
    dynamics = symbols.dynamics
    if dynamics.lower[state] is None and dynamics.upper[state] is None:
        return moved
    return Move(symbols.let(symbols.unclamped[state] - dynamics.states[state]), moved)


def _not_fitted(_: StepSymbols) -> list[sympy.Expr]:
    raise TypeError("The tailored scheme has a step only once it is fitted to a problem.")


@dataclass(frozen=True)
class TailoredScheme(Scheme):
    """``fitted_to`` gives it a step. With ``cubic_terms``, the rest take those too, where their noise commutes."""

    cubic_terms: bool = False

    def fitted_to(self, model: Model) -> "TailoredScheme":
        step = _Step(tailoring := recognise(model), self.cubic_terms)
        return replace(
            self,
            next_state=step,
            order=1 if tailoring.rough else 2,
            differentiates=bool(step.derived),
            needs_gaussian=_NEEDS_GAUSSIAN if tailoring.roots else "",
        )

    @property
    def _step(self) -> _Step:
        assert isinstance(self.next_state, _Step)
        return self.next_state

    @property
    def tailoring(self) -> Tailoring:
        return self._step.tailoring

    def outcomes(self, model: Model | Dynamics) -> Outcomes:
        if isinstance(model, Model):
            return self.fitted_to(model).outcomes(model.dynamics)
        if self.differentiates:
            Operators(model).require_few_double_integrals()
        areas = increment_pairs(model, self._step.noncommuting)
        return Outcomes(len(model.correlation), self.support, areas, len(model.draws))

    @property
    def step_symbols(self) -> tuple[sympy.Symbol, ...]:
        return tuple(symbol for system in self.tailoring.systems for symbol in system.symbols.flat)

    def step_numbers(self, model: Model, lengths: np.ndarray) -> np.ndarray:
        return np.hstack(
            [np.empty((len(lengths), 0)), *(each.numbers(model, lengths) for each in self.tailoring.systems)]
        )

    @property
    def edges(self) -> tuple[sympy.Expr, ...]:
        return tuple(root.edge.distance for root in self.tailoring.roots)

    def sentences(self, model: Model) -> list[str]:
        return tailoring_sentences(model) or ["No state has a step of its own, so all take the order-2 Taylor step."]

    def is_exact(self, model: Model) -> bool:
        tailoring, dynamics = self.tailoring, model.dynamics
        if not is_plain_diffusion(model) or not all(function.dated for function in model.observables.path_functions):
            return False
        if reachable_bounds(dynamics) or {*dynamics.at_lower, *dynamics.at_upper} != {"clamp"}:
            return False
        # The law of a step is exact for states whose noise is filtered alike, and for independent groups of them.
        filters = {i: sympy.S.Zero for i in tailoring.logarithms if not tailoring.reads(i)}
        filters |= {each.state: each.rate for each in tailoring.linear}
        filters |= {i: system for system in tailoring.systems if system.is_exact for i in system.states}
        states = range(len(dynamics.states))
        if len(filters) < len(states) or any(f.has(dynamics.time) for i in states for f in tailoring.formulas(i)):
            return False
        return all(len({filters[i] for i in states if driven[i]}) <= 1 for driven in noise_pattern(dynamics).T)

    def rates(self, model: Model, gaussian: bool, share_at_a_bound: float = 0.0) -> Rates:
        tailoring, known = self.tailoring, regularity(model)
        clear = {(root.state, root.edge.level) for root in tailoring.roots if root.stays_clear(model)}
        bounded = len(clear) < len(tailoring.roots) or not clear >= set(reachable_bounds(model.dynamics))
        rates = known.rates(self.order, gaussian, share_at_a_bound, bounded=bounded, rough=bool(tailoring.rough))
        if share_at_a_bound > OFTEN_AT_A_BOUND and _keeps_order_at_edges(model, tailoring):
            # Two matched moments keep order 2 at the edge for a smooth payoff (Alfonsi, Math. Comp. 79, 2010). But the
            # bias often changes its sign, so less is believed. A jump is hardly smoothed while the noise is off.
            inside = known.rates(self.order, gaussian, bounded=False, rough=bool(tailoring.rough))
            matched = all(root.constant for root in tailoring.roots) and not known.payoff_jumps
            most = 1.5 if matched else 1.0
            return Rates(min(inside.proved, most), min(inside.fastest, most), False)
        # A follower's noise has the right variance to order 2, but the right covariance with a third state to order 1.
        shared = noise_pattern(model.dynamics)
        for follower in (each for each in tailoring.followers if each.rows):
            others = np.delete(shared, [follower.state, *(i for i, _ in follower.rows)], axis=0)
            if (others & shared[follower.state]).any():
                return Rates(min(rates.proved, 1.0), rates.fastest, False)
        return rates


def _keeps_order_at_edges(model: Model, tailoring: Tailoring) -> bool:
    """Whether the only bounds are edges that no path passes, and nothing is read that is steep at one, as √V is."""
    edges = {(root.state, root.edge.level) for root in tailoring.roots if root.stays_inside(model)}
    if len(edges) < len(tailoring.roots) or not edges >= set(reachable_bounds(model.dynamics)):
        return False
    roots, observables = [root.edge.x for root in tailoring.roots], model.observables
    for formula in (observables.payoff, *(function.formula for function in observables.path_functions)):
        powers = (power for power in formula.atoms(sympy.Pow) if not power.exp.is_Integer)
        if applies((*JUMPS, sympy.log), formula, roots) or any(power.base.has(*roots) for power in powers):
            return False
    return True


_NEEDS_GAUSSIAN = "The tailored scheme needs Gaussian increments for a square-root state, whose law it matches."

# Every coefficient is read at the middle of the step, which keeps order 2 without a derivative in time.
TAILORED = TailoredScheme("tailored", "tailored", order=2, support=3, next_state=_not_fitted, at_midpoints=True)


def gains_by_tailoring(model: Model) -> bool:
    """Whether any state would take a better step than the order-2 one, which is exact for Brownian motion already."""
    tailoring = recognise(model)
    if tailoring.logarithms or tailoring.roots or tailoring.systems or any(each.rate != 0 for each in tailoring.linear):
        return True
    return TAILORED.fitted_to(model).is_exact(model)
