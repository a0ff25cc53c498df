"""Signs, in a few paths, that a problem is not read as its author meant. Those in its text are ``problem.warnings``."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy

from trcv.formulas.arrays import evaluate
from trcv.kernels.engine import Engine
from trcv.kernels.timing import compiling
from trcv.notices import Notice
from trcv.problems import Model
from trcv.problems.regularity import coefficients, reachable_bounds, values_at
from trcv.schemes import Scheme
from trcv.simulation.bounds import beyond_bounds
from trcv.simulation.context import RunContext
from trcv.simulation.paths import glimpse

_FEWEST_STEPS = 256  # so that a coarse grid's overshoots are not taken for the equation's
_MOST_STEPS = 2**14  # so that looking takes only a moment
_OFTEN = 0.002  # as a share of all states of all paths


def misreadings(engine: Engine, steps: int) -> tuple[Notice, ...]:
    """They depend on no seed of the run, and are found once for a problem."""
    fine = max(_FEWEST_STEPS, 1 << (min(steps, _MOST_STEPS) - 1).bit_length(), engine.coarsest.steps)
    with compiling():
        return _misreadings(engine.model, engine.scheme, engine.planned, fine)


@lru_cache(maxsize=256)
def _misreadings(model: Model, scheme: Scheme, planned: bool, steps: int) -> tuple[Notice, ...]:
    engine, payoff = Engine(model, scheme, planned), f"payoff, {model.words.quoted_payoff},"
    read = ((payoff, function.formula) for function in model.observables.path_functions)
    formulas = [(payoff, engine.system.payoff), *read, *coefficients(model)]
    jumping = [(words, formula) for words, formula in formulas if _jumps(engine, formula)]
    if not (jumping or reachable_bounds(model.dynamics)):
        return ()
    with RunContext(seed=0) as context:
        times, states = glimpse(context, engine, steps, gaussian=True)
        return (*_on_a_jump(engine, jumping, times, states), *_crossed_bounds(engine, times, states))


def _jumps(engine: Engine, formula: sympy.Expr) -> list[sympy.Expr]:
    moving = (*engine.model.dynamics.states, *(tracker.stored for tracker in engine.system.trackers))
    return [jump for jump in formula.atoms(sympy.Heaviside) if jump.has(*moving)]


def _on_a_jump(
    engine: Engine, formulas: list[tuple[str, sympy.Expr]], times: np.ndarray, states: np.ndarray
) -> Iterator[Notice]:
    for words, formula in formulas:
        when = slice(-1, None) if formula is engine.system.payoff else slice(None)
        values = values_at(engine.model, states[:, when], times[when])
        tracked = states[engine.model.dimension :, when]
        values |= zip((tracker.stored for tracker in engine.system.trackers), tracked, strict=True)
        # The value at the jump matters only where the two sides of the formula differ.
        sides = (
            {jump: np.heaviside(evaluate(jump.args[0], values), side) for jump in _jumps(engine, formula)}
            for side in (0.0, 1.0)
        )
        below, above = (evaluate(formula, values | side) for side in sides)
        if (share := np.mean(np.abs(below - above) > 0)) > _OFTEN:
            yield Notice(
                "on-a-jump",
                f"The {words} has a heaviside whose argument is exactly 0 on about {100 * share:.2g}% of the paths, "
                "and there it counts as ½. In place of heaviside(g), write (g >= 0) to count those paths in full, or "
                "(g > 0) to leave them out.",
            )


def _crossed_bounds(engine: Engine, times: np.ndarray, states: np.ndarray) -> Iterator[Notice]:
    model, sides = engine.model, beyond_bounds(engine, states)
    values = values_at(model, states, times)
    for state, row, side in zip(model.words.states, model.dynamics.diffusion, sides, strict=False):
        if not side.any():
            continue
        noise = np.broadcast_to(sum(evaluate(entry, values) ** 2 for entry in row), side.shape)
        noisy = noise > 1e-6 * np.nanmean(noise)
        for key, sign in (("lower", -1), ("upper", 1)):
            if (share := np.mean((side == sign) & noisy)) > _OFTEN:
                yield Notice(
                    "crossed-bound",
                    f"state.{state.name}.{key}: Paths spend about {100 * share:.2g}% of their time beyond this bound, "
                    "with their noise still on. A bound only clamps the value that the formulas read: it is neither "
                    f'a reflecting wall nor an absorbing barrier. For those, add at_{key} = "reflect" or "absorb". To '
                    "clamp on purpose, leave the bound out and write min or max in the formulas.",
                )
