"""What a draft's formulas call for: its states, its other names and its motions, and so the fields of the form."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator

from trcv.dashboard.editor.draft import Draft
from trcv.dashboard.editor.paper import Use, read_paper, uses
from trcv.errors import ProblemError, did_you_mean
from trcv.formulas.functions import SPELLINGS
from trcv.formulas.syntax.advice import has_advice
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import Names
from trcv.problems import limits
from trcv.problems.reading.keys import KNOWN_KEYS
from trcv.problems.reading.lines import read_lines

_MOST_NAMES = limits.PARAMETERS + limits.DEFINITIONS + limits.STATES + limits.TABLES


class Outline:
    """The states come from the left sides of the equations, and every other name from the formulas that use it.

    Names are canonical. Those that the form opened with keep their order, and the others follow as they are used.

    Attributes:
        own: The states, the tables and the names that have a value, whether they are in use or not.
        used: Each use of each name.
        error: The fault that the equations would have if every name had a value.
        has_circles: Whether they are written with Stratonovich's circles.
    """

    def __init__(self, draft: Draft) -> None:
        self.draft, opened = draft, draft.opened
        self._opened_names = {canonical(name): name for name in opened.equations.own_names} if opened else {}
        opened_states = list(map(canonical, opened.state_names if opened else ()))
        self.tables = {canonical(draft[f"{slot}.name"].strip()) for slot in draft.slots("tables")} - {""}
        given = frozenset(_valued(draft.mathematics())) | self.tables
        text = draft["equations"][: limits.TOTAL_FORMULA_LENGTH]
        self.paper = read_paper(text, given, frozenset(opened_states), draft["payoff"])
        found = opened_states if draft.has_no_lines else list(self.paper.states)
        self.states = _ordered(found, opened_states)[: limits.STATES + 1]
        self.own = {*given, *self.states, *self.paper.spellings}

        self.used: dict[str, list[Use]] = {}
        self._collect(self.paper.uses)
        self._collect(Use(name, False, None) for name in (*self.paper.spellings, *self._unused_when_opened()))
        self._collect(use for key in self._formula_keys() for use in uses(self[key], self.own))
        self.error: ProblemError | None = None
        self.has_circles = False
        self._read_lines()
        self._collect(use for key in self.correlation_keys() for use in uses(self[key], self.own))
        draft.spellings |= {name: self.spelled(name) for name in (*self.states, *self.names)}

    def __getitem__(self, key: str) -> str:
        """What a field stands for: a line in the equations' box, or else its own text, or else its grey text."""
        return self.paper.stated.get(key) or self.draft[key] or self.default(key)

    def default(self, key: str) -> str:
        match key.split("."):
            case ["name"]:
                return "My SDE"
            case ["payoff"] if self.states:
                return self.spelled(self.states[0])
            case ["horizon"]:
                return "T" if "T" in self.paper.spellings else "1"
            case ["correlation", _, _]:
                return "0"
            case ["known", index, "name"]:
                return f"control{int(index) + 1}"
        return ""

    def spelled(self, name: str) -> str:
        used = self.used[name][0].name if name in self.used else name
        return self.paper.states.get(name) or self._opened_names.get(name) or self.paper.spellings.get(name) or used

    @property
    def names(self) -> list[str]:
        """The parameters and the definitions."""
        return _ordered(list(filter(self._takes_a_value, self.used)), _valued(self.draft.as_opened))

    @property
    def definitions(self) -> set[str]:
        """The names that move along a path, or that the form opened with as definitions. The rest are parameters."""
        opened, names, time = self.draft.opened, self.names, {"t"} - self.own
        moving = {canonical(name) for name, _ in opened.equations.definitions} if opened else set()
        # An equation may write r(t) only for a definition.
        timed = {canonical(use.name) for use in self.paper.uses if use.argument == "t"}
        moving |= timed & set(names)
        reads = {name: {canonical(use.name) for use in uses(self[f"value.{name}"], self.own | time)} for name in names}
        while more := {name for name in names if name not in moving and reads[name] & {*moving, *self.states, *time}}:
            moving |= more
        return moving & set(names)

    @property
    def missing_tables(self) -> list[str]:
        """Names that are called like functions. The parser explains a misspelt function, or one that trcv lacks."""
        called = (name for name in self.used if name not in self.own and self._is_function(name))
        return [self.spelled(name) for name in called if not (has_advice(name, True) or did_you_mean(name, SPELLINGS))]

    def state_keys(self, state: str) -> list[str]:
        walls = (f"at_{side}" for side in ("lower", "upper") if self[f"state.{state}.{side}"])
        keys = ["initial", "lower", "upper", *walls]
        if self.draft.has_no_lines:
            keys += ["drift", *(f"diffusion[{k}]" for k in range(len(self.draft.motions)))]
        return [f"state.{state}.{key}" for key in keys]

    def correlation_keys(self) -> list[str]:
        return [f"correlation.{first}.{second}" for first, second in itertools.combinations(self.draft.motions, 2)]

    def _formula_keys(self) -> Iterator[str]:
        yield from ("payoff", "horizon")
        for state in self.states:
            yield from (key for key in self.state_keys(state) if not key.endswith((".at_lower", ".at_upper")))
        yield from (f"{slot}.{key}" for slot in self.draft.slots("known") for key in KNOWN_KEYS)

    def _collect(self, found: Iterable[Use]) -> None:
        """Note the names, and those in their own formulas."""
        waiting = deque(found)
        while waiting and len(self.used) <= _MOST_NAMES:
            name = canonical((use := waiting.popleft()).name)
            if name not in (*self.used, *self.states, *self.tables):
                waiting += uses(self[f"value.{name}"], self.own)
            self.used.setdefault(name, []).append(use)

    def _unused_when_opened(self) -> list[str]:
        """These stay until their fields are emptied. Any other name goes when its last use does."""
        return [name for name in self.draft.idle if self.draft[f"value.{name}"]]

    def _takes_a_value(self, name: str) -> bool:
        """The parser has better words for a state whose line is gone, and for a differential in the wrong place."""
        if name in self.own:
            return name not in (*self.states, *self.tables)
        is_stray = name.startswith(("dW", "dB")) or name == "dt" or (name[0] == "d" and name[1:] in self.states)
        is_marked = name.endswith(("_t", "_T")) and name[:-2] in self.own
        was_state = bool(self.draft[f"state.{name}.initial"])
        return not (is_stray or is_marked or was_state or self._is_function(name))

    def _is_function(self, name: str) -> bool:
        """As the parser has it, curve(t) is a call, and a(b - x) may be a product."""
        return any(use.argument for use in self.used[name])

    def _read_lines(self) -> None:
        if self.draft.has_no_lines or not self.paper.lines.strip():
            return
        tables = frozenset({*self.tables, *map(canonical, self.missing_tables)})
        spellings = {name: self.spelled(name) for name in ("t", "T", "pi", "e", *self.names, *self.states, *tables)}
        states = list(map(self.spelled, self.states))
        try:
            lines = read_lines(self.paper.lines, Names(spellings, tables), states, self.definitions, None)
        except ProblemError as error:
            self.error = error
        else:
            self.draft.motions, self.has_circles = lines.motions, lines.interpretation == "stratonovich"


def _valued(texts: Iterable[str]) -> list[str]:
    return [key.removeprefix("value.") for key in texts if key.startswith("value.")]


def _ordered(names: list[str], first: list[str]) -> list[str]:
    return [name for name in dict.fromkeys([*first, *names]) if name in names]
