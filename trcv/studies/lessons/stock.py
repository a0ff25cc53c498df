"""A call on a stock whose paths have a formula. Nothing is compiled, so the first steps of the course open at once.

A smaller sample is the start of a larger one with the same seed. So a slider adds paths, and does not replace them.
"""

import math
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtri

START, VOLATILITY = 100, 0.2
VALUE = START * math.erf(VOLATILITY / math.sqrt(8))  # Black and Scholes's formula, with the strike at the start
TIMES = np.linspace(0, 1, 51)
REPEATS = 40
_MANY_REPEATS = 200  # they give a standard error to about 5%
_QUANTILES = ndtri((np.arange(20_000) + 0.5) / 20_000)  # equally likely normals, for means without noise


def running_mean(paths: int, seed: int = 1) -> pd.DataFrame:
    """Each path's payoff, the average so far, and a column of prices for each time."""
    kicks = np.random.default_rng(seed).standard_normal((paths, len(TIMES) - 1))
    motion = np.cumsum(np.insert(kicks, 0, 0, axis=1), axis=1) * math.sqrt(TIMES[1])
    prices = pd.DataFrame(_price(motion, TIMES), columns=[f"S({time:g})" for time in TIMES])
    payoffs, counts = _payoff(prices["S(1)"].to_numpy()), np.arange(1, paths + 1)
    return pd.DataFrame({"paths": counts, "payoff": payoffs, "estimate": payoffs.cumsum() / counts}).join(prices)


def repeated_estimates(paths: int, seed: int = 1) -> pd.DataFrame:
    """Independent estimates from ``paths`` paths each, with their standard errors."""
    payoffs = _payoff(_price(np.random.default_rng(seed).standard_normal((paths, REPEATS))))
    return pd.DataFrame({"estimate": payoffs.mean(axis=0), "std_error": payoffs.std(axis=0, ddof=1) / math.sqrt(paths)})


def mirrored_payoffs(level: int) -> pd.DataFrame:
    """For equally likely values of the year's noise: the payoff above ``level``, its mirror's, and their average."""
    payoff, mirror = (_payoff(_price(noise), level) for noise in (_QUANTILES, -_QUANTILES))
    return pd.DataFrame({"noise": _QUANTILES, "payoff": payoff, "mirror": mirror, "pair": (payoff + mirror) / 2})


def mirrored_prices() -> tuple[np.ndarray, np.ndarray]:
    """The prices of one path at TIMES, and those of its mirror image. The path ends one standard deviation up."""
    motion = np.insert(np.random.default_rng(1).standard_normal(len(TIMES) - 1), 0, 0).cumsum() * math.sqrt(TIMES[1])
    motion += (1 - motion[-1]) * TIMES
    return _price(motion, TIMES), _price(-motion, TIMES)


def stratified_points(paths: int, seed: int = 1) -> pd.DataFrame:
    """Repeated samples of the final price's rank, from 0 to 1: plain ones, and ones with a path in each stratum."""
    plain = np.random.default_rng(seed).random((paths, _MANY_REPEATS)).T
    ranks = {"plain": plain, "stratified": (np.arange(paths) + plain) / paths}
    return _samples({kind: {"rank": rank, "payoff": payoff_at(rank)} for kind, rank in ranks.items()})


def sobol_points(paths: int, seed: int = 1) -> pd.DataFrame:
    """Repeated samples of two ranks, one for the noise of each half year: plain ones, and scrambled Sobol points."""
    plain = np.random.default_rng(seed).random((paths, _MANY_REPEATS, 2)).transpose(2, 1, 0)
    kinds = {"plain": plain, "sobol": _scramblings(seed, max(paths, 1024))[:, :, :paths]}
    return _samples(
        {
            kind: {"first": u, "second": v, "payoff": _payoff(_price((ndtri(u) + ndtri(v)) / math.sqrt(2)))}
            for kind, (u, v) in kinds.items()
        }
    )


def controlled_payoffs(percent: int) -> pd.DataFrame:
    """For equally likely final prices S: f, the control variate M = β (S − 100) with β in per cent, and f − M."""
    prices = _price(_QUANTILES)
    payoffs, control = _payoff(prices), percent / 100 * (prices - START)
    return pd.DataFrame({"price": prices, "payoff": payoffs, "control": control, "controlled": payoffs - control})


def payoff_at(rank: np.ndarray) -> np.ndarray:
    """The payoff of a final price that exceeds the share ``rank`` of all final prices."""
    return _payoff(_price(ndtri(rank)))


def _price(motion: np.ndarray, time: np.ndarray | float = 1.0) -> np.ndarray:
    return START * np.exp(VOLATILITY * motion - VOLATILITY**2 * time / 2)


def _payoff(prices: np.ndarray, level: float = START) -> np.ndarray:
    return np.maximum(prices - level, 0)


def _samples(kinds: dict[str, dict[str, np.ndarray]]) -> pd.DataFrame:
    """A row for each path, from columns shaped (repeats, paths). The columns of a kind begin with its name."""
    columns = {f"{kind}_{name}": values for kind, own in kinds.items() for name, values in own.items()}
    repeats = np.indices(columns["plain_payoff"].shape)[0]
    return pd.DataFrame({name: values.ravel() for name, values in ({"repeat": repeats} | columns).items()})


@lru_cache(maxsize=1)
def _scramblings(seed: int, points: int) -> np.ndarray:
    """Independent scramblings of Sobol points in the open square, as (2, repeats, points)."""
    from scipy.stats import qmc  # a slow import, which no other step needs

    generator = np.random.default_rng(seed)
    nets = [qmc.Sobol(2, bits=30, seed=generator).random(points) for _ in range(_MANY_REPEATS)]
    return np.transpose(nets, (2, 0, 1)) + 2.0**-31
