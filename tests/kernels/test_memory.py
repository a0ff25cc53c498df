"""No result may depend on what memory held before. Compiled loops check no index, and scratch rows are never wiped."""

import math

import numpy as np
import pytest

import trcv
from tests.equations import for_method, plane
from trcv.estimators import METHODS
from trcv.kernels import scratch

# In each, only the payoff reads y, so that conditioning has something to integrate out.
PROBLEMS = {
    "bridges": plane(["1", "0"], ["0", "1"], "path_max(x) + y^2 + ever(x < 0)", drifts=("-x", "0")),
    "areas and dates": plane(["1", "0"], ["0", "x"], "y^2 + average(x, dates=2)"),
}
_MARGIN = 256  # numbers after the end of each array, so that a loop which reads too far meets the poison too

pytestmark = pytest.mark.slow


def poison(monkeypatch, number):
    """Fill all scratch rows and all of np.empty's arrays with ``number``, and put more of it after every new array."""
    full = np.full

    def allocator(original, fill):
        def allocate(shape, dtype=float, *others, **keywords):
            array = original(shape, dtype, *others, **keywords)
            if array.dtype != float or not array.flags.c_contiguous:
                return array
            room = full(array.size + _MARGIN, number)[: array.size]
            room[:] = fill
            return room.reshape(array.shape)

        return allocate

    monkeypatch.setattr(np, "empty", allocator(np.empty, number))
    monkeypatch.setattr(np, "zeros", allocator(np.zeros, 0.0))
    monkeypatch.setattr(scratch, "_room", lambda purpose, size: full(size + _MARGIN, number))


RUNS = [(method, None) for method in METHODS] + [(name, "gaussian") for name in METHODS if METHODS[name].trains]


@pytest.mark.parametrize(("method", "increments"), RUNS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_seed_repeats_whatever_memory_held(name, method, increments):
    options = {"eps": 0.3}
    if METHODS[method].run is None:
        options = {"steps": 4, "testing_paths": 1002, "degree": 1, "training_paths": 1001, "increments": increments}
    results = []
    for number in (0.25, math.nan, -1e300):
        with pytest.MonkeyPatch.context() as monkeypatch:
            poison(monkeypatch, number)
            result = trcv.estimate(for_method(PROBLEMS[name], method), method, seed=1, workers=1, **options)
        results.append((result.value, result.std_error, result.testing_paths))
    assert results[0] == results[1] == results[2]
