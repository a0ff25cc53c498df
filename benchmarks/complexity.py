"""How well the Complexity page's studies measure a slope.

python -m benchmarks.complexity                     the paper's example: CPU time, and the gap to the recorded slopes
python -m benchmarks.complexity budget [PRESET...]  how far the slopes by budget vary over ten seeds; the goal is 0.2
"""

import sys
import time
from typing import Any

import pandas as pd

import trcv
from trcv.problems import PRESETS
from trcv.studies import PAPER_STUDY, paper_problem, recorded_paper_study

DEFAULT: dict[str, Any] = {"eps": [2.0**-power for power in range(3, 7)], "repetitions": 2, "error": "expected"}
TEN_OBSERVED = {"eps": [2.0**-power for power in range(2, 6)], "repetitions": 10}
SEEDS, METHODS = range(1, 11), ["smc", "rcv", "trcv", "tsrcv"]  # MLMC shares no bias with these, so it changes nothing


def cpu_seconds(settings: dict) -> float:
    start = time.process_time()
    trcv.complexity_study(paper_problem(), methods=PAPER_STUDY["methods"], workers=1, **settings)
    return time.process_time() - start


def by_budget(presets: list[str]) -> None:
    """Print the mean and the standard deviation over the seeds of each slope in operations, at a budget of 0.5 s."""
    methods = ["smc", "trcv", "tsrcv"]
    settings: dict[str, Any] = {"methods": methods, "budget": 0.5, "workers": 1}
    for name in presets or [name for name in PRESETS if name != "rare-event"]:
        problem = trcv.preset(name)
        studies = [trcv.complexity_study(problem, seed=seed, **settings) for seed in SEEDS]
        slopes = pd.DataFrame([study.slopes.set_index("method")["cost_slope"] for study in studies], columns=methods)
        cells = [f"{each.mean():.2f} ± {each.std(skipna=False):.2f}" for _, each in slopes.items()]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


def on_the_papers_example() -> None:
    cpu_seconds({"eps": 0.25, "repetitions": 1})  # compiles
    print(f"CPU seconds: {cpu_seconds(DEFAULT):.1f}, and {cpu_seconds(TEN_OBSERVED):.1f} with ten observed runs")
    studies = [trcv.complexity_study(paper_problem(), methods=METHODS, seed=seed, **DEFAULT) for seed in SEEDS]
    slopes = pd.DataFrame([study.slopes.set_index("method")["cost_slope"] for study in studies])
    recorded = recorded_paper_study().slopes.set_index("method")["cost_slope"][METHODS]
    gap = (slopes - recorded).abs().max()
    print(pd.DataFrame({"recorded": recorded, "least": slopes.min(), "most": slopes.max(), "gap": gap}).round(3))


if __name__ == "__main__":
    if sys.argv[1:2] == ["budget"]:
        by_budget(sys.argv[2:])
    else:
        on_the_papers_example()
