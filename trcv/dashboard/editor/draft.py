"""What stands in the form of the Your SDE page: text for each field, whether it makes a problem or not."""

import itertools
import re
from dataclasses import dataclass, field

from trcv.dashboard.editor.spreadsheet import write_points
from trcv.dashboard.widgets.wording import FIELD_LABELS
from trcv.formulas.syntax.names import canonical
from trcv.problems import Problem, equation_lines
from trcv.problems.reading.equations import parse_equations
from trcv.problems.reading.fields import number_text
from trcv.problems.reading.writing import motion_names

NOT_MATHEMATICS = ("name", "description", "reference")
_WALLS = ("clamp", "reflect", "absorb")
# The first of each is its default.
_CHOICES = {
    "interpretation": ("ito", "stratonovich"),
    "at_lower": _WALLS,
    "at_upper": _WALLS,
    "between": ("linear", "steps"),
}
_KEY = re.compile(r"\w+|value\.\w+|(state|correlation)\.\w+\.[\w\[\]]+|(tables|known)\.[0-9]{1,2}\.[a-z]+")


@dataclass(frozen=True)
class Fault:
    """Why a draft is no problem. ``key`` is the field at fault; or ``missing`` lists fields that are only empty."""

    key: str
    message: str
    missing: tuple[str, ...] = ()


@dataclass
class Draft:
    """Keys hold canonical names, or count from 0: ``state.S.initial``, ``value.sigma``, ``correlation.W1.W2``,
    ``tables.0.points``, ``known.0.mean``.

    The text of a name that the equations no longer have is kept, and comes back with the name.
    """

    texts: dict[str, str] = field(default_factory=dict)
    opened: Problem | None = None  # the problem that filled the form
    as_opened: dict[str, str] = field(default_factory=dict)  # its mathematics
    idle: tuple[str, ...] = ()  # those of its names that none of its formulas used
    spellings: dict[str, str] = field(default_factory=dict)  # by canonical name, for the labels
    motions: tuple[str, ...] = ()  # as they were when the equations could last be read
    _vouched: object = None  # the mathematics that the exact value was given for

    @staticmethod
    def of(problem: Problem) -> "Draft":
        given, lines = problem.equations, equation_lines(problem)
        texts = {"name": problem.name, "horizon": given.horizon or "", "payoff": problem.payoff}
        texts["reference"] = "" if problem.reference is None else number_text(problem.reference)
        values = {name: number_text(value) for name, value in problem.parameters.items()}
        for name, text in (values | dict(given.derived) | dict(given.definitions)).items():
            texts[f"value.{canonical(name)}"] = text
        for state in given.states:
            keys = ("initial", "lower", "upper", "at_lower", "at_upper", *["drift"] * (lines is None))
            own = {key: getattr(state, key) or "" for key in keys}
            own |= {f"diffusion[{k}]": text for k, text in enumerate(state.diffusion if lines is None else ())}
            texts |= {f"state.{canonical(state.name)}.{key}": text for key, text in own.items()}
        for i, known in enumerate(given.known):
            texts |= {f"known.{i}.{key}": text for key, text in vars(known).items()}
        motions = _motions(problem)
        for (k, first), (j, second) in itertools.combinations(enumerate(motions), 2) if given.correlation else ():
            texts[f"correlation.{first}.{second}"] = given.correlation[k][j]  # type: ignore[index]
        if lines is None or (given.lines and "interpretation" in problem.to_dict()):
            texts["interpretation"] = problem.interpretation
        stated = {re.sub("^(parameters|definitions)", "value", canonical(field)) for field, _ in given.places}
        stated |= {key for key in ("horizon", "payoff") if key not in problem.to_dict()}
        texts = {key: " ".join(text.splitlines()) for key, text in texts.items() if key not in stated}
        if lines and problem.until and "until" not in stated:  # the form has no field for it
            lines = f"{lines.rstrip()}\nuntil {' '.join(problem.until.split())}"
        texts |= {"description": problem.description, "equations": lines or ""}
        for i, table in enumerate(problem.tables):
            parts = {"name": table.name, "between": table.between, "points": write_points(table)}
            texts |= {f"tables.{i}.{key}": text for key, text in parts.items()}
        draft = Draft(texts, problem, spellings={canonical(name): name for name in given.own_names}, motions=motions)
        draft.as_opened = draft.mathematics()
        draft.idle = _idle(problem)
        draft.vouch()
        return draft

    def __getitem__(self, key: str) -> str:
        """A field's text, or the first choice of a field with choices, or nothing."""
        text = self.texts.get(key, "")
        return text if text.strip() else _default(key)

    def __setitem__(self, key: str, text: str) -> None:
        if key in self.texts or text != self[key]:  # drawing an empty field is no edit
            self.texts[key] = text

    @property
    def has_no_lines(self) -> bool:
        """Whether the opened problem's names leave no way to write differentials, as a parameter called dt does."""
        return self.opened is not None and "equations" not in self.as_opened

    @property
    def kept_until(self) -> str | None:
        """The opened problem's condition, if the box cannot hold it."""
        return self.opened.until if self.opened and self.has_no_lines else None

    def slots(self, kind: str) -> list[str]:
        """The start of the keys of each of the "tables" or the "known" means that has any text."""
        filled = (key.split(".") for key in self.texts if key.startswith(f"{kind}.") and self[key])
        return [f"{kind}.{i}" for i in sorted({int(i) for _, i, part in filled if part != "between"})]

    def label(self, key: str) -> str:
        match key.split("."):
            case ["value", name]:
                return self.spellings.get(name, name)
            case ["correlation", first, second]:
                return f"{first} with {second}"
            case ["state", name, part]:
                motion = part.removeprefix("diffusion[").removesuffix("]")
                words = FIELD_LABELS.get(part) or f"Diffusion on {self.motions[int(motion)]}"
                return f"{words} of {self.spellings.get(name, name)}"
            case [("tables" | "known") as kind, index, part]:
                slot = f"{'table' if kind == 'tables' else 'known mean'} {int(index) + 1}"
                return f"Name of {slot}" if part == "name" else f"{FIELD_LABELS[part]} of {slot}"
        return FIELD_LABELS.get(key, "")

    def describe(self, fault: Fault) -> str:
        """A fault's message, after the label of its field."""
        label = "" if fault.missing else self.label(fault.key)
        return f"{label}: {fault.message}" if label else fault.message

    def vouch(self) -> None:
        """Take the exact value to hold for the equations as they now stand."""
        self._vouched = self.mathematics()

    @property
    def reference_lapsed(self) -> bool:
        return bool(self["reference"]) and self._vouched != self.mathematics()

    def content(self) -> object:
        """All that the problem depends on."""
        return self.mathematics(), [self[key] for key in NOT_MATHEMATICS], self.reference_lapsed

    def mathematics(self) -> dict[str, str]:
        """All that the exact value depends on."""
        return {key: self[key] for key in self.texts if key not in NOT_MATHEMATICS and self[key] != _default(key)}


def is_field(key: str, text: object) -> bool:
    """Whether a draft can hold this text under this key. A link may bring anything."""
    if not (isinstance(text, str) and _KEY.fullmatch(key)):
        return False
    return not _default(key) or text in ("", *_CHOICES[key.rpartition(".")[2]])


def _default(key: str) -> str:
    return "" if key.startswith("value.") else _CHOICES.get(key.rpartition(".")[2], ("",))[0]


def _motions(problem: Problem) -> tuple[str, ...]:
    """The names that the lines give to the motions."""
    parsed = parse_equations(problem.equations)
    written = motion_names(parsed.names, problem.state_names, problem.noises)
    return parsed.motions or tuple(name[1:] for name in written or (f"dW{k + 1}" for k in range(problem.noises)))


def _idle(problem: Problem) -> tuple[str, ...]:
    used = parse_equations(problem.equations).used
    names = (*problem.parameters, *(name for name, _ in problem.equations.definitions))
    return tuple(name for name in map(canonical, names) if name not in used)
