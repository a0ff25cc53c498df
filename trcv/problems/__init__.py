"""Problems: an SDE with a payoff, its formulas, its file, and the presets."""

from trcv.problems.dynamics import Dynamics
from trcv.problems.files import load_problem, parse_problem
from trcv.problems.indices import counts, dimension_name, dimensions
from trcv.problems.model import Model
from trcv.problems.presets import PRESETS, Preset, PresetOption, preset
from trcv.problems.problem import Problem, dump_problem, equation_lines
from trcv.problems.reading.keys import State

__all__ = [
    "PRESETS",
    "Dynamics",
    "Model",
    "Preset",
    "PresetOption",
    "Problem",
    "State",
    "counts",
    "dimension_name",
    "dimensions",
    "dump_problem",
    "equation_lines",
    "load_problem",
    "parse_problem",
    "preset",
]
