"""Problems: an SDE with a payoff, its formulas, its file, and the presets."""

from trcv.problems.equations import Dynamics
from trcv.problems.fields import State
from trcv.problems.files import dump_problem, load_problem, parse_problem
from trcv.problems.presets import PRESETS, Option, Preset, preset
from trcv.problems.problem import Problem

__all__ = [
    "PRESETS",
    "Dynamics",
    "Option",
    "Preset",
    "Problem",
    "State",
    "dump_problem",
    "load_problem",
    "parse_problem",
    "preset",
]
