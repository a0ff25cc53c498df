"""Both schemes on the paper's example, written out in NumPy with derivatives by hand. It shares no code with trcv."""

import itertools

import numpy as np
import pytest

import trcv

LAWS = {"euler": {-1: 1 / 2, 1: 1 / 2}, "taylor2": {-(3**0.5): 1 / 6, 0: 2 / 3, 3**0.5: 1 / 6}}


def angle_step(x, y, dt, scheme):
    """What one motion adds to its angle and to the last state."""
    s, c, w = np.sin(x), np.cos(x), y * dt**0.5
    # Each coefficient with its first and second derivative.
    a = -s * c**3, 3 * s**2 * c**2 - c**4, 10 * s * c**3 - 6 * s**3 * c
    b = c**2, -2 * s * c, 2 * s**2 - 2 * c**2
    last_a = -s * c**2 / 2, s**2 * c - c**3 / 2, 3.5 * s * c**2 - s**3
    last_b = c, -s, -c

    def generator(g):
        return a[0] * g[1] + b[0] ** 2 * g[2] / 2

    def increment(drift, noise):
        higher = (
            b[0] * noise[1] * (w * w - dt) + (generator(noise) + b[0] * drift[1]) * w * dt + generator(drift) * dt**2
        )
        return drift[0] * dt + noise[0] * w + (scheme == "taylor2") * higher / 2

    return increment(a, b), increment(last_a, last_b)


def expectation(dimension, start, scheme, steps):
    """The angles are independent, so the sum over the tree factors into sums over one motion."""
    phase = sine = own = 0
    for path in itertools.product(LAWS[scheme], repeat=steps):
        x, last, weight = start, 0, np.prod([LAWS[scheme][y] for y in path])
        for y in path:
            move, share = angle_step(x, y, 1 / steps, scheme)
            x, last = x + move, last + share
        phase += weight * np.exp(1j * (x + last))
        sine += weight * np.sin(x)
        own += weight * np.exp(1j * sum(path) / steps**0.5)
    return (own * phase ** (dimension - 1)).real - 20 * (dimension - 1) * sine


@pytest.mark.parametrize("steps", [1, 2, 3])
@pytest.mark.parametrize("start", [0, 0.5])
@pytest.mark.parametrize("scheme", LAWS)
def test_the_tree_agrees_with_the_scheme_written_out_by_hand(scheme, start, steps):
    found = trcv.scheme_expectation(trcv.preset("arctan", start=start), scheme=scheme, steps=steps)
    assert found == pytest.approx(expectation(5, start, scheme, steps), abs=1e-9)
