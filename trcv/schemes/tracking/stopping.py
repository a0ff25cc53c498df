"""``until``: whether a path stops within a step, when and where it does, and the path functions that end there.

The crossing is drawn from the bridge. It is dated to its mean time given the ends of the step, and the state then is
put on the boundary. That has weak order 1, where stopping at the end of a step would have ½.

The state goes to the boundary along the likeliest direction of the noise. Coupled grids share the bridge toward the
side that is nearest to each coarse path.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy

from trcv.formulas.rewriting import folded, slope, substituted
from trcv.formulas.special import NonNegative, Positive, Select
from trcv.problems.observables import PathFunction
from trcv.problems.regularity import is_smooth, noise_vanishes_at
from trcv.schemes.step import STEP_END, STEP_SIZE
from trcv.schemes.tracking import crossings, dates, extremes
from trcv.schemes.tracking.base import Tracker
from trcv.schemes.tracking.bridge import Bridge, Bridges
from trcv.schemes.tracking.chord import is_linear_between_kinks

_RUNNING = sympy.Symbol("running", real=True)
_NEWTON_ROUNDS = 3  # from a step's length away, they leave an error of the order of its eighth power
_HAIR = sympy.Rational(1, 10**13)  # of the terms of a margin: enough to outweigh their rounding

Point = dict[sympy.Symbol, sympy.Expr]


def _any(*conditions: sympy.Expr) -> sympy.Expr:
    return sympy.Max(*conditions, evaluate=False)


def _root(margin: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The level of a state at which a margin that is linear in it is 0."""
    return -substituted(margin, {x: sympy.S.Zero}) / slope(margin, x)


class _Side(NamedTuple):
    """One piece of the condition's margin, and whether it is the first so far that the step meets."""

    margin: sympy.Expr
    bridge: Bridge
    is_drawn: bool  # whether a path can cross it and come back within a step
    is_first: sympy.Expr


class Stop:
    """The end of one step of a path that may stop. Every row of a path that has stopped stays as it is."""

    def __init__(self, until: PathFunction, bridges: Bridges) -> None:
        self._until, self._bridges, self._ends = until, bridges, bridges.ends
        self._symbols, self._let, ends = bridges.ends.symbols, bridges.ends.symbols.let, bridges.ends
        bridges.stops = True
        at_start, sides = ends.before(until.formula), []
        within, share = [ends.free(until.formula), ends.after(until.formula)], self._let(1 - at_start)
        for margin, caps in crossings.margins(until.margin, bridges):
            bridge, is_open = Bridge(bridges, margin), ends.before(sympy.Mul(*map(NonNegative, caps)), ends.middle)
            is_drawn = bridge.is_noisy and not self._holds_paths(margin, bridge.state)
            within.append(self._let(is_open * bridge.crosses()) if is_drawn or not bridge.is_noisy else sympy.S.Zero)
            meets, when = _any(within[-1], is_open * NonNegative(ends.free(margin))), bridge.crossing_share()
            is_first = self._let(self._let(meets) * NonNegative(share - when) * (1 - at_start))
            sides.append(_Side(margin, bridge, is_drawn, is_first))
            share = self._let(Select(is_first, when, share))
        self._stops = self._let(_any(at_start, *within))
        self._share = self._let(Select(self._stops, share, 1))  # of the step, for which the path runs
        self._time = self._let(ends.early + self._share * self._let(ends.late - ends.early))
        self._sides, self._point = sides, self._on_the_boundary(sides)

    def _holds_paths(self, margin: sympy.Expr, state: int | None) -> bool:
        """Whether a level is one that no path leaves, as 0 is for a population. Then a step's end shows a crossing."""
        dynamics = self._symbols.dynamics
        if state is None or margin.has(self._symbols.time) or not is_smooth(margin, dynamics):
            return False
        x = dynamics.states[state]
        level = _root(margin, x)
        return noise_vanishes_at(dynamics, state, level) and folded(dynamics.drift[state], {x: level}) == 0

    def aim(self) -> list[sympy.Expr]:
        """For the side that is the fewest standard deviations away at the start of the step: the number of its
        uniform, the side from which it reads that, and the unit direction of the increments that leads toward it.

        A coarse grid's crossings are coupled to a fine one's along these. The number is −1 where there is no direction.
        """
        before, rows = self._ends.before, list(self._bridges.uniforms.values())
        aim: list[sympy.Expr] = []
        for side in (side for side in self._sides if side.is_drawn):
            loadings, slopes = [before(each) for each in side.bridge.loadings], self._slopes(side.margin)
            size = self._let(sympy.sqrt(self._let(sympy.Add(*(each**2 for each in loadings)))))
            sign, direction = before(side.bridge.side), [self._let(each / size) for each in loadings]
            slopes = {x: before(each) for x, each in slopes.items()}
            variance = sympy.Add(*(slopes[x] * pull for x, pull in self._pulls(slopes).items() if x in slopes))
            distance = self._ends.finite_or(before(side.margin) ** 2 / self._let(variance), sympy.oo)
            is_sound = self._ends.finite_or(self._let(sign * sympy.Add(*(each**2 for each in direction))), sympy.S.Zero)
            own = [distance, Select(is_sound, rows.index(side.bridge.row), -1), sign, *direction]
            is_nearer = self._let(Positive(self._ends.finite_or(aim[0] - distance, sympy.S.One))) if aim else 1
            aim = [self._let(Select(is_nearer, new, old)) for new, old in zip(own, aim or own, strict=True)]
        return aim[1:]

    def states(self, moved: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """The next states, given where they would move without the condition."""
        rows = zip(self._symbols.dynamics.states, self._symbols.unclamped, moved, strict=True)
        return [Select(_RUNNING, Select(self._stops, self._point[x], free), held) for x, held, free in rows]

    def trackers(self, functions: Sequence[PathFunction]) -> list[Tracker]:
        """Those of the other path functions, then the time for which the path has run, and whether it still runs."""
        trackers = [tracker for function in functions for tracker in self._ended(function)]
        trackers.append(Tracker(self._until.symbol, sympy.S.Zero, Select(self._stops, self._time, STEP_END)))
        trackers.append(Tracker(_RUNNING, 1 - self._until.formula, 1 - self._stops))
        return [Tracker(each.stored, each.start, Select(_RUNNING, each.next, each.stored)) for each in trackers]

    def payoff(self, payoff: sympy.Expr, functions: Sequence[PathFunction]) -> sympy.Expr:
        """The payoff, in which a ``first_time`` that has not come is the time of the stop."""
        times = (function.symbol for function in functions if function.kind == "first_time")
        return substituted(payoff, {time: sympy.Min(time, self._until.symbol, evaluate=False) for time in times})

    # Where the path stops

    def _at(self, formula: sympy.Expr, point: Point, time: sympy.Expr | None = None) -> sympy.Expr:
        states = self._symbols.dynamics.states
        clamped = {x: self._let(self._symbols.clamped(i, point[x])) for i, x in enumerate(states) if formula.has(x)}
        return self._let(substituted(formula, clamped | {self._symbols.time: time or self._time}))

    def _on_the_boundary(self, sides: Sequence[_Side]) -> Point:
        """The state at the stop. The condition holds there, so that a payoff can ask which side was met."""
        states = self._symbols.dynamics.states
        on_chord = {x: self._let(x + self._share * self._let(self._ends.after(x) - x)) for x in states}
        on, beyond = dict(on_chord), dict(on_chord)
        for side in sides:
            for chosen, point in zip((on, beyond), self._landings(side, on_chord), strict=True):
                for x in (x for x in states if point[x] != on_chord[x]):
                    landed = self._ends.finite_or(point[x], on_chord[x])
                    chosen[x] = self._let(Select(side.is_first, landed, chosen[x]))
        holds = self._at(self._until.formula, on)
        return {x: on[x] if on[x] == beyond[x] else self._let(Select(holds, on[x], beyond[x])) for x in states}

    def _landings(self, side: _Side, point: Point) -> tuple[Point, Point]:
        """The point moved to where a margin is 0, by Newton's method; and a hair further."""
        margin, dynamics = side.margin, self._symbols.dynamics
        if not (slopes := self._slopes(margin)):
            return point, point
        is_linear = is_linear_between_kinks(margin, list(slopes))
        is_plane = is_linear and is_smooth(margin, dynamics)
        if is_linear and not is_plane:  # a step into a narrow band has met the edge that faced its start
            faced = {x: self._ends.before(each) for x, each in slopes.items()}
            height = self._ends.before(margin) + sum(each * (point[x] - x) for x, each in faced.items())
            point = self._moved(side, point, faced, self._let(height))
        for _ in range(1 if is_linear else _NEWTON_ROUNDS):
            here = {x: self._at(each, point) for x, each in slopes.items()}
            point = self._moved(side, point, here, self._at(margin, point))
        if is_plane and len(slopes) == 1:  # exactly on the level
            point = point | {x: self._at(_root(margin, x), point) for x in slopes}
        terms = (self._ends.before(margin), *(each * point[x] for x, each in here.items()))
        hair = _HAIR * sum(sympy.Abs(term, evaluate=False) for term in terms)
        return point, self._moved(side, point, here, self._let(-2 * sympy.Abs(self._at(margin, point)) - hair))

    def _moved(self, side: _Side, point: Point, slopes: Point, height: sympy.Expr) -> Point:
        """The point at which a margin with these slopes is lower by ``height``.

        It is the likeliest such point under the noise, so states that share noise with the margin move too. Without
        noise it lies along the chord.
        """
        along = {x: self._let(self._ends.after(x) - x) if len(slopes) > 1 else slopes[x] for x in slopes}
        if side.bridge.is_noisy and len(pulls := self._pulls(slopes)) > 1:
            has_noise = self._let(Positive(sympy.Add(*(slopes[x] * pulls[x] for x in slopes))))
            along = {y: self._let(Select(has_noise, pull, along.get(y, 0))) for y, pull in pulls.items()}
        distance = self._let(height / self._let(sympy.Add(*(slopes[x] * along[x] for x in slopes))))
        return point | {x: self._let(point[x] - distance * each) for x, each in along.items()}

    def _slopes(self, margin: sympy.Expr) -> Point:
        states = self._symbols.dynamics.states
        return {x: each for x in states if margin.has(x) and (each := slope(margin, x)) != 0}

    def _pulls(self, slopes: Point) -> Point:
        """The covariance of a margin with these slopes with each state that it reads or shares noise with."""
        states, covariance = self._symbols.dynamics.states, self._symbols.operators.covariance
        pulls = {
            y: is_moving * sympy.Add(*(self._ends.before(covariance(i, states.index(x))) * slopes[x] for x in slopes))
            for i, (y, is_moving) in enumerate(zip(states, self._bridges.moving, strict=True))
        }
        return {y: self._let(pull) for y, pull in pulls.items() if pull != 0 or y in slopes}

    # The other path functions

    def _ended(self, function: PathFunction) -> list[Tracker]:
        """The trackers of a path function, which in the last step read only its start and the stop."""
        if function.dated:
            return self._on_dates(function)
        if function.kind in ("integral", "average"):
            return [self._integral(function)]
        stored, readings = function.symbol, (self._ends.before(function.formula), self._reading(function.formula))
        if function.kind in ("path_max", "path_min"):
            usual = extremes.extreme(function, self._bridges)
            last = (sympy.Max if function.kind == "path_max" else sympy.Min)(stored, *readings, evaluate=False)
        else:
            usual, last = crossings.sampled_crossing(function, self._bridges), _any(stored, *readings)
        if function.kind == "first_time":
            when = Select(readings[0], self._ends.early, Select(readings[1], self._time, stored))
            last = sympy.Min(stored, when, evaluate=False)
        return [Tracker(stored, usual.start, Select(self._stops, last, usual.next))]

    def _reading(self, formula: sympy.Expr) -> sympy.Expr:
        return self._at(formula, self._point)

    def _integral(self, function: PathFunction) -> Tracker:
        """By the trapezoidal rule. An integrand that is not finite on the boundary is read at the step's start."""
        width, stored = self._let(self._share * STEP_SIZE), function.symbol
        middle = self._let(STEP_END - STEP_SIZE + width / 2)
        first = self._ends.before(function.formula, middle)
        at_stop = self._ends.finite_or(self._at(function.formula, self._point, middle), first)
        height = self._let((first + Select(self._stops, at_stop, self._ends.after(function.formula, middle))) / 2)
        if function.kind == "integral":
            return Tracker(stored, sympy.S.Zero, stored + width * height)
        weight = self._ends.finite_or(width / self._let(self._until.symbol + width), sympy.S.Zero)
        start = Select(self._until.formula, function.formula, 0)
        return Tracker(
            stored, start, Select(self._let(self._until.symbol + width), stored + weight * (height - stored), first)
        )

    def _on_dates(self, function: PathFunction) -> list[Tracker]:
        """Dates after the stop are left out. A function that is left with none reads the path where it stopped."""
        usual, stored = dates.on_dates(function, self._ends), function.symbol
        if function.kind in ("ever", "first_time"):
            return [Tracker(stored, usual.start, Select(self._stops, stored, usual.next))]
        is_date, has_read = Positive(dates.date_number(function)), sympy.Symbol(f"has_read_{stored}", real=True)
        last = Select(has_read, stored, self._reading(function.formula))
        start = Select(self._until.formula, function.formula, usual.start)
        return [
            Tracker(stored, start, Select(self._stops, last, usual.next)),
            Tracker(has_read, is_date, _any(has_read, is_date)),
        ]
