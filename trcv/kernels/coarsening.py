"""The noise of a coarser grid on the same Brownian path. Each row keeps exactly the law that it has when drawn."""

import math

import numpy as np

from trcv.kernels import vector_math as vector
from trcv.kernels.intrinsics import choose, row_of_floats
from trcv.kernels.jit import LANES, inlined, kernel
from trcv.schemes.layout import MIDPOINT, NORMAL

_EDGE = 2.0**-33  # how near a drawn uniform comes to the ends of its range


@kernel
def coarsen(fine: np.ndarray, coarse: np.ndarray, laws: np.ndarray, motions: int) -> None:
    """Increments are summed, and a sign or a uniform is that of the first fine step. ``laws`` are the coarse rows'.

    Chen's relation would couple the signs more tightly, but would change their law and so the coarse bias.
    """
    ratio = fine.shape[1] // coarse.shape[1]
    for block in range(coarse.shape[0]):
        for step in range(coarse.shape[1]):
            for row in range(coarse.shape[2]):
                is_midpoint = laws[row] == MIDPOINT
                source = row - coarse.shape[2] + motions if is_midpoint else row
                parts = ratio if laws[row] == NORMAL or is_midpoint else 1
                scale = 1 / math.sqrt(parts)
                for lane in range(LANES):
                    coarse[block, step, row, lane] = scale * fine[block, step * ratio, source, lane]
                for part in range(1, parts):
                    weight = -scale if is_midpoint and 2 * part >= parts else scale
                    for lane in range(LANES):
                        coarse[block, step, row, lane] += weight * fine[block, step * ratio + part, source, lane]


@kernel
def couple_uniform(fine: np.ndarray, coarse: np.ndarray, row: int, side: float, direction: np.ndarray) -> None:
    """Give a coarse step the uniform under which the motion along ``direction`` has the fine steps' maximum.

    Only one row can be coupled so, since two would depend on each other through the fine increments.
    """
    ratio = fine.shape[1] // coarse.shape[1]
    rise, level, highest = row_of_floats(), row_of_floats(), row_of_floats()
    for block in range(coarse.shape[0]):
        for step in range(coarse.shape[1]):
            for lane in range(LANES):
                level[lane] = highest[lane] = 0.0
            for part in range(step * ratio, (step + 1) * ratio):
                for lane in range(LANES):
                    rise[lane] = 0.0
                for motion in range(len(direction)):
                    for lane in range(LANES):
                        rise[lane] += direction[motion] * fine[block, part, motion, lane]
                for lane in range(LANES):
                    spread = rise[lane] ** 2 - 2 * vector.log(0.5 + side * fine[block, part, row, lane])
                    highest[lane] = vector.maximum(highest[lane], level[lane] + (rise[lane] + math.sqrt(spread)) / 2)
                    level[lane] += rise[lane]
            for lane in range(LANES):
                uniform = vector.exp(-2 * highest[lane] * (highest[lane] - level[lane]) / ratio)
                coarse[block, step, row, lane] = side * (
                    vector.minimum(vector.maximum(uniform, _EDGE), 1 - _EDGE) - 0.5
                )


@inlined
def couple_by_lane(fine: np.ndarray, coarse: np.ndarray, first_uniform: int, aim: np.ndarray) -> None:
    """``couple_uniform`` for one coarse step of one block, where each lane has its own row, side and direction.

    ``aim`` holds those three, with the row counted from ``first_uniform``. The law stays right for any aim that does
    not depend on this step's noise.
    """
    rise, level, highest, own = row_of_floats(), row_of_floats(), row_of_floats(), row_of_floats()
    for lane in range(LANES):
        level[lane] = highest[lane] = own[lane] = 0.0
    for part in range(fine.shape[0]):
        for lane in range(LANES):
            rise[lane] = 0.0
        for motion in range(aim.shape[0] - 2):
            for lane in range(LANES):
                rise[lane] += aim[2 + motion, lane] * fine[part, motion, lane]
        for row in range(first_uniform, fine.shape[1]):
            for lane in range(LANES):
                own[lane] = choose(aim[0, lane] == row - first_uniform, fine[part, row, lane], own[lane])
        for lane in range(LANES):
            spread = rise[lane] ** 2 - 2 * vector.log(0.5 + aim[1, lane] * own[lane])
            highest[lane] = vector.maximum(highest[lane], level[lane] + (rise[lane] + math.sqrt(spread)) / 2)
            level[lane] += rise[lane]
    for lane in range(LANES):
        uniform = vector.exp(-2 * highest[lane] * (highest[lane] - level[lane]) / fine.shape[0])
        own[lane] = aim[1, lane] * (vector.minimum(vector.maximum(uniform, _EDGE), 1 - _EDGE) - 0.5)
    for row in range(first_uniform, coarse.shape[0]):
        for lane in range(LANES):
            coarse[row, lane] = choose(aim[0, lane] == row - first_uniform, own[lane], coarse[row, lane])
