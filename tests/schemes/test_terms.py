import numpy as np
import pytest

from trcv.schemes import Outcomes, count_terms, list_terms

LAWS = [Outcomes(3, 2), Outcomes(2, 3), Outcomes(3, 3, ((0, 1), (1, 2)))]


@pytest.mark.parametrize("outcomes", LAWS)
def test_the_terms_are_orthonormal_with_mean_zero_and_complete(outcomes):
    values, probabilities = outcomes.listed()
    matrix = np.array([np.ones(outcomes.count), *(term(values) for term in list_terms(outcomes))])
    np.testing.assert_allclose(matrix * probabilities @ matrix.T, np.eye(outcomes.count), atol=1e-14)


@pytest.mark.parametrize("outcomes", LAWS)
def test_the_fast_sums_and_the_numbering_agree_with_the_listing(outcomes):
    values, _ = outcomes.listed()
    table = np.random.default_rng(0).normal(size=(outcomes.count, 2))
    by_term = outcomes.sum_by_term(table)
    for term in list_terms(outcomes):
        np.testing.assert_allclose(by_term[term.number(outcomes)], term(values) @ table, atol=1e-12)
        unit = np.eye(outcomes.count)[:, [term.number(outcomes)]]
        np.testing.assert_allclose(outcomes.sum_by_outcome(unit)[:, 0], term(values), atol=1e-12)
    numbers = outcomes.numbering() @ values + (outcomes.count - 1) / 2
    np.testing.assert_allclose(numbers, np.arange(outcomes.count), atol=1e-12)


@pytest.mark.parametrize("outcomes", LAWS)
@pytest.mark.parametrize("highest", [0.5, 1, 1.5, 2])
def test_counting_agrees_with_listing(outcomes, highest):
    assert count_terms(outcomes, highest) == sum(term.order <= highest for term in list_terms(outcomes))


def test_the_counts_of_the_paper():
    assert (count_terms(Outcomes(5, 3)), count_terms(Outcomes(5, 3), 1)) == (242, 20)
    assert (count_terms(Outcomes(15, 3)), count_terms(Outcomes(15, 3), 1)) == (14_348_906, 135)
    assert count_terms(Outcomes(5, 2), 0.5) == 5
    assert count_terms(Outcomes(2, 3, ((0, 1),)), 1) == 6
