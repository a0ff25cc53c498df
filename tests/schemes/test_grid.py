import numpy as np
import pytest

from trcv.schemes.grid import TimeGrid

KNOTS = np.array([0, 0.01, 0.3, 0.31, 2.0])


@pytest.mark.parametrize("steps", [4, 5, 6, 7, 12, 100, 1001])
def test_a_grid_has_its_steps_and_passes_through_its_knots(steps):
    grid = TimeGrid.through(KNOTS).with_steps(steps)
    assert len(grid.starts) == steps
    assert set(KNOTS[:-1]) <= set(grid.starts)
    np.testing.assert_allclose(grid.starts + grid.lengths, [*grid.starts[1:], 2], atol=1e-15)


def test_multiples_of_the_coarsest_grid_divide_its_steps_evenly():
    coarsest = TimeGrid.through(KNOTS)
    np.testing.assert_allclose(coarsest.with_steps(3 * coarsest.steps).lengths, np.repeat(coarsest.lengths / 3, 3))
