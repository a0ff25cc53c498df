"""The Complexity page's default study: its CPU time, and how well its slopes match the recorded study's.

python -m benchmarks.complexity
"""

import time
from typing import Any

import pandas as pd

import trcv
from trcv.studies import PAPER_STUDY, paper_problem, recorded_paper_study

DEFAULT: dict[str, Any] = {"eps": [2.0**-power for power in range(3, 7)], "repetitions": 2, "error": "expected"}
TEN_OBSERVED = {"eps": [2.0**-power for power in range(2, 6)], "repetitions": 10}
SEEDS, METHODS = range(1, 11), ["smc", "rcv", "trcv", "tsrcv"]  # MLMC shares no bias with these, so it changes nothing


def cpu_seconds(settings: dict) -> float:
    start = time.process_time()
    trcv.complexity_study(paper_problem(), methods=PAPER_STUDY["methods"], workers=1, **settings)
    return time.process_time() - start


def main() -> None:
    cpu_seconds({"eps": 0.25, "repetitions": 1})  # compiles
    print(f"CPU seconds: {cpu_seconds(DEFAULT):.1f}, and {cpu_seconds(TEN_OBSERVED):.1f} with ten observed runs")
    studies = [trcv.complexity_study(paper_problem(), methods=METHODS, seed=seed, **DEFAULT) for seed in SEEDS]
    slopes = pd.DataFrame([study.slopes.set_index("method")["cost_slope"] for study in studies])
    recorded = recorded_paper_study().slopes.set_index("method")["cost_slope"][METHODS]
    gap = (slopes - recorded).abs().max()
    print(pd.DataFrame({"recorded": recorded, "least": slopes.min(), "most": slopes.max(), "gap": gap}).round(3))


if __name__ == "__main__":
    main()
