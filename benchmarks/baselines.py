"""What an expert would write by hand in NumPy, tuned with the answer known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

_PAIRS = np.array(list(combinations(range(5), 2))).T
_SQUARES = np.array(list(combinations_with_replacement(range(5), 2))).T
_FACES = np.array([-math.sqrt(3), 0, 0, 0, 0, math.sqrt(3)])


def _arctan_payoff(x: np.ndarray) -> np.ndarray:
    return np.cos(x.sum(0)) - 20 * np.sin(x[:4]).sum(0)


def _arctan_step(x: np.ndarray, y: np.ndarray, h: float) -> np.ndarray:
    """The order-2 step, derived and simplified by hand."""
    s, c, w, r = np.sin(x[:4]), np.cos(x[:4]), y[:4], math.sqrt(h)
    cc, ss = c * c, s * s
    new = np.empty_like(x)
    new[:4] = x[:4] + cc * (
        r * w - h * s * c * w * w + h * r * cc * (3 * ss - cc) * w + 3 * h * h * s * c * cc * (cc - ss)
    )
    rise = (
        r * w
        - h / 2 * s * c * w * w
        + h * r / 2 * cc * (2 * ss - cc) * w
        + h * h * 3 / 8 * s * c * cc * (3 * cc - 2 * ss)
    )
    new[4] = x[4] + (c * rise).sum(0) + r * y[4]
    return new


def numpy_trcv_testing(paths: int, steps: int, seed: int, block: int = 2048) -> float:
    """The work of TRCV's testing phase on arctan, d = 5: Q = 22 and 20 terms. The coefficients are arbitrary."""
    generator = np.random.default_rng(seed)
    coefficients, total = generator.normal(size=(steps, 20, 22)), 0.0
    for _ in range(paths // block):
        x, control = np.zeros((5, block)), np.zeros(block)
        for step in range(steps):
            y = _FACES[generator.integers(0, 6, (5, block), dtype=np.uint8)]
            basis = np.vstack([np.ones(block), x, x[_SQUARES[0]] * x[_SQUARES[1]], _arctan_payoff(x)])
            terms = np.vstack([y, (y * y - 1) * 0.5**0.5, y[_PAIRS[0]] * y[_PAIRS[1]]])
            control += np.einsum("kp,kp->p", coefficients[step] @ basis, terms)
            x = _arctan_step(x, y, 1 / steps)
        total += (_arctan_payoff(x) - control).sum()
    return total / paths


def _arctan_milstein(increments: np.ndarray) -> np.ndarray:
    x = np.zeros(increments.shape[1:])
    x[:4] = 0.5
    for dw in increments:
        w, c = dw[:4], np.cos(x[:4])
        q = np.sin(x[:4]) * c * w * w
        x[4] += (c * (w - q / 2)).sum(0) + dw[4]
        x[:4] += c * c * (w - q)
    return _arctan_payoff(x)


def _heston_log_euler(increments: np.ndarray) -> np.ndarray:
    h, s, v = 1 / len(increments), math.log(100), 0.04
    for dw in increments:
        positive = np.maximum(v, 0)
        volatility = np.sqrt(positive)
        s = s + (0.05 - positive / 2) * h + volatility * dw[0]
        v = v + 2 * h * (0.04 - positive) + volatility * (-0.21 * dw[0] + 0.3 * 0.51**0.5 * dw[1])
    return math.exp(-0.05) * np.maximum(np.exp(s) - 100, 0)


@dataclass(frozen=True)
class SobolBaseline:
    """Scrambled Sobol points, a Brownian bridge, antithetic pairs and extrapolation, sized for an RMSE of 1e-3."""

    solve: Callable[[np.ndarray], np.ndarray]
    noises: int
    steps: int
    points: int
    block: int

    def integrand(self) -> Callable[[np.ndarray], np.ndarray]:
        """A function of uniform points, one a row."""
        times = np.arange(1, self.steps + 1) / self.steps
        order = np.array(sorted(range(self.steps), key=lambda i: (i != self.steps - 1, -((i + 1) & -(i + 1)))))
        path = np.linalg.cholesky(np.minimum.outer(times[order], times[order]))[np.argsort(order)]
        bridge = np.diff(path, axis=0, prepend=0)

        def extrapolated(uniforms: np.ndarray) -> np.ndarray:
            dw = (bridge @ ndtri(uniforms.T, order="C").reshape(self.steps, -1)).reshape(self.steps, self.noises, -1)
            dw = np.concatenate([dw, -dw], -1)
            return (2 * self.solve(dw) - self.solve(dw[::2] + dw[1::2])).reshape(2, -1).mean(0)

        return extrapolated

    def __call__(self, seed: int) -> float:
        net, integrand = qmc.Sobol(self.steps * self.noises, seed=seed), self.integrand()
        blocks = range(self.points // self.block)
        return float(np.mean([integrand(net.random(self.block) + 2.0**-31).mean() for _ in blocks]))


SOBOL = {
    "arctan": SobolBaseline(_arctan_milstein, noises=5, steps=192, points=2**15, block=1024),
    "heston": SobolBaseline(_heston_log_euler, noises=2, steps=48, points=2**19, block=4096),
}
