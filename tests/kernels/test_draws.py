import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from trcv.kernels import coarsening, draws
from trcv.kernels.jit import LANES
from trcv.schemes import Outcomes
from trcv.schemes.layout import NORMAL, NoiseLayout
from trcv.simulation.context import RunContext
from trcv.simulation.increments import IncrementStream, as_columns, sobol_directions
from trcv.simulation.moments import Moments

WITH_V = Outcomes(2, 3, ((0, 1),))


def sample(outcomes, steps, paths, **kind):
    return as_columns(
        IncrementStream(RunContext(seed=1), NoiseLayout(outcomes), steps, **kind).draw(0, paths), paths
    ).copy()


def test_each_lane_is_numpys_sfc64_through_the_normal_quantile():
    generators = draws.lane_generators(np.random.SeedSequence(1))
    theirs = np.random.SFC64()
    theirs.state = theirs.state | {"state": {"state": generators[:, 5].copy()}}
    noise = np.empty((1, 20000, 1, LANES))
    draws.draw_gaussian(generators, noise, np.array([NORMAL]))
    expected = ndtri((theirs.random_raw(20000) % 2**32 + 0.5) / 2**32)
    np.testing.assert_allclose(noise[0, :, 0, 5], expected, rtol=0, atol=5e-8)


def test_unscrambled_points_are_scipys():
    directions, first = sobol_directions()[:40], np.empty((40, LANES), np.uint32)
    draws.first_sobol_words(directions, np.zeros(40, np.uint32), first)
    noise, generators = np.empty((8, 1, 40, LANES)), draws.lane_generators(np.random.SeedSequence(0))
    draws.draw_sobol(directions, first, 0, generators, np.array([[0, 0, 1]]), noise, np.full(40, NORMAL))
    theirs, order = qmc.Sobol(40, scramble=False).random(512), np.arange(512)
    ours = as_columns(noise, 512)[0].T[order ^ order >> 1]  # SciPy lists them in Gray code
    np.testing.assert_allclose(ours, ndtri(theirs + 2.0**-33), rtol=0, atol=5e-8)


def test_scrambled_points_are_still_a_net_and_differ_between_scramblings():
    noise = IncrementStream(RunContext(seed=1), NoiseLayout(Outcomes(2, 3)), 1, gaussian=True, sobol=True)
    first, second = (ndtr(as_columns(noise.draw(0, 256, scrambling), 256)[0]) for scrambling in (0, 1))
    for points in (first, second):
        assert (np.histogram2d(*points, bins=16, range=[[0, 1]] * 2)[0] == 1).all()
    assert not np.allclose(np.sort(first), np.sort(second))


def hypercube(coordinates, paths, scrambling=0):
    """Uniforms as (coordinates, paths), drawn a block at a time."""
    stream = IncrementStream(RunContext(seed=1), NoiseLayout(Outcomes(coordinates, 3)), 1, gaussian=True, latin=True)
    return ndtr(np.hstack([stream.draw(first, LANES, scrambling)[0, 0].copy() for first in range(0, paths, LANES)]))


@pytest.mark.parametrize("paths", [64, 128, 2048])
def test_a_latin_hypercube_fills_every_stratum_once_at_each_size_that_it_grows_to(paths):
    strata, places = np.divmod(hypercube(5, 2048)[:, :paths] * paths, 1)
    assert (np.sort(strata) == np.arange(paths)).all()
    assert stats.kstest(places.ravel(), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("paths", [64, 1024])
def test_a_latin_hypercube_matches_its_coordinates_as_random_permutations_would(paths):
    """Then the correlation of any two functions of different coordinates has the variance 1/(n − 1)."""
    points = hypercube(60, paths)
    for values in (points, np.abs(points - 0.5), points > 0.5, np.sin(50 * points)):
        squares = np.corrcoef(values)[np.triu_indices(60, 1)] ** 2
        assert squares.mean() * (paths - 1) == pytest.approx(1, abs=4 * (2 / len(squares)) ** 0.5)


def test_each_point_of_a_latin_hypercube_is_uniform_over_the_replicates():
    points = np.array([hypercube(40, 128, scrambling)[:, [0, 100]] for scrambling in range(50)]).reshape(-1, 2)
    assert all(stats.kstest(column, "uniform").pvalue > 1e-3 for column in points.T)


@pytest.mark.parametrize("points", [{}, {"sobol": True}, {"latin": True}])
@pytest.mark.parametrize("outcomes", [WITH_V, Outcomes(3, 2)])
def test_successive_discrete_outcomes_have_the_product_law(outcomes, points):
    noise = sample(outcomes, 6, 2**15, gaussian=False, **points)
    numbers = np.rint(np.einsum("r,srp->sp", outcomes.numbering(), noise) + (outcomes.count - 1) / 2).astype(int)
    pairs = (numbers[0::2] * outcomes.count + numbers[1::2]).ravel()
    probabilities = outcomes.listed()[1]
    expected = np.outer(probabilities, probabilities).ravel() * pairs.size
    assert stats.chisquare(np.bincount(pairs, minlength=expected.size), expected).pvalue > 1e-3


@pytest.mark.parametrize("steps", [7, 400])  # 400 steps run past the Sobol coordinates
def test_the_bridge_and_its_coarsening_give_independent_unit_increments(steps):
    paths = 2**12
    fine = IncrementStream(RunContext(seed=1), NoiseLayout(WITH_V), steps, gaussian=True, sobol=True).draw(0, paths)
    rows = as_columns(fine, paths)[-7:].reshape(-1, paths)
    np.testing.assert_allclose(rows @ rows.T / paths, np.eye(len(rows)), atol=5 * (2 / paths) ** 0.5)
    coarse = np.empty((len(fine), 1, 3, LANES))
    coarsening.coarsen(fine, coarse, NoiseLayout(WITH_V).laws(gaussian=True), 2)
    np.testing.assert_allclose(coarse[:, 0, :2], fine[:, :, :2].sum(axis=1) / steps**0.5, atol=1e-12)
    assert set(np.unique(coarse[:, 0, 2])) == {-1, 1}


def test_merged_moments_survive_a_large_mean():
    values = np.random.default_rng(0).exponential(size=(1, 1000))
    merged = Moments.merged([Moments.of(1e9 + part) for part in np.split(values, [1, 130, 700], axis=1)])
    assert merged.mean[0] == pytest.approx(1e9 + values.mean(), abs=1e-6)
    assert merged.variance[0] == pytest.approx(values.var(ddof=1), rel=1e-6)
    assert merged.kurtosis[0] == pytest.approx(stats.kurtosis(values[0], fisher=False), rel=1e-5)
