"""A study or a run as the Python script that repeats it."""

import pprint
from dataclasses import asdict
from typing import Any

from trcv.estimators import Options
from trcv.problems import Problem
from trcv.studies import Study

_PRINTED = ("summary", "slopes", "variances", "levels", "forecast", "costs")  # of these tables, those that a study has
_NEED_NO_MENTION = [
    ("reference", None),
    ("common_noise", False),
    *((name, value) for name, value in asdict(Options()).items() if name not in ("schedule", "scheme", "degree")),
]


def script(study: Study) -> str:
    """A script that gives the study's numbers, apart from the times, and prints its main tables."""
    variable = study.kind if study.kind in ("sweep", "decay") else "study"
    keywords = {name: value for name, value in study.settings.items() if (name, value) not in _NEED_NO_MENTION}
    if keywords.get("error") == "observed" and "budget" not in keywords:
        del keywords["error"]
    call = _call(f"{variable} = trcv.{study.function.__name__}", ["problem"], keywords)
    tables = [name for name in _PRINTED if hasattr(study, name) and not getattr(study, name).empty]
    prints = [f"print({variable}.{table}.to_string())" for table in tables]
    return "\n".join(["import trcv", "", _problem(study.problem), call, *prints, ""])


def run_script(problem: Problem, method: str, options: dict[str, Any], plots: list[dict[str, Any]]) -> str:
    """A script that repeats one run, and shows its figure for each set of keywords of ``trcv.plot``."""
    call = _call("result = trcv.estimate", ["problem", repr(method)], options)
    shows = [f"{_call('trcv.plot', ['result'], keywords)}.show()" for keywords in plots]
    return "\n".join(["import trcv", "", _problem(problem), call, "print(result)", *shows, ""])


def _problem(problem: Problem) -> str:
    if problem.origin is None:
        return _call("problem = trcv.Problem.from_dict", [_literal(problem.to_dict(), 4)], {})
    name, options = problem.origin
    return _call("problem = trcv.preset", [repr(name)], dict(options))


def _call(start: str, arguments: list[str], keywords: dict[str, Any]) -> str:
    parts = arguments + [f"{name}={_literal(value, 5 + len(name))}" for name, value in keywords.items()]
    line = f"{start}({', '.join(parts)})"
    return (
        line
        if len(line) <= 88 and "\n" not in line
        else "\n    ".join([f"{start}(", *(f"{part}," for part in parts)]) + "\n)"
    )


def _literal(value: Any, indent: int) -> str:
    """Python's own spelling of plain data, in which a user's text can only be a string."""
    return pprint.pformat(value, width=88 - indent, sort_dicts=False, compact=True).replace("\n", "\n" + " " * indent)
