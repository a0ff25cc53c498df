"""Steps and payoffs that say why a path failed. No path is ever dropped."""

import math
from typing import Any

import numpy as np
import sympy

from trcv.errors import SimulationError
from trcv.formulas.arrays import evaluate
from trcv.formulas.calculus import derivative
from trcv.kernels import draws
from trcv.kernels.control_variates import Control
from trcv.kernels.engine import Engine, Walk
from trcv.kernels.jit import LANES
from trcv.problems import Model
from trcv.problems.regularity import coefficients, regularity, values_at

LARGEST_VALUE = 1e60  # beyond this the fourth moments overflow
_ABSURD_GROWTH = 1e12
_SUSPECT_GROWTH = 100
_INSIDE = 0.01  # how far inside a singular bound a better one is suggested, as a share of the way to the start
_MORE_STEPS = "Use more steps, or let the adaptive schedule choose them."
_OR_MORE_STEPS = "Or use more steps, which the adaptive schedule does by itself."


class PathFailure(SimulationError):
    """A failure that more steps might cure. It keeps ``cause`` apart from that advice, for a schedule that took it."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(f"{cause} {advice}".strip())
        self.cause = cause


def despite_more_steps(error: SimulationError) -> SimulationError:
    if isinstance(error, PathFailure):
        return SimulationError(f"{error.cause} It did so on every grid that was tried.")
    return error


def checked_advance(
    engine: Engine, states: np.ndarray, noise: np.ndarray, step: int, steps: int, out: np.ndarray | None = None
) -> np.ndarray:
    moved = engine.advance(states, noise, step, steps, out)
    if not np.isfinite(moved).all():
        path, own = np.argmin(np.isfinite(moved).all(axis=0)), slice(engine.model.dimension)
        if np.isfinite(moved[own, path]).all():
            raise _tracker_failure(engine, (states[own, path], moved[own, path]), step, steps)
        raise _step_failure(engine, states[own, path], step, steps)
    return moved


def checked_payoff(engine: Engine, states: np.ndarray, steps: int) -> np.ndarray:
    payoffs = engine.payoff(states)
    if not (sound := np.abs(payoffs) < LARGEST_VALUE).all():
        path = np.argmin(sound)
        raise _payoff_failure(engine.model, states[: engine.model.dimension, path], payoffs[path], steps)
    return payoffs


def checked_walk(engine: Engine, noise: np.ndarray, count: int, control: Control | None = None, **keep: Any) -> Walk:
    """A walk whose first ``count`` paths are sound. A failed one is taken again step by step, to say what happened."""
    walk = engine.walk(noise, control, **keep)
    payoffs, controls = walk.payoffs[:count], walk.controls[:count]
    if (sound := np.abs(payoffs) + np.abs(controls) < LARGEST_VALUE).all():
        return walk
    block, lane = divmod(int(np.argmin(sound)), LANES)
    steps = noise.shape[1]
    marks = np.arange(0, steps, math.isqrt(steps))  # only the stretch that fails is taken step by step
    states = engine.walk(noise[block : block + 1], keep=marks).states[..., lane, None]
    last = np.flatnonzero(np.isfinite(states).all(axis=(1, 2))).max(initial=0)
    state = states[last].copy()
    for step in range(marks[last], steps):
        state = checked_advance(engine, state, noise[block, step, :, lane, None], step, steps)
    checked_payoff(engine, state, steps)
    raise basis_failure()


def basis_failure() -> SimulationError:
    return SimulationError(
        "The control variate overflows on some paths, though the paths themselves are finite. "
        "Use a lower degree, include_payoff=False, or more steps."
    )


def require_stable(engine: Engine, finals: np.ndarray, steps: int) -> None:
    """Catch an explosion that stops short of overflow: the paths end far beyond where a much finer grid takes them."""
    scale = 1 + np.abs(engine.model.initial_state)
    sizes = np.abs(finals[: len(scale)]).max(axis=1)
    if (sizes < _SUSPECT_GROWTH * scale).all() or steps > 1024 or engine.is_exact:
        return
    # A rare event can carry a state far too, and the finer grid's few paths would miss it. That is no explosion.
    known = regularity(engine.model)
    sizes = np.where(known.feeds_back, sizes, 0)
    stable = known.fastest_rate * engine.model.horizon / steps < 0.5
    if known.coefficient_jumps and stable and (sizes < _ABSURD_GROWTH * scale).all():
        return
    noise = np.empty((1, max(512, 8 * steps, engine.coarsest.steps), engine.layout.rows, LANES))
    draws.draw_gaussian(draws.lane_generators(np.random.SeedSequence(0)), noise, engine.layout.laws(gaussian=True))
    finer = np.abs(engine.walk(noise).last_finals[: len(scale)])
    finer = np.where(np.isfinite(finer), finer, 0).max(axis=1)
    if (ratios := sizes / np.maximum(finer, scale)).max() > _SUSPECT_GROWTH and (
        finer.any() or (sizes / scale).max() > _ABSURD_GROWTH
    ):
        worst = int(np.argmax(ratios))
        raise _explosion(engine.model, worst, sizes[worst], steps, steps)


def _explosion(model: Model, state: int, size: float, step: int, steps: int) -> SimulationError:
    return PathFailure(
        f"The scheme explodes: the state {model.state_names[state]} reached {size:.3g} by step {step} of {steps}. "
        f"The steps are too long for this equation, unless its solution itself blows up.",
        _MORE_STEPS,
    )


def _runaway(model: Model, state: np.ndarray, step: int, steps: int) -> SimulationError | None:
    growth = np.abs(state) / (1 + np.abs(model.initial_state))
    worst = int(np.argmax(growth))
    return _explosion(model, worst, state[worst], step, steps) if growth[worst] > _ABSURD_GROWTH else None


def _step_failure(engine: Engine, state: np.ndarray, step: int, steps: int) -> SimulationError:
    model = engine.model
    if runaway := _runaway(model, state, step, steps):
        return runaway
    time = engine.clock.rows(steps)[step, 0]
    values = values_at(model, state, time)
    where = f"At step {step + 1} of {steps} (t = {time:.4g})"
    for words, formula in coefficients(model):
        if not np.isfinite(value := evaluate(formula, values)):
            fault = "is not defined" if np.isnan(value) else "is infinite"
            at, advice = _place(model, formula, state, time)
            return PathFailure(f"{where}, the {words} {fault}{at}. {advice}", _OR_MORE_STEPS)
    moving = set(model.dynamics.states) if engine.clock.at_midpoints else {*model.dynamics.states, model.dynamics.time}
    moving = moving if engine.scheme.differentiates else set()
    for words, formula in coefficients(model):
        for variable in formula.free_symbols & moving:
            slope = derivative(formula, variable)
            if not np.isfinite([evaluate(slope, values), evaluate(derivative(slope, variable), values)]).all():
                at, advice = _place(model, formula, state, time)
                return PathFailure(
                    f"{where}, the {words} has no finite derivative{at}, and the order-2 scheme needs one. "
                    f"{advice} With scheme='euler' no derivative is needed.",
                    _OR_MORE_STEPS,
                )
    worst = int(np.argmax(np.abs(state)))
    return _explosion(model, worst, state[worst], step, steps)


def _tracker_failure(engine: Engine, ends: tuple[np.ndarray, np.ndarray], step: int, steps: int) -> SimulationError:
    """The states are sound, so a path function's formula is at fault, or its slope, which a bridge needs."""
    model, (length, time) = engine.model, engine.clock.rows(steps)[step, 1:3]
    if runaway := _runaway(model, ends[1], step, steps):
        return runaway
    where = f"At step {step + 1} of {steps} (t = {time:.4g})"
    for state, when in zip(ends, (time - length, time), strict=True):
        for function in model.observables.path_functions:
            if not np.isfinite(evaluate(function.formula, values_at(model, state, when))):
                at, advice = _place(model, function.formula, state, when)
                cause = f"{where}, what {model.words.quoted_payoff} reads in its {function.kind} is not finite{at}."
                return PathFailure(f"{cause} {advice}", _OR_MORE_STEPS)
    return PathFailure(
        f"{where}, a path function of {model.words.quoted_payoff} has no finite slope, which watching it between "
        "the steps needs. Take its root or logarithm outside, as in sqrt(path_max(x)), or give it dates=.",
        _OR_MORE_STEPS,
    )


def _payoff_failure(model: Model, state: np.ndarray, payoff: float, steps: int) -> SimulationError:
    if runaway := _runaway(model, state, steps, steps):
        return runaway
    at, advice = _place(model, model.observables.payoff, state, model.horizon)
    if np.isfinite(payoff):
        return PathFailure(
            f"The payoff {model.words.quoted_payoff} is {payoff:.3g}{at}, too large to take its moments. "
            "Rescale it if that is meant.",
            _OR_MORE_STEPS,
        )
    return PathFailure(
        f"The scheme left the payoff's domain: after {steps} step{'s' * (steps > 1)}, {model.words.quoted_payoff} is "
        f"{'not defined' if np.isnan(payoff) else 'infinite'}{at}. {advice}",
        _OR_MORE_STEPS,
    )


def _place(model: Model, formula: sympy.Expr, state: np.ndarray, time: float) -> tuple[str, str]:
    """Words for the states at which a formula failed, and advice on the bound that would keep them from there."""
    dynamics, values = model.dynamics, values_at(model, state, time)

    def is_finite_with(i: int, value: float) -> bool:
        moved = values | {dynamics.states[i]: np.float64(value)}
        return formula.free_symbols <= moved.keys() and bool(np.isfinite(evaluate(formula, moved)))

    read = [i for i, symbol in enumerate(dynamics.states) if formula.has(symbol)]
    at = " at " + ", ".join(f"{model.state_names[i]} = {state[i]:.4g}" for i in read[:6]) if read else ""
    for i in read:
        name, start = model.state_names[i], model.initial_state[i]
        for key, sign, given in (("lower", 1, dynamics.lower[i]), ("upper", -1, dynamics.upper[i])):
            if given is not None:
                level = float(evaluate(given, values))
                inside = level + _INSIDE * ((start - level) or sign)
                if sign * state[i] <= sign * level and is_finite_with(i, inside):
                    return at, _bound_at_a_pole(name, key, level, inside)
                continue
            for bound in (0, -sign):
                if sign * state[i] <= sign * bound <= sign * start and is_finite_with(i, bound):
                    return at, f"If the state {name} cannot pass {bound}, give it the bound {key} = {bound}."
    return at, "Check that the solution stays in the formula's domain, or bound the state within it."


def _bound_at_a_pole(name: str, key: str, level: float, inside: float) -> str:
    return (
        f"There the state {name} is read at its bound {key} = {level:g}, which a step can reach even if the solution "
        "cannot. "
        f"Move the bound to where the formula is finite, such as {key} = {inside:.6g}, and check that the result "
        f"hardly depends on it. Or write the problem in a variable that has no such point, as the square of a Bessel "
        "process has none."
    )
