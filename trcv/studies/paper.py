"""The study in section 6 of the paper: its settings, and a recording of it."""

import functools
from pathlib import Path
from typing import Any, cast

from trcv.problems import Problem, preset
from trcv.studies.complexity import ComplexityStudy
from trcv.studies.kinds import load_study

RECORDING = Path(__file__).with_name("paper-study.jsonl.gz")

_FINEST = {"smc": 7, "mlmc": 6, "rcv": 6, "trcv": 7, "tsrcv": 6}

# Keywords of complexity_study.
PAPER_STUDY: dict[str, Any] = {
    "methods": list(_FINEST),
    "eps": {method: [2.0**-power for power in range(2, finest + 1)] for method, finest in _FINEST.items()},
    "repetitions": 100,
    "schedule": "paper",
    "scheme": "taylor2",
    "degree": 2,
    "include_payoff": True,
}


def paper_problem() -> Problem:
    return preset("arctan", dimension=5, start=0.0)


@functools.cache
def recorded_paper_study() -> ComplexityStudy:
    """The paper's full study as it was run once; its ``environment`` has the command and the hardware."""
    return cast(ComplexityStudy, load_study(RECORDING))
