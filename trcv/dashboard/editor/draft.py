"""What stands in the form of the Your SDE page: text for each field, whether it makes a problem or not."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from trcv.errors import ProblemError
from trcv.problems import Problem
from trcv.problems.reading.fields import number_text

_FIRST_NAMES = ("X", "Y", "Z")
_LABELS = {
    "name": "Title",
    "description": "Description",
    "reference": "Exact value",
    "horizon": "Horizon T",
    "payoff": "Payoff f",
    "initial": "Start",
    "drift": "Drift",
    "diffusion": "Diffusion",
    "lower": "Min",
    "upper": "Max",
}
_BOUNDS = ("lower", "upper")
_NOT_MATHEMATICS = ("name", "description", "reference")
# Several parameters may share a field. A comma that no name follows is left for the parser, as a decimal comma.
_NEXT_PARAMETER = re.compile(r"[,;]\s*(?=\w+\s*=|$)")


@dataclass(frozen=True)
class Fault:
    """Why a draft is no problem. ``key`` is the field at fault."""

    key: str
    message: str


@dataclass
class Draft:
    """Keys count states, motions and parameters from 0: ``1.drift``, ``1.diffusion.0``, ``parameter.2``.

    Text beyond ``dimension`` and ``noises`` is kept, and comes back when they grow again.
    """

    texts: dict[str, str] = field(default_factory=dict)
    dimension: int = 1
    noises: int = 1
    interpretation: Any = "ito"
    _vouched: object = None  # the mathematics that the exact value was given for

    @staticmethod
    def of(problem: Problem) -> "Draft":
        texts = {"name": problem.name, "horizon": problem.equations.horizon, "payoff": problem.payoff}
        texts["reference"] = "" if problem.reference is None else number_text(problem.reference)
        for i, (name, value) in enumerate(problem.parameters.items()):
            texts[f"parameter.{i}"] = f"{name} = {number_text(value)}"
        for i, state in enumerate(problem.states):
            texts |= {f"{i}.{key}": getattr(state, key) or "" for key in ("name", "initial", "drift", *_BOUNDS)}
            texts |= {f"{i}.diffusion.{k}": text for k, text in enumerate(state.diffusion)}
        if correlation := problem.equations.correlation:
            texts |= {f"correlation.{k}.{j}": correlation[k][j] for k, j in _pairs(problem.noises)}
        one_line = {key: " ".join(text.splitlines()) for key, text in texts.items()}
        one_line["description"] = problem.description
        draft = Draft(one_line, problem.dimension, problem.noises, problem.interpretation)
        draft.vouch()
        return draft

    def __getitem__(self, key: str) -> str:
        """A field's text, or what it stands for while it is empty."""
        text = self.texts.get(key, "")
        return text if text.strip() else self.default(key)

    def __setitem__(self, key: str, text: str) -> None:
        if text or key in self.texts:  # drawing an empty field is no edit
            self.texts[key] = text

    def label(self, key: str) -> str:
        match key.split("."):
            case ["parameter", index]:
                return f"Parameter {int(index) + 1}"
            case ["correlation", first, second]:
                return f"W{int(first) + 1} with W{int(second) + 1}"
            case [index, "name"]:
                return f"State {int(index) + 1}"
            case [index, "diffusion", motion] if self.noises > 1:
                return f"Diffusion of {self[f'{index}.name']} on dW{int(motion) + 1}"
            case [index, part, *_] if index.isdigit():
                return f"{_LABELS[part]} of {self[f'{index}.name']}"
        return _LABELS.get(key, "")

    def describe(self, fault: Fault) -> str:
        """A fault's message, after the label of its field."""
        label = self.label(fault.key)
        return f"{label}: {fault.message}" if label else fault.message

    def default(self, key: str) -> str:
        match key.split("."):
            case ["name"]:
                return "My SDE"
            case ["horizon"]:
                return "1"
            case ["payoff"]:
                return self["0.name"]
            case [index, "name"]:
                return _FIRST_NAMES[int(index)] if int(index) < len(_FIRST_NAMES) else f"X{int(index) + 1}"
            case [_, "initial" | "drift"] | [_, "diffusion", _] | ["correlation", _, _]:
                return "0"
        return ""

    def parameter_keys(self) -> list[str]:
        """The fields up to the last that is filled in, and one more."""
        filled = [int(key.split(".")[1]) for key in self.texts if key.startswith("parameter.") and self[key]]
        return [f"parameter.{i}" for i in range(max(filled, default=-1) + 2)]

    def correlation_keys(self) -> dict[tuple[int, int], str]:
        return {(k, j): f"correlation.{k}.{j}" for k, j in _pairs(self.noises)}

    def vouch(self) -> None:
        """Take the exact value to hold for the equations as they now stand."""
        self._vouched = self.mathematics()

    @property
    def reference_lapsed(self) -> bool:
        return bool(self["reference"]) and self._vouched != self.mathematics()

    def mathematics(self) -> object:
        """All that the exact value depends on."""
        texts = {key: self[key] for key in self.texts if key not in _NOT_MATHEMATICS and self[key] != self.default(key)}
        return texts, self.dimension, self.noises, self.interpretation

    def read(self) -> Problem | Fault:
        states: dict[str, Any] = {}
        parameters: dict[str, str] = {}
        places = {f"correlation[{k}][{j}]": key for (k, j), key in self.correlation_keys().items()}
        for i in range(self.dimension):
            name = self[f"{i}.name"].strip()
            if name in states:
                return Fault(f"{i}.name", f"Two states are called {name}. Rename one of them.")
            keys = {key: f"{i}.{key}" for key in ("initial", "drift", *_BOUNDS)}
            diffusion = {f"diffusion[{k}]": f"{i}.diffusion.{k}" for k in range(self.noises)}
            states[name] = {key: self[place] or None for key, place in keys.items()}
            states[name]["diffusion"] = [self[place] for place in diffusion.values()]
            places |= {f"state.{name}.{key}": place for key, place in (keys | diffusion).items()}
            places[f"state.{name}"] = f"{i}.name"
        for place, name, value in self._parameters():
            if not (name and value):
                return Fault(place, "Give each parameter a name and a value, as in r = 0.05.")
            if name in parameters:
                return Fault(place, f"Two parameters are called {name}. Rename one of them.")
            parameters[name], places[f"parameters.{name}"] = value, place
        try:
            return Problem(
                name=self["name"],
                description=self["description"],
                horizon=self["horizon"],
                payoff=self["payoff"],
                states=states,
                parameters=parameters,
                correlation=self._correlation(),
                interpretation=self.interpretation,
                reference=None if self.reference_lapsed else self["reference"] or None,
            )
        except ProblemError as error:
            at = error.field or ""
            return Fault(places.get(at, at), str(error).removeprefix(f"{at}: "))

    def _parameters(self) -> Iterator[tuple[str, str, str]]:
        for key in self.parameter_keys():
            for part in filter(None, _NEXT_PARAMETER.split(self[key])):
                name, _, value = part.partition("=")
                yield key, name.strip(), value.strip()

    def _correlation(self) -> list[list[str]] | None:
        above = {pair: self[key] for pair, key in self.correlation_keys().items()}
        if set(above.values()) <= {"0"}:
            return None
        motions = range(self.noises)
        return [[above.get((min(k, j), max(k, j)), "1") for j in motions] for k in motions]


def _pairs(noises: int) -> Iterator[tuple[int, int]]:
    return itertools.combinations(range(noises), 2)
