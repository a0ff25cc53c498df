"""A call of the package that a page can run, use as a key, and print: the code it shows is the code it ran."""

import pprint
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Generic, TypeVar

from trcv.estimators import Options
from trcv.problems import Problem
from trcv.studies import Study, coefficient_decay, complexity_study, sweep

T = TypeVar("T")
_FUNCTIONS: dict[str, Callable[..., Any]] = {  # by a study's kind
    "complexity": complexity_study,
    "sweep": sweep,
    "decay": coefficient_decay,
}
_NEED_NO_MENTION = [
    ("reference", None),
    *((name, value) for name, value in asdict(Options()).items() if name not in ("schedule", "scheme", "degree")),
]


class Call(Generic[T]):
    """``function(problem, *arguments, **keywords)``, with arguments that are plain Python data."""

    def __init__(self, function: Callable[..., T], problem: Problem, *arguments: Any, **keywords: Any) -> None:
        self.function, self.problem, self.arguments, self.keywords = function, problem, arguments, keywords

    @staticmethod
    def of(study: Study) -> "Call[Any]":
        """The call that repeats a study."""
        keywords = {name: value for name, value in study.settings.items() if (name, value) not in _NEED_NO_MENTION}
        return Call(_FUNCTIONS[study.kind], study.problem, **keywords)

    def __call__(self, **more: Any) -> T:
        """Run it. ``more`` is for keywords that leave the numbers alone, such as ``progress`` and ``workers``."""
        return self.function(self.problem, *self.arguments, **self.keywords, **more)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def python(self, variable: str, *shown: str) -> str:
        """A script that keeps the result in ``variable`` and prints its tables named in ``shown``, or else itself."""
        call = _call(
            f"{variable} = trcv.{self.function.__name__}", ["problem", *map(repr, self.arguments)], self.keywords
        )
        prints = [f"print({variable}.{table}.to_string())" for table in shown] or [f"print({variable})"]
        return "\n".join(["import trcv", "", _problem(self.problem), call, *prints, ""])

    def _identity(self) -> tuple[Any, ...]:
        return self.function, self.problem, repr((self.problem.origin, self.arguments, sorted(self.keywords.items())))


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
