"""The problem that a draft makes, or why it makes none."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from trcv.dashboard.editor.draft import NOT_MATHEMATICS, Fault
from trcv.dashboard.editor.outline import Outline
from trcv.dashboard.editor.spreadsheet import read_points
from trcv.errors import ProblemError, did_you_mean
from trcv.formulas.functions import SPELLINGS
from trcv.formulas.syntax.advice import at_a_time, has_advice, run_together, unknown_name
from trcv.formulas.syntax.idioms import idiom_error
from trcv.formulas.syntax.names import GREEK, canonical
from trcv.formulas.syntax.tokens import Source
from trcv.formulas.syntax.tree import Names
from trcv.problems import Problem, limits
from trcv.problems.reading.keys import KNOWN_KEYS, STATE_KEYS
from trcv.problems.translation import Translation, translate, without_offer
from trcv.reports.words import listing

_NAMED_AT_MOST, _HINTS_AT_MOST = 12, 3
_SLOT_PARTS = {"tables": ("name", "points"), "known": tuple(KNOWN_KEYS)}


def assemble(outline: Outline) -> Problem | Fault:
    """Until its mathematics is edited, a draft is the very problem that it opened with."""
    draft = outline.draft
    if draft.opened and draft.mathematics() == draft.as_opened:
        data = draft.opened.to_dict()
    elif fault := _fault_of_the_box(outline) or _fault_of_a_slot(outline) or _missing(outline):
        return fault
    else:
        data = _data(outline)
    data |= {key: outline[key] or None for key in NOT_MATHEMATICS}
    try:
        return Problem.from_dict(data | {"reference": None} if draft.reference_lapsed else data)
    except ProblemError as error:
        return _placed(outline, error)


def offer(outline: Outline, fault: Fault) -> Translation | None:
    """The box's lines in trcv's notation, if those make a problem, or mend a fault and lack only values."""
    draft = outline.draft
    if not (found := translate(draft["equations"])):
        return None
    texts, spellings = draft.texts | {"equations": found.lines}, dict(draft.spellings)
    outcome = assemble(Outline(dataclasses.replace(draft, texts=texts, spellings=spellings)))
    return found if isinstance(outcome, Problem) or (outcome.missing and not fault.missing) else None


def _data(outline: Outline) -> dict[str, Any]:
    draft, opened, definitions = outline.draft, outline.draft.opened, outline.definitions
    data: dict[str, Any] = {key: outline[key] or None for key in ("horizon", "payoff")}
    if data["horizon"] == "T" and not draft["horizon"]:
        data["horizon"] = None
    data |= {key: {} for key in ("parameters", "definitions", "tables", "known")}
    data["interpretation"] = "stratonovich" if outline.has_circles else outline["interpretation"]
    data["state"] = {outline.spelled(state): _state(outline, state) for state in outline.states}
    if not any(any(table.values()) for table in data["state"].values()):
        data["state"] = None
    for name in outline.names:
        data["definitions" if name in definitions else "parameters"][outline.spelled(name)] = outline[f"value.{name}"]
    for slot in draft.slots("tables"):
        points = read_points(outline[f"{slot}.points"])._asdict()
        data["tables"][outline[f"{slot}.name"].strip()] = points | {"between": outline[f"{slot}.between"]}
    for slot in draft.slots("known"):
        data["known"][outline[f"{slot}.name"].strip()] = {key: outline[f"{slot}.{key}"] for key in KNOWN_KEYS}
    if {outline[key] for key in outline.correlation_keys()} - {"0", ""}:
        data["correlation"] = matrix = [["1"] * len(draft.motions) for _ in draft.motions]
        for (k, j), key in zip(itertools.combinations(range(len(matrix)), 2), outline.correlation_keys(), strict=True):
            matrix[k][j] = matrix[j][k] = outline[key] or "0"
    if opened and not opened.equations.lines and draft["equations"] == draft.as_opened.get("equations"):
        # Drifts and diffusions keep their own text, and so their warnings, until the lines are edited.
        for name, state in opened.to_dict()["state"].items():
            data["state"][name] |= {key: state[key] for key in ("drift", "diffusion")}
    elif not draft.has_no_lines:
        data["equations"] = draft["equations"]
    if opened and "equations" not in data:
        data["until"] = opened.until
    return data


def _state(outline: Outline, state: str) -> dict[str, Any]:
    texts = {key.rpartition(".")[2]: outline[key] or None for key in outline.state_keys(state)}
    diffusion = [texts.pop(key) or "0" for key in list(texts) if key not in STATE_KEYS]
    return texts | {"drift": texts["drift"] or "0", "diffusion": diffusion} if diffusion else texts


def _fault_of_the_box(outline: Outline) -> Fault | None:
    if len(outline.draft["equations"]) > limits.TOTAL_FORMULA_LENGTH:
        return Fault("equations", f"The text has more than {limits.TOTAL_FORMULA_LENGTH:,} characters, the limit.")
    if outline.paper.fault:
        return _placed(outline, outline.paper.source.error(*outline.paper.fault))
    if outline.error:
        return _idiom(outline) or _placed(outline, outline.error)
    if not outline.states:
        return Fault("equations", "Type or paste the equations, one for each state.", ("equations",))
    return None


def _idiom(outline: Outline) -> Fault | None:
    """The advice on notation such as inf{t : …}, whose words would otherwise be asked for as names."""
    sources = [Source(outline[key], key) for key in (*outline.formula_keys(), *map("value.{}".format, outline.names))]
    for source in (outline.paper.source, *sources):
        if error := idiom_error(source, outline.own):
            return Fault(source.field, str(error).removeprefix(f"{source.field}: "))
    return None


def _fault_of_a_slot(outline: Outline) -> Fault | None:
    for kind in _SLOT_PARTS:
        seen = set()
        for slot in outline.draft.slots(kind):
            if (name := outline[f"{slot}.name"].strip()) and name in seen:
                return Fault(f"{slot}.name", f"Two are called {name}. Rename one of them.")
            seen.add(name)
            try:
                if points := outline[f"{slot}.points"]:
                    read_points(points)
            except ProblemError as error:
                return Fault(f"{slot}.points", str(error))
    return None


def _missing(outline: Outline) -> Fault | None:
    draft = outline.draft
    starts = [
        state
        for state in outline.states
        if (key := f"state.{state}.initial") not in outline.stated and not outline[key]
    ]
    values = [name for name in outline.names if not outline[f"value.{name}"]]
    parts = (f"{slot}.{part}" for kind in _SLOT_PARTS for slot in draft.slots(kind) for part in _SLOT_PARTS[kind])
    slots = [key for key in (*parts, "payoff") if not outline[key] and key not in outline.stated]
    kinds = {"the start of": starts, "a value for": values, "a table for": outline.missing_tables}
    wanted = [f"{words} {_listed(outline, names)}" for words, names in kinds.items() if names]
    wanted += [f"the {draft.label(key).lower()}" for key in slots]
    if not wanted:
        return None
    keys = (*map("state.{}.initial".format, starts), *map("value.{}".format, values), *slots)
    sentences = [f"Still missing: {'; '.join(wanted)}.", *itertools.islice(_hints(outline, values), _HINTS_AT_MOST)]
    return _idiom(outline) or Fault("equations", " ".join(sentences), keys or ("tables",))


def _listed(outline: Outline, names: list[str]) -> str:
    more = [f"{len(names) - _NAMED_AT_MOST} more"] * (len(names) > _NAMED_AT_MOST)
    return listing([*map(outline.spelled, names[:_NAMED_AT_MOST]), *more])


def _hints(outline: Outline, values: list[str]) -> Iterator[str]:
    """A missing name may be a slip, or something that is not a number."""
    given = {name: outline.spelled(name) for name in sorted(outline.own)}
    for name in outline.missing_tables[:1]:
        yield f"If {name} has a formula, add a line such as {name}(x) = x^2. If it is a number, leave its bracket out."
    for name in (name for name in values if name not in GREEK.values()):
        typed, is_called = outline.spelled(name), any(use.called for use in outline.used[name])
        alike = [*(SPELLINGS if is_called else ()), *filter(str.isalpha, given.values())]
        if advice := at_a_time(typed, Names(given, timed=frozenset(outline.states))) * (not typed.endswith("_T")):
            yield advice
        elif has_advice(name, is_called):
            yield unknown_name(typed, is_called, Names(given))
        elif factors := _factors(typed, given | {other: other for other in values if other != name}, outline.states):
            yield f"If {typed} is a product, write {' '.join(factors)}."
        elif len(name) > 2 and (slip := did_you_mean(typed, alike)):
            yield f"There is no {typed} yet.{slip}"
        elif is_called and len(name) > 1:
            yield f"With a value, {typed} multiplies its bracket. If it is a table, add it under Tables."


def _factors(typed: str, names: dict[str, str], states: list[str]) -> list[str]:
    """r and T for rT, or μ and S for μS, where the first may be a letter that is used nowhere else."""
    factors = run_together(typed, {canonical(typed[0]): typed[0], "T": "T"} | names)
    return factors if factors[1:] and {*map(canonical, factors)} & {*states, "T"} else []


def _placed(outline: Outline, error: ProblemError) -> Fault:
    """The error under the field that holds its text."""
    at, draft = error.field or "", outline.draft
    match at.split(".", 1):
        case ["parameters" | "definitions", name]:
            key = f"value.{canonical(name)}"
        case ["state", rest] if f"state.{canonical(rest)}" in outline.state_keys(canonical(rest.partition(".")[0])):
            key = f"state.{canonical(rest)}"
        case [("tables" | "known") as kind, rest]:
            slots = {outline[f"{slot}.name"].strip(): slot for slot in draft.slots(kind)}
            name, _, part = rest.partition(".")
            if rest not in slots and name in slots:
                key = f"{slots[name]}.{'points' if kind == 'tables' else part}"
            else:
                key = f"{slots.get(rest, f'{kind}.0')}.name"
        case [entry] if entry.startswith("correlation["):
            pair = sorted(map(int, entry.removeprefix("correlation[").removesuffix("]").split("][")))
            key = ".".join(["correlation", *(draft.motions[k] for k in pair)])
        case ["state" | "parameters" | "definitions", *_]:
            key = "equations"
        case _:
            key = at
    return Fault(key, without_offer(error).removeprefix(f"{at}: "))
