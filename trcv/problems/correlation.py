"""Checking the correlation matrix of the Brownian motions, and factoring it."""

import itertools
from collections.abc import Sequence

import numpy as np

from trcv.errors import ProblemError
from trcv.problems.reading.fields import field_error

_ROUND_OFF = 1e-12


def check_shape(rows: Sequence[Sequence[str]], noises: int, motions: Sequence[str]) -> None:
    """``motions`` are their names, if the equations were typed as lines."""
    if motions and {len(rows), *map(len, rows)} != {noises}:
        names = ", ".join(f"d{motion}" for motion in motions)
        fix = " For several motions, call them dW1, dW2 and so on." * (noises == 1)
        raise field_error("correlation", f"Expected a {noises} × {noises} matrix, with a row for each of {names}.{fix}")
    if noises == 1 and len(rows) > 1:
        raise field_error(
            "correlation",
            "Each diffusion is one formula, so there is only one Brownian motion and nothing to correlate. Give each "
            'state a formula for every motion, such as diffusion = ["sigma*S", "0"] for the first of two.',
        )
    if {len(rows), *map(len, rows)} != {noises}:
        raise field_error(
            "correlation",
            f"Expected a {noises} × {noises} matrix, with a row for each formula of a diffusion, such as "
            "[[1, -0.7], [-0.7, 1]] for two. Write decimals with a point: a decimal comma splits an entry in two.",
        )


def check_correlation(matrix: np.ndarray) -> None:
    for i, j in itertools.combinations(range(len(matrix)), 2):
        if abs(matrix[i, j] - matrix[j, i]) > _ROUND_OFF:
            found = f"row {i + 1}, column {j + 1} is {matrix[i, j]:.12g}, and its mirror is {matrix[j, i]:.12g}"
            raise _error(f"The matrix is not symmetric: {found}. Make them equal.", j, i)
    for i, entry in enumerate(np.diag(matrix)):
        if abs(entry - 1) > _ROUND_OFF:
            fix = "If this is a covariance, divide by the standard deviations and put those in the diffusion."
            raise _error(f"A correlation matrix has 1 on its diagonal, not {entry:.12g}. {fix}", i, i)
    for (i, j), entry in np.ndenumerate(matrix):
        if abs(entry) > 1 + _ROUND_OFF:
            raise _error(f"A correlation lies between -1 and 1, and this one is {entry:.12g}.", i, j)
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < -_ROUND_OFF:
        raise field_error(
            "correlation",
            f"The matrix is not positive semi-definite (an eigenvalue is {smallest:.3g}), so no Brownian motions "
            "have these correlations all at once. Move them closer to 0.",
        )


def _error(message: str, row: int, column: int) -> ProblemError:
    return field_error(f"correlation[{row}][{column}]", message)


def lower_factor(matrix: np.ndarray) -> np.ndarray:
    """Cholesky's factor, with a zero column for each motion that the earlier ones determine (LAPACK refuses those)."""
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > _ROUND_OFF:
            factor[j:, j] = column / np.sqrt(column[0])
    return factor
