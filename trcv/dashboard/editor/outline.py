"""What a draft's formulas call for: its states, its other names and its motions, and so the fields of the form."""

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from trcv.dashboard.editor.draft import Draft
from trcv.errors import ProblemError, did_you_mean
from trcv.formulas.functions import SPELLINGS
from trcv.formulas.syntax.advice import has_advice
from trcv.formulas.syntax.names import canonical
from trcv.problems import limits
from trcv.problems.reading.equations import parse_equations
from trcv.problems.reading.gathering import gather
from trcv.problems.reading.keys import KNOWN_KEYS, PROBLEM_KEYS, read_keys
from trcv.problems.reading.mentions import Use, names_in, uses
from trcv.problems.reading.paper import Statement
from trcv.problems.reading.sorting import read_paper
from trcv.problems.reading.statements import DOTS
from trcv.problems.reading.stopping import INFINITY

_MOST_NAMES = limits.PARAMETERS + limits.DEFINITIONS + limits.STATES + limits.TABLES


class Outline:
    """The states come from the left sides of the equations, and every other name from the formulas that use it.

    Names are canonical. Those that the form opened with keep their order, and the others follow as they are used.

    Attributes:
        paper: The statements in the equations' box.
        stated: The formula of each field that one of those fills, and that is therefore not asked for.
        own: The states, the tables and the names that have a value, whether they are in use or not.
        used: Each use of each name.
        error: The fault that the box would have if every name had a value.
        has_circles: Whether its equations are written with Stratonovich's circles.
    """

    def __init__(self, draft: Draft) -> None:
        self.draft, opened = draft, draft.opened
        self._opened_names = {canonical(name): name for name in opened.equations.own_names} if opened else {}
        opened_states = [canonical(state.name) for state in opened.equations.states] if opened else []
        self.tables = {canonical(draft[f"{slot}.name"].strip()) for slot in draft.slots("tables")} - {""}
        given = frozenset(_valued(draft.mathematics())) | self.tables
        text = draft["equations"][: limits.TOTAL_FORMULA_LENGTH]
        self.paper = paper = read_paper(text, given, frozenset(opened_states), draft["payoff"])
        self.stated = {key: paper.right(each) for each in paper.statements if (key := _field(each))}
        found = opened_states if draft.has_no_lines else list(paper.named("equation"))
        self.states = _ordered(found, opened_states)[: limits.STATES + 1]
        self.own = {*given, *self.states, *paper.names}

        self.used: dict[str, list[Use]] = {}
        self._collect(use for statement in paper.statements for use in paper.uses(statement, self.own))
        self._collect(map(Use, self._unused_when_opened()))
        self._collect(use for key in self.formula_keys() for use in self._uses_in(key))
        self.error: ProblemError | None = None
        self.has_circles = False
        self._read_box()
        self._collect(use for key in self.correlation_keys() for use in self._uses_in(key))
        draft.spellings |= {name: self.spelled(name) for name in (*self.states, *self.names)}

    def __getitem__(self, key: str) -> str:
        """What a field gives the problem: its own text, or else its grey text; nothing if the box fills it."""
        is_endless = key == "horizon" and "until" in self.stated and self.draft[key].strip() in INFINITY
        return "" if key in self.stated or is_endless else self.draft[key] or self.default(key)

    def default(self, key: str) -> str:
        match key.split("."):
            case ["name"]:
                return "My SDE"
            case ["payoff"] if self.states and self.states[0] not in self.paper.families:
                return self.paper.function_as_payoff or self.spelled(self.states[0])
            case ["horizon"] if self.paper.endless is not None:
                return ""
            case ["horizon"] if ("until" in self.stated or self.draft.kept_until) and "value.T" not in self.stated:
                return ""
            case ["horizon"]:
                return "T" if "value.T" in self.stated and "T" not in self.paper.moving(self.own, {}) else "1"
            case ["correlation", _, _]:
                return "0"
            case ["known", index, "name"]:
                return f"control{int(index) + 1}"
        return ""

    def spelled(self, name: str) -> str:
        used = self.used[name][0].name if name in self.used else name
        return self.paper.names.get(name) or self._opened_names.get(name) or used

    @property
    def names(self) -> list[str]:
        """The parameters and the definitions that have a field."""
        return _ordered(list(filter(self._takes_a_value, self.used)), _valued(self.draft.as_opened))

    @property
    def definitions(self) -> set[str]:
        """Those of the ``names`` that move along a path, or that the form opened with as definitions."""
        opened, formulas = self.draft.opened, {name: self[f"value.{name}"] for name in self.names}
        given = {canonical(name) for name, _ in opened.equations.definitions} if opened else set()
        formulas |= dict.fromkeys(given & formulas.keys(), self.spelled(self.states[0]) if self.states else "t")
        return (given | self.paper.moving({*self.own, *formulas}, formulas)) & formulas.keys()

    @property
    def missing_tables(self) -> list[str]:
        """Names that are called like tables. The parser explains a misspelt function, or one that trcv lacks."""
        called = (name for name in self.used if name not in self.own and self._is_function(name))
        single = (name for name in called if all(use.argument != "," for use in self.used[name]))
        return [self.spelled(name) for name in single if not (has_advice(name, True) or did_you_mean(name, SPELLINGS))]

    def state_keys(self, state: str) -> list[str]:
        walls = (f"at_{side}" for side in ("lower", "upper") if self[f"state.{state}.{side}"])
        keys = ["initial", "lower", "upper", *walls]
        if self.draft.has_no_lines:
            keys += ["drift", *(f"diffusion[{k}]" for k in range(len(self.draft.motions)))]
        return [f"state.{state}.{key}" for key in keys]

    def correlation_keys(self) -> list[str]:
        """The number of a family's motions changes, so a line gives their correlations, unless a file had a matrix."""
        if self.paper.families and not (self.draft.opened and self.draft.opened.equations.correlation):
            return []
        return [f"correlation.{first}.{second}" for first, second in itertools.combinations(self.draft.motions, 2)]

    def formula_keys(self) -> Iterator[str]:
        yield from ("payoff", "horizon")
        for state in self.states:
            yield from (key for key in self.state_keys(state) if not key.endswith((".at_lower", ".at_upper")))
        yield from (f"{slot}.{key}" for slot in self.draft.slots("known") for key in KNOWN_KEYS)

    def _uses_in(self, key: str) -> Iterator[Use]:
        indices = self.paper.indices if key.startswith("state.") else ()
        return (use for use in uses(self[key], self.own) if canonical(use.name) not in indices)

    def _collect(self, found: Iterable[Use]) -> None:
        """Note the names, and those in their own formulas."""
        waiting = deque(found)
        while waiting and len(self.used) <= _MOST_NAMES:
            name = canonical((use := waiting.popleft()).name)
            if name not in self.own and (parts := self._parts(use)):
                waiting += map(Use, parts)
                continue
            if name not in (*self.used, *self.states, *self.tables):
                waiting += self._uses_in(f"value.{name}")
            self.used.setdefault(name, []).append(use)

    def _parts(self, use: Use) -> list[str]:
        """The names in a word such as S_t or rT. Before a time or a state may stand names that still lack a value."""
        indices = {*self.paper.indices, *"ijk"} if self.paper.families else ()
        names = self.paper.vocabulary({*self.own, *self.used})._replace(starts=not use.in_equation)
        is_threshold = use.in_equation and use.name.endswith("_T")  # an equation cannot read the end of the path
        parts = [] if is_threshold or canonical(use.name) in self.used else names_in(use, names)
        is_sound = parts and (set(parts) <= self.own or parts[-1] in (*self.states, *indices, "t", "T", "e"))
        return [part for part in parts if part in (*self.own, *self.used)] if is_sound else []

    def _unused_when_opened(self) -> list[str]:
        """These stay until their fields are emptied. Any other name goes when its last use does."""
        return [name for name in self.draft.idle if self.draft[f"value.{name}"]]

    def _takes_a_value(self, name: str) -> bool:
        """The parser has better words for a state whose line is gone, and for a differential in the wrong place."""
        if name in self.own:
            return name not in (*self.states, *self.tables, *self.paper.names)
        is_stray = re.fullmatch(r"d[WB]\w*|dt|d[wbZzNJ](_?\d+)?(_?t)?", name) or (
            name[0] == "d" and name[1:].removesuffix("_t") in self.states
        )
        is_index = bool(self.paper.families) and name in (*self.paper.indices, "i", "j")
        was_state = bool(self.draft[f"state.{name}.initial"])
        return not (is_stray or is_index or was_state or self._is_function(name))

    def _is_function(self, name: str) -> bool:
        """As the parser has it, curve(t) is a call, and a(b - x) may be a product."""
        return any(use.argument for use in self.used[name])

    def _read_box(self) -> None:
        """Read the box as a problem would, with a stand-in for each field, to find its fault or its motions."""
        if self.draft.has_no_lines or not self.paper.source.text.strip():
            return
        has_ranges, definitions = bool(self.paper.families or DOTS.search(self.paper.source.text)), self.definitions
        values = {name: (has_ranges and self[f"value.{name}"]) or "1" for name in self.names}
        data: dict[str, Any] = {key: None if key in self.stated else "1" for key in ("payoff", "horizon")}
        data["horizon"] = data["horizon"] if self.paper.endless is None else None
        data["equations"] = self.draft["equations"]
        data["state"] = {
            self.spelled(name): {"initial": 0} if f"state.{name}.initial" not in self.stated else {}
            for name in self.states
        }
        data["parameters"] = {self.spelled(name): text for name, text in values.items() if name not in definitions}
        data["definitions"] = dict.fromkeys(map(self.spelled, definitions), 1)
        data["tables"] = {name: {"x": [0], "y": [0]} for name in (*self.tables, *self.missing_tables)}
        try:
            parsed = parse_equations(gather(read_keys(data, PROBLEM_KEYS))[0])
        except ProblemError as error:
            is_for_want_of_a_size = has_ranges and not all(self[f"value.{name}"] for name in values)
            self.error = error if error.field == "equations" and not is_for_want_of_a_size else None
            return
        self.draft.motions, self.has_circles = parsed.motions, parsed.interpretation == "stratonovich"
        for (k, first), (j, second) in itertools.combinations(enumerate(parsed.motions), 2):
            if f"correlation[{k}][{j}]" in parsed.formulas:
                self.stated[f"correlation.{first}.{second}"] = ""


def _field(statement: Statement) -> str | None:
    name = canonical(statement.name)
    if statement.kind in ("start", "value"):
        return f"state.{name}.initial" if statement.kind == "start" else f"value.{name}"
    return statement.kind if statement.kind in PROBLEM_KEYS.keys() - {"correlation"} else None


def _valued(texts: Iterable[str]) -> list[str]:
    return [key.removeprefix("value.") for key in texts if key.startswith("value.")]


def _ordered(names: list[str], first: list[str]) -> list[str]:
    return [name for name in dict.fromkeys([*first, *names]) if name in names]
