"""Fit a mixture of drifts for importance sampling, by the cross-entropy method (Rubinstein 1999).

It starts from the drifts that the search found. Each round moves every drift to the mean of the noise that it
explains, weighted by how far the payoff is from its usual value.

A drift is constant on up to 32 pieces of time. With several motions, a share of the paths has a widened W_T instead,
for a tail with no direction.
"""

import numpy as np

from trcv.estimators.tails.search import Tails
from trcv.estimators.tuning import Drifts, Search
from trcv.kernels.engine import Engine
from trcv.kernels.jit import LANES
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream
from trcv.simulation.sampling import Sampling
from trcv.simulation.shifts import Mixture, Shifts, add_by_path, log_likelihoods


def fit_mixture(context: RunContext, engine: Engine, tails: Tails, tail_only: bool) -> Mixture | None:
    """A tenth of its paths are not shifted, which keeps every weight under 10. None if no path leaves the usual value.

    With ``tail_only``, it aims beyond the payoff's usual range and leaves nine tenths of the paths unshifted. That
    suits a rare event on top of a payoff that varies anyway, whose bulk Sobol points and pairs deal with better.
    """
    drifts, (low, high) = tails.shifts.coefficients, tails.usual if tail_only else (tails.centre, tails.centre)
    for power in Drifts.tempering:
        if not len(drifts):
            return None
        noise, payoffs, logs = _sample(context, engine, tails.steps, drifts)
        sizes = np.abs(payoffs - np.clip(payoffs, low, high))
        sizes = np.where(sizes < tails.ceiling, sizes, 0)
        total = np.logaddexp.reduce(logs, axis=0)
        if not sizes.any():
            return None
        log_weights = np.log(sizes) - total
        weights = np.exp(logs - total + log_weights - log_weights.max())  # (drifts, paths)
        masses = weights.sum(axis=1)
        # A drift that explains much of the variance matters, even where it adds little to the mean.
        rare = tail_only & (weights @ sizes > Search.negligible * (weights @ sizes).sum())
        kept = (masses > Search.negligible * masses.sum()) | rare
        masses, drifts = masses[kept], drifts[kept]
        weights = np.exp((logs - total)[kept] + power * (log_weights - log_weights.max()))
        weights /= weights.sum(axis=1, keepdims=True)
        moves = np.tensordot(weights, noise, axes=1) - drifts
        # A move that chance explains would only add noise to the weights. Finer scales hold more candidates for that.
        candidates = drifts.shape[2] * 2 * np.arange(1, drifts.shape[1] + 1)[:, None]
        chance = np.sqrt(2 + 2.5 * np.log(candidates)) * np.linalg.norm(weights, axis=1)[:, None, None]
        drifts = drifts + moves * (np.abs(moves) > chance)
    unshifted, motions = Drifts.unshifted_shares[tail_only], drifts.shape[2]
    widening = np.linalg.norm(drifts, axis=(1, 2))[masses > masses.max() / Search.stands_out].max() / np.sqrt(motions)
    widened = (1 - unshifted) * Drifts.widened_shares[0] * bool(motions > 1 and widening > Search.apart)
    shares = (1 - unshifted - widened) * (
        (1 - Drifts.even_share) * masses / masses.sum() + Drifts.even_share / len(masses)
    )
    shifts = Shifts(np.concatenate([drifts, 0 * drifts[:1]]))
    return Mixture(shifts, np.append(shares, unshifted), tails.centre, widened, float(widening))


def _sample(context: RunContext, engine: Engine, steps: int, drifts: np.ndarray) -> list[np.ndarray]:
    """Under the drifts in turn: each path's noise as Haar coefficients, its payoff, and each drift's likelihood."""
    layout, grid, pieces = engine.layout, engine.clock.grid(steps), drifts.shape[1]
    shifts, basis = Shifts(drifts).on(grid), Shifts(np.eye(pieces)[..., None]).on(grid)[..., 0]
    paths = -(-max(Drifts.fewest_paths, Search.paths * len(drifts)) // LANES) * LANES
    stream, parts = IncrementStream(context, layout, steps, gaussian=True), []
    for first, count in stream.batches(paths):
        noise = stream.draw(first, count)
        increments = layout.increments(noise)
        add_by_path(increments, shifts[np.arange(first, first + count) % len(drifts)])
        projected = np.tensordot(increments, basis, axes=(1, 1)).transpose(0, 2, 3, 1).reshape(count, pieces, -1)
        parts.append((projected, engine.walk(noise).payoffs, log_likelihoods(increments, shifts).T))
        context.charge(Sampling(engine, gaussian=True).draw_cost((steps,)) * count)
    projected, payoffs, logs = map(np.concatenate, zip(*parts, strict=True))
    return [projected, payoffs, logs.T]
