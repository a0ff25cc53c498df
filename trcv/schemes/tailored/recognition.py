"""Decide which step each state of a problem takes.

The numbers of a problem decide only signs, such as that of a power, or the side of its edge on which a root lives.
The steps are formulas in the parameters, so problems that are recognised alike share one compiled program.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy

from trcv.formulas.rewriting import substituted, with_merged_powers
from trcv.problems import Dynamics, Model
from trcv.problems.regularity.formulas import JUMPS, KINKS, applies
from trcv.schemes.tailored.algebra import affine, inner, over, over_time
from trcv.schemes.tailored.followers import Follower, find_follower
from trcv.schemes.tailored.linear import Linear, LinearSystem, find_linear
from trcv.schemes.tailored.roots import Edge, Root, find_root


@dataclass(frozen=True)
class Tailoring:
    """A state in ``logarithms`` may also be a follower. One that has no step of its own here is among the ``rest``."""

    dynamics: Dynamics  # without the kinks that no path reaches
    stepped: Dynamics  # the same, with the coefficients of log|x| for each state in ``logarithms``
    logarithms: tuple[int, ...]
    linear: tuple[Linear, ...]
    systems: tuple[LinearSystem, ...]
    roots: tuple[Root, ...]
    followers: tuple[Follower, ...]  # each after those that it reads

    @cached_property
    def rest(self) -> tuple[int, ...]:
        """The states that take an Itô-Taylor step: of their logarithm perhaps, or only away from their edge."""
        own = {each.state for each in self.linear} | {each.state for each in self.followers}
        own |= {root.state for root in self.roots if root.constant}
        own |= {i for system in self.systems for i in system.states}
        return tuple(i for i in range(len(self.dynamics.states)) if i not in own)

    @cached_property
    def rough(self) -> tuple[int, ...]:
        """The states with a coefficient that kinks or jumps as the states move."""
        states = self.dynamics.states
        return tuple(i for i in range(len(states)) if any(applies(JUMPS + KINKS, f, states) for f in self.formulas(i)))

    def formulas(self, state: int) -> list[sympy.Expr]:
        return [each for each in (self.stepped.drift[state], *self.stepped.diffusion[state]) if each != 0]

    def reads(self, state: int) -> set[int]:
        """The states in the coefficients of a state, or in those of its logarithm."""
        symbols = set().union(*(each.free_symbols for each in self.formulas(state)))
        return {i for i, x in enumerate(self.dynamics.states) if x in symbols}


@lru_cache(maxsize=256)
def recognise(model: Model) -> Tailoring:
    """A guard such as max(V, 0) is dropped where the step that is then found never needs it."""
    guards = dict(_guards(model))
    while True:
        tailoring = _recognise(model, _without(model.dynamics, guards))
        idle = {guard: inside for guard, inside in guards.items() if _stays_positive(model, tailoring, inside)}
        if idle == guards:
            return tailoring
        guards = idle


def in_logarithms(model: Model, dynamics: Dynamics, state: int) -> tuple[sympy.Expr, tuple[sympy.Expr, ...]] | None:
    """The drift and diffusion of log|x|, for a state that multiplies its own."""
    x = dynamics.states[state]
    rate, *row = (over(model, each, x) for each in (dynamics.drift[state], *dynamics.diffusion[state]))
    if rate is None or None in row or (rate.has(x) and not any(row)):
        return None
    return rate - inner(tuple(row), tuple(row), dynamics.correlation) / 2, tuple(row)


def _recognise(model: Model, dynamics: Dynamics) -> Tailoring:
    linear, systems = find_linear(dynamics)
    taken = {*linear, *(i for system in systems for i in system.states)}
    drifts, rows, logarithms, roots = list(dynamics.drift), list(dynamics.diffusion), [], []
    for i in (i for i in range(len(drifts)) if i not in taken):
        if coefficients := in_logarithms(model, dynamics, i):
            drifts[i], rows[i] = coefficients
            logarithms.append(i)
            continue
        dynamics = _with_merged_powers(dynamics, i)
        drifts[i], rows[i] = dynamics.drift[i], dynamics.diffusion[i]
        if root := find_root(model, dynamics, i):
            roots.append(root)
    taken |= {root.state for root in roots}
    found = (find_follower(model, i, drifts[i], rows[i], roots) for i in range(len(drifts)) if i not in taken)
    stepped = replace(dynamics, drift=tuple(drifts), diffusion=tuple(rows))
    followers = _in_order(dynamics, list(filter(None, found)))
    return Tailoring(
        dynamics, stepped, tuple(logarithms), tuple(linear.values()), tuple(systems), tuple(roots), tuple(followers)
    )


def _with_merged_powers(dynamics: Dynamics, state: int) -> Dynamics:
    """The dynamics with a state's own powers merged, so that dS/S = S^(β − 1) dW is read as dS = S^β dW."""
    x, drifts, rows = dynamics.states[state], list(dynamics.drift), list(dynamics.diffusion)
    drifts[state] = with_merged_powers(drifts[state], x)
    rows[state] = tuple(with_merged_powers(entry, x) for entry in rows[state])
    return replace(dynamics, drift=tuple(drifts), diffusion=tuple(rows))


def _in_order(dynamics: Dynamics, waiting: list[Follower]) -> Iterator[Follower]:
    """Those that read each other in a circle are left to the rest."""
    while ready := [each for each in waiting if not each.drift.has(*(dynamics.states[o.state] for o in waiting))]:
        yield from ready
        waiting = [each for each in waiting if each not in ready]


def _guards(model: Model) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    """Each |g| and max(g, 0) in the coefficients, with its g, where that reads one state."""
    dynamics = model.dynamics
    for formula in {*dynamics.drift, *(entry for row in dynamics.diffusion for entry in row)}:
        for node in formula.atoms(sympy.Abs, sympy.Max):
            inside = [part for part in node.args if part != 0]
            if len(inside) == 1 and len(node.free_symbols & set(dynamics.states)) == 1:
                yield node, inside[0]


def _without(dynamics: Dynamics, guards: dict[sympy.Expr, sympy.Expr]) -> Dynamics:
    if not guards:
        return dynamics
    drift, *rows = (tuple(substituted(each, guards) for each in row) for row in (dynamics.drift, *dynamics.diffusion))
    return replace(dynamics, drift=drift, diffusion=tuple(rows))


def _stays_positive(model: Model, tailoring: Tailoring, formula: sympy.Expr) -> bool:
    states = tailoring.dynamics.states
    edges = [root.edge for root in tailoring.roots if root.constant and root.stays_inside(model)]
    edges += [Edge(states[i], sympy.S.Zero, -1 if model.initial_state[i] < 0 else 1) for i in tailoring.logarithms]
    edges = [edge for edge in edges if edge.holds_the_starts(model)]
    slopes = (edge.over_distance(model, formula) for edge in edges if formula.has(edge.x) and affine(formula, edge.x))
    return any(slope is not None and (over_time(model, slope) >= 0).all() for slope in slopes)
