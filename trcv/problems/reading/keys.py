"""The keys of a problem, in one table that reading, writing, parsing and the error messages all follow."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from trcv.errors import did_you_mean
from trcv.formulas.syntax.limits import NAME_LENGTH
from trcv.formulas.syntax.tokens import Source
from trcv.formulas.tables import Table
from trcv.problems import limits
from trcv.problems.reading import fields
from trcv.problems.reading.fields import field_error, plain_value

Wall = Literal["clamp", "reflect", "absorb"]


@dataclass(frozen=True)
class State:
    """One state's equation, with its formulas as they were typed.

    Attributes:
        name: What the formulas call it.
        initial: Its value at time 0, or the law that it is drawn from.
        drift: What multiplies dt.
        diffusion: What multiplies each dW.
        lower: Its lower bound, or None.
        upper: Its upper bound, or None.
        at_lower: What its lower bound does to a path.
        at_upper: What its upper bound does to a path.
    """

    name: str
    initial: str
    drift: str
    diffusion: tuple[str, ...]
    lower: str | None = None
    upper: str | None = None
    at_lower: Wall = "clamp"
    at_upper: Wall = "clamp"


@dataclass(frozen=True)
class Known:
    """A quantity whose mean is known exactly, for use as a control variate.

    Attributes:
        name: What results call it.
        formula: A formula like the payoff.
        mean: Its expectation, as a formula of the parameters.
    """

    name: str
    formula: str
    mean: str


class Key(NamedTuple):
    read: Callable[[Any, str], Any]  # takes the value given and its field's name, and returns what is kept
    write: Callable[[Any], Any] = lambda kept: kept  # the way back; None leaves the key out
    required: bool = False
    default: Any = None
    varies: bool | None = None  # whether its formulas may use time and the states; None if it holds no formulas
    synonyms: tuple[str, ...] = ()  # what other tools call it, too unlike our name for a match by spelling


def check_keys(table: Mapping[str, Any], keys: Mapping[str, Key], prefix: str = "") -> None:
    for name in map(str, table):
        if name not in keys:
            meant = next((known for known, key in keys.items() if name.lower() in key.synonyms), name)
            advice = did_you_mean(meant, keys) or f" The keys are {', '.join(keys)}."
            raise field_error(prefix + name[:NAME_LENGTH], f"Unknown key.{advice}")
    for name, key in keys.items():
        if key.required and table.get(name) is None:
            raise field_error(prefix + name, "This key is missing. Add it.")


def read_keys(table: Mapping[str, Any], keys: Mapping[str, Key], prefix: str = "") -> dict[str, Any]:
    """The checked value of every key, from plain data."""
    check_keys(table, keys, prefix)
    return {
        name: key.default if table.get(name) is None else key.read(table[name], prefix + name)
        for name, key in keys.items()
    }


def write_keys(kept: Mapping[str, Any], keys: Mapping[str, Key]) -> dict[str, Any]:
    """The plain data that ``read_keys`` turns into ``kept``."""
    table = {name: key.write(kept[name]) for name, key in keys.items() if kept[name] is not None}
    return {name: value for name, value in table.items() if value is not None}


def formulas_in(holder: object, keys: Mapping[str, Key], prefix: str = "") -> Iterator[tuple[Source, bool]]:
    """Each formula among the attributes of ``holder``, and whether it may use time and the states."""
    for name, key in keys.items():
        if key.varies is not None:
            yield from ((source, key.varies) for source in _sources(getattr(holder, name), prefix + name))


def _sources(texts: str | tuple | None, field: str) -> Iterator[Source]:
    if isinstance(texts, str):
        yield Source(texts, field)
    else:
        for index, entry in enumerate(texts or ()):
            yield from _sources(entry, f"{field}[{index}]")


def _read_states(value: Any, field: str) -> tuple[State, ...]:
    if isinstance(value, list | tuple) and all(isinstance(state, State) for state in value):
        fields.check_distinct({field: [state.name for state in value]})
        value = _write_states(value) or {}
    return tuple(State(name, **kept) for name, kept in _read_each(value, field, STATE_KEYS, limits.STATES))


def _read_each(value: Any, field: str, keys: Mapping[str, Key], limit: int) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, table in fields.read_names(value, field, limit).items():
        if not isinstance(table, Mapping):
            raise field_error(
                f"{field}.{name}", f"Each has a heading of its own, such as [{field}.X], with its keys below."
            )
        yield name, read_keys(table, keys, f"{field}.{name}.")


def check_states(states: Sequence[State], has_lines: bool) -> None:
    """Refuse keys of the states that do not go together."""
    for state, key in itertools.product(states, ("drift", "diffusion")):
        if has_lines and getattr(state, key) is not None:
            message = "The equations take the place of every drift and diffusion. Remove this key, or the equations."
            raise field_error(f"state.{state.name}.{key}", message)
        if not has_lines and getattr(state, key) is None:
            raise field_error(f"state.{state.name}.{key}", "This key is missing. Add it, or give equations.")
    for state, side in itertools.product(states, ("lower", "upper")):
        if getattr(state, f"at_{side}") != "clamp" and getattr(state, side) is None:
            raise field_error(f"state.{state.name}.at_{side}", f"There is no {side} bound. Add one, as in {side} = 0.")
    longest = max(states, key=lambda state: len(state.diffusion or ()))
    for state in () if has_lines else states:
        if len(state.diffusion) < len(longest.diffusion):
            raise field_error(
                f"state.{state.name}.diffusion",
                f"Give one formula for each Brownian motion: {longest.name} has {len(longest.diffusion)}, and "
                f"{state.name} has {len(state.diffusion)}. Write 0 for a motion that does not drive {state.name}.",
            )


def sharing_one_motion(states: Sequence[State]) -> list[State]:
    """The noisy states, if several share the only motion and not all of them say so with a list."""
    noisy = [state for state in states if state.diffusion and not re.fullmatch(r"[-+0.\s]+", state.diffusion[0])]
    return noisy if len(noisy) > 1 and any(isinstance(state.diffusion, fields.Unlisted) for state in noisy) else []


def _write_states(states: Sequence[State]) -> dict[str, Any] | None:
    tables = {state.name: write_keys(vars(state), STATE_KEYS) for state in states}
    for state in sharing_one_motion(states):  # as lists, these would lose their warning
        tables[state.name]["diffusion"] = state.diffusion[0]
    return tables or None


def _read_tables(value: Any, field: str) -> tuple[Table, ...]:
    tables: list[Table] = []
    for name, kept in _read_each(value, field, TABLE_KEYS, limits.TABLES):
        x, y, prefix = kept["x"], kept["y"], f"{field}.{name}"
        if len(x) != len(y):
            message = f"There are {len(y):,} numbers here and {len(x):,} in x. Give one y for each x"
            raise field_error(f"{prefix}.y", f"{message}, and write decimals with a point.")
        if len(falls := np.flatnonzero(x[1:] <= x[:-1])):
            i = falls[0] + 1
            message = (
                f"x must increase, but {x[i]:.12g} follows {x[i - 1]:.12g}. Sort the points, and give each x once."
            )
            raise field_error(
                f"{prefix}.x[{i}]", message + ' For jumps, write between = "steps".' * bool(x[i] == x[i - 1])
            )
        tables.append(Table(name, **kept))
        if sum(len(table.x) for table in tables) > limits.TABLE_POINTS:
            raise field_error(prefix, f"The tables have more than {limits.TABLE_POINTS:,} points in all, the limit.")
    return tuple(tables)


def _write_each(named: Sequence[Table | Known], keys: Mapping[str, Key]) -> dict[str, Any] | None:
    return {each.name: write_keys(vars(each), keys) for each in named} or None


def _read_known(value: Any, field: str) -> tuple[Known, ...]:
    return tuple(Known(name, **kept) for name, kept in _read_each(value, field, KNOWN_KEYS, limits.KNOWN))


def _choice(*known: str, synonyms: tuple[str, ...] = ()) -> Key:
    """One of some words. The first is the default, which a file leaves out."""
    read = partial(fields.read_choice, known=known)
    return Key(read, lambda word: None if word == known[0] else word, default=known[0], synonyms=synonyms)


def _write_pairs(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any] | None:
    return dict(pairs) or None


TABLE_KEYS = {
    "x": Key(fields.read_column, np.ndarray.tolist, required=True, synonyms=("t", "time", "times")),
    "y": Key(fields.read_column, np.ndarray.tolist, required=True, synonyms=("value", "values")),
    "between": _choice("linear", "steps", synonyms=("interpolation", "kind", "method")),
}
KNOWN_KEYS = {
    "formula": Key(fields.read_formula, required=True, varies=True, synonyms=("payoff", "g", "control")),
    "mean": Key(
        fields.read_formula, plain_value, required=True, varies=False, synonyms=("exact", "reference", "value")
    ),
}
STATE_KEYS = {
    "initial": Key(fields.read_formula, plain_value, varies=False, synonyms=("x0", "start")),
    "drift": Key(fields.read_formula, varies=True, synonyms=("mu",)),
    "diffusion": Key(fields.read_diffusion, list, varies=True, synonyms=("sigma", "volatility")),
    "lower": Key(fields.read_bound, plain_value, varies=False, synonyms=("min",)),
    "upper": Key(fields.read_bound, plain_value, varies=False, synonyms=("max",)),
    "at_lower": _choice("clamp", "reflect", "absorb", synonyms=("boundary", "reflect", "absorb")),
    "at_upper": _choice("clamp", "reflect", "absorb"),
}
# In the order of a saved file. Study files are told apart by this order and by what is written, so both must stay.
PROBLEM_KEYS = {
    "name": Key(partial(fields.read_text, limit=limits.TITLE_LENGTH), default="Untitled problem", synonyms=("title",)),
    "description": Key(partial(fields.read_text, limit=limits.DESCRIPTION_LENGTH), lambda s: s or None, default=""),
    "horizon": Key(fields.read_formula, plain_value, varies=False, synonyms=("t", "maturity")),
    "payoff": Key(fields.read_formula, varies=True, synonyms=("f",)),
    "until": Key(fields.read_formula, varies=True, synonyms=("stop", "exit", "stopping")),
    "interpretation": _choice("ito", "stratonovich")._replace(default=None),  # if none is given, the equations say
    "correlation": Key(fields.read_matrix, plain_value, varies=False),
    "reference": Key(fields.read_number, synonyms=("exact",)),
    "equations": Key(fields.read_equations, synonyms=("sde", "model")),
    "parameters": Key(fields.read_parameters, _write_pairs, default=()),
    "definitions": Key(partial(fields.read_formulas, limit=limits.DEFINITIONS), _write_pairs, default=()),
    "tables": Key(_read_tables, partial(_write_each, keys=TABLE_KEYS), default=()),
    "known": Key(_read_known, partial(_write_each, keys=KNOWN_KEYS), default=(), synonyms=("control", "controls")),
    "state": Key(_read_states, _write_states, default=()),
}
