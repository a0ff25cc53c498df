"""The paper's experiment. The ranges of the variances were measured with a separate NumPy prototype of its methods."""

import pytest

import trcv
from tests.equations import lognormal

ARCTAN = trcv.preset("arctan")

pytestmark = pytest.mark.slow


def paper(method, eps, seed=1, problem=ARCTAN, **options):
    return trcv.estimate(problem, method, eps=eps, schedule="paper", seed=seed, **options)


@pytest.mark.parametrize(
    ("method", "scheme", "eps", "sizes"),
    [
        ("smc", "taylor2", 2**-4, (4, 0, 512 * 256)),
        ("trcv", "taylor2", 2**-4, (4, 512 * 32, 512 * 156)),
        ("tsrcv", "taylor2", 2**-3, (3, 2048 * 14, 512 * 45)),
        ("trcv", "euler", 2**-2, (4, 512 * 8, 512 * 21)),
    ],
)
def test_the_sizes(method, scheme, eps, sizes):
    result = paper(method, eps, scheme=scheme)
    assert (result.steps, result.training_paths, result.testing_paths) == sizes


@pytest.mark.parametrize(
    ("power", "variances"),
    [
        (4, {"smc": (504, 504), "rcv": (590, 660), "trcv": (53, 60), "tsrcv": (5.4, 5.4)}),
        (6, {"smc": (543, 543), "rcv": (260, 260), "trcv": (24, 24), "tsrcv": (3.2, 3.2)}),
    ],
)
def test_the_variances(power, variances):
    for method, (low, high) in variances.items():
        assert 0.9 * low < paper(method, 2.0**-power).variance < 1.1 * high, method


@pytest.mark.parametrize("power", [2, 3, 4, 5])
def test_tsrcv_is_stable_over_seeds(power):
    assert max(paper("tsrcv", 2.0**-power, seed, testing_paths=20000).variance for seed in range(20)) < 10


@pytest.mark.parametrize("start", [0, 0.5])
def test_vcv_cuts_the_variance_a_thousand_times(start):
    problem = trcv.preset("arctan", start=start)
    result = trcv.estimate(problem, "vcv", steps=16, training_paths=8192, testing_paths=30000, seed=1)
    assert result.payoff_variance > 1000 * result.variance


def test_the_level_variances_of_giles_call():
    call = lognormal("exp(-r*T)*max(x - 100, 0)")
    result = trcv.estimate(call, "mlmc", eps=0.004, schedule="paper", scheme="euler", seed=1)
    for level, expected in zip(result.levels[:4], [161.8, 4.44, 1.06, 0.272], strict=True):
        relative_error = (level.correction_kurtosis / level.paths) ** 0.5
        assert level.correction_variance == pytest.approx(expected, rel=0.01 + 4 * relative_error)


def test_mlmc_takes_milstein_only_where_the_noise_commutes():
    assert paper("mlmc", 0.5).scheme == "milstein"
    assert paper("mlmc", 0.5, problem=trcv.preset("heston")).scheme == "euler"


def test_the_operation_count():
    steps, training, testing, size, terms = 2, 1000, 3000, 22, 20
    sizes = {"steps": steps, "training_paths": training, "testing_paths": testing}
    assert trcv.estimate(ARCTAN, "smc", **sizes).cost == steps * testing
    result = trcv.estimate(ARCTAN, "trcv", **sizes)
    assert (result.basis_size, result.terms) == (size, terms)
    assert result.cost == steps * (training * (1 + size**2 + size * terms) + testing * (1 + size * terms))


def test_piecewise_polynomials_help_with_a_kink():
    sizes = {"steps": 8, "training_paths": 20000, "testing_paths": 20000, "include_payoff": False, "seed": 1}
    call = lognormal("exp(-r*T)*max(x - 100, 0)")
    whole, pieces = (trcv.estimate(call, "tsrcv", degree=1, pieces=count, **sizes) for count in (1, 8))
    assert (whole.basis_size, pieces.basis_size) == (2, 16)
    assert pieces.variance < whole.variance / 10
