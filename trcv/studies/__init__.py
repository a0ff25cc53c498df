"""Studies made of many runs: running, summarising, saving and resuming them."""

from trcv.studies.complexity import ComplexityStudy, complexity_study
from trcv.studies.decay import Decay, coefficient_decay
from trcv.studies.kinds import KINDS, AnyStudy, load_study, parse_study
from trcv.studies.multilevel import Multilevel, multilevel_diagnostics
from trcv.studies.paper import PAPER_STUDY, paper_problem, recorded_paper_study
from trcv.studies.repeated.reference import reference_for
from trcv.studies.running.progress import StudyProgress
from trcv.studies.running.runner import run_study
from trcv.studies.seeds import run_seed
from trcv.studies.storage.records import Reference
from trcv.studies.study import Study
from trcv.studies.sweeps import Sweep, axis_names, sweep

__all__ = [
    "KINDS",
    "PAPER_STUDY",
    "AnyStudy",
    "ComplexityStudy",
    "Decay",
    "Multilevel",
    "Reference",
    "Study",
    "StudyProgress",
    "Sweep",
    "axis_names",
    "coefficient_decay",
    "complexity_study",
    "load_study",
    "multilevel_diagnostics",
    "paper_problem",
    "parse_study",
    "recorded_paper_study",
    "reference_for",
    "run_seed",
    "run_study",
    "sweep",
]
