"""One problem from its keys and its lines, either of which may give a start, a value, the horizon or the payoff."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from trcv.errors import did_you_mean
from trcv.formulas import numeric
from trcv.formulas.syntax.advice import NO_HORIZON
from trcv.formulas.syntax.idioms import explaining_idioms
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import parse
from trcv.formulas.syntax.tokens import Source, tokenize
from trcv.formulas.syntax.tree import Names
from trcv.problems import limits
from trcv.problems.reading import fields
from trcv.problems.reading.equations import Equations
from trcv.problems.reading.fields import field_error, number_text
from trcv.problems.reading.keys import PROBLEM_KEYS, State, check_states
from trcv.problems.reading.laws import LAW
from trcv.problems.reading.mentions import uses
from trcv.problems.reading.paper import Paper, Statement
from trcv.problems.reading.sorting import read_paper
from trcv.problems.reading.statements import DOTS

_NO_LINES = Paper(Source("", "equations"))
_FORMULA_KEYS = [key for key, spec in PROBLEM_KEYS.items() if spec.varies is not None and key != "correlation"]


def gather(content: Mapping[str, Any]) -> tuple[Equations, dict[str, float | str]]:
    """The formulas of a problem whose keys have been read, and each parameter's number or formula."""
    tables = content["tables"]
    keyed = {"state": [state.name for state in content["state"]], "tables": [table.name for table in tables]}
    keyed |= {key: list(dict(content[key])) for key in ("parameters", "definitions")}
    fields.check_distinct(keyed)
    own = {canonical(name): f"{key}.{name}" for key, names in keyed.items() for name in names}
    elsewhere, paper = "\n".join(_formulas(content)), _NO_LINES
    if content["equations"] is not None:
        states = frozenset(map(canonical, keyed["state"]))
        paper = read_paper(content["equations"], frozenset(own), states, elsewhere)
        _check_statements(paper, own)

    places: dict[str, Statement] = {}
    all_states = _states(content, paper, places)
    parameters, definitions = _values(content, paper, own, places)
    keys = {key: _key(key, content, paper, places) for key in _FORMULA_KEYS}
    keys["payoff"] = keys["payoff"] or paper.function_as_payoff
    if keys["payoff"] is None:
        raise field_error("payoff", "This key is missing. Add it, or a line such as f = x^2 among the equations.")
    if paper.endless is not None and (keys["horizon"] or not keys["until"]):
        twice = "The horizon is given twice. Remove one of the two."
        raise paper.source.error(twice if keys["until"] else f"The horizon must be finite. {NO_HORIZON}", paper.endless)
    if keys["horizon"] is None and paper.endless is None:
        keys["horizon"] = "T" if "parameters.T" in places else None if keys["until"] else "1"
    has_ranges = paper.families or DOTS.search(elsewhere) or DOTS.search(paper.source.text)
    equations = Equations(
        states=all_states,
        lines=content["equations"],
        paper=paper,
        places=tuple(places.items()),
        parameters=tuple(parameters),
        numbers=tuple((name, given) for name, given in parameters.items() if has_ranges and not isinstance(given, str)),
        derived=tuple((name, given) for name, given in parameters.items() if isinstance(given, str)),
        definitions=tuple(definitions.items()),
        tables=tuple((table.name, table.between) for table in tables),
        **{key: content[key] for key in ("known", "correlation", "interpretation")},
        **keys,  # type: ignore[arg-type]
    )
    return equations, parameters


def kept_horizon(content: Mapping[str, Any], equations: Equations) -> str | None:
    """The key horizon as a problem keeps it: the default is written down, and one that the lines give is not."""
    is_stated = "horizon" in dict(equations.places) or (content["horizon"] is None and equations.horizon == "T")
    return None if is_stated else equations.horizon


def check_horizon(data: Mapping[str, Any], content: Mapping[str, Any]) -> None:
    """A file that gives its payoff as a key has no default horizon, since it has more likely forgotten that key."""
    if data.get("horizon") is None and content["horizon"] is not None and content["payoff"] is not None:
        raise field_error("horizon", "This key is missing. Add it, or a line such as T = 2 among the equations.")


def with_values(data: Mapping[str, Any], equations: Equations, values: Mapping[str, float]) -> dict[str, Any]:
    """A problem's ``data`` with other values of parameters, each changed where it is given."""
    places, changed = dict(equations.places), dict(data)
    stated = {
        places[field].piece.right: value for name, value in values.items() if (field := f"parameters.{name}") in places
    }
    for (start, end), value in sorted(stated.items(), reverse=True):
        changed["equations"] = changed["equations"][:start] + number_text(float(value)) + changed["equations"][end:]
    if keyed := {name: value for name, value in values.items() if f"parameters.{name}" not in places}:
        changed["parameters"] = data["parameters"] | keyed
    return changed


def with_key(data: Mapping[str, Any], equations: Equations, key: str, value: Any) -> dict[str, Any]:
    """A problem's ``data`` with a key such as the payoff set, and without the statement that gave it."""
    changed = {**data, key: value}
    if statement := dict(equations.places).get(key):
        before, after = data["equations"][: statement.start], data["equations"][statement.piece.right[1] :]
        changed["equations"] = before + after.removeprefix(".")
    return changed


def _formulas(content: Mapping[str, Any]) -> Iterator[str]:
    yield from (text for key in ("parameters", "definitions") for _, text in content[key] if isinstance(text, str))
    yield from (content[key] for key in _FORMULA_KEYS if content[key])
    yield from (entry for row in content["correlation"] or () for entry in row)
    yield from (text for known in content["known"] for text in (known.formula, known.mean))
    for state in content["state"]:
        yield from filter(None, (state.initial, state.lower, state.upper, state.drift, *(state.diffusion or ())))


def _check_statements(paper: Paper, own: Mapping[str, str]) -> None:
    """Refuse what cannot be read, and a name that two statements, or a statement and a key, give."""
    if paper.fault:
        raise paper.source.error(*paper.fault)
    seen: dict[str, Statement] = {}
    for statement in paper.of_kind("equation", "value", "function", "member"):
        name, first = canonical(statement.name), seen.setdefault(canonical(statement.name), statement)
        is_state = statement.kind in ("equation", "member") and name in paper.named("equation")
        if name in own and not (is_state and own[name].startswith("state.")):
            raise paper.error(f"{statement.name} is given here and as {own[name]}. Remove one of the two.", statement)
        if (
            first is not statement
            and not (first.subscript and statement.subscript)
            and first.kind + statement.kind != "equation" * 2
        ):
            advice = " If this is the payoff, call it payoff." * (name == "f")
            raise paper.error(f"{statement.name} is given twice. Remove one of the two.{advice}", statement)
    for kinds, most in (
        (("equation",), limits.STATES),
        (("value", "function"), limits.PARAMETERS + limits.DEFINITIONS),
    ):
        if len(named := paper.named(*kinds)) > most:
            raise paper.error(
                f"There are {len(named):,} such names, and the limit is {most}.", list(named.values())[most]
            )


def _states(content: Mapping[str, Any], paper: Paper, places: dict[str, Statement]) -> tuple[State, ...]:
    """In the order of their tables if each has one, and else in that of their equations."""
    tabled = {canonical(state.name): state for state in content["state"]}
    equations, starts = paper.named("equation"), paper.named("start")
    if content["equations"] is None and not tabled:
        raise field_error(
            "state", "There is no state. Add one, with its initial value, drift and diffusion; or equations."
        )
    for name, state in tabled.items() if content["equations"] is not None else ():
        if name not in equations:
            unstarted = (each for other, each in equations.items() if other not in tabled and other not in starts)
            if stranger := next(unstarted, None):
                advice = did_you_mean(stranger.name, [state.name]) or f" Add its start, as {stranger.name}(0) = 1."
                raise paper.error(f"'{stranger.name}' is not one of the states.{advice}", stranger)
            message = f"There is no line for {state.name}. Add one that begins d{state.name} =, with 0 if it stays put."
            raise paper.source.error(message, len(paper.source.text.rstrip()))
    if not (tabled or equations):
        raise paper.source.error("There is no equation. Add one for each state, such as dx = -x dt + dW.", 0)
    states = []
    for name in tabled if tabled.keys() >= equations.keys() else equations:
        state = tabled.get(name) or State(equations[name].name, None, None, None)  # type: ignore[arg-type]
        field = f"state.{state.name}.initial"
        if name in starts and state.initial is not None:
            raise paper.error(f"This start is given here and as {field}. Remove one of the two.", starts[name])
        if name in starts:
            places[field], state = starts[name], dataclasses.replace(state, initial=paper.right(starts[name]))
        elif state.initial is None:
            line = f"{state.name}{'[i]' * (name in paper.families)}(0) = 1"
            raise field_error(
                field, "This key is missing. Add it" + f", or a line such as {line}" * bool(equations) + "."
            )
        states.append(state)
    check_states(states, has_lines=content["equations"] is not None)
    return tuple(states)


def _values(
    content: Mapping[str, Any], paper: Paper, own: Mapping[str, str], places: dict[str, Statement]
) -> tuple[dict[str, float | str], dict[str, str]]:
    """The parameters and the definitions. A stated value is a definition if it moves along a path."""
    parameters, definitions = dict(content["parameters"]), dict(content["definitions"])
    stated = paper.named("value", "function")
    if not stated:
        return parameters, definitions
    moves = paper.moving(own, dict.fromkeys(map(canonical, definitions), "t"))
    variable = {*own, *paper.names, "T"}  # the names that make a formula more than a plain number
    for name, statement in stated.items():
        if statement.kind == "function" and statement.arguments != ("t",):
            continue
        text, is_definition = paper.right(statement), name in moves or statement.kind == "function"
        places[f"{'definitions' if is_definition else 'parameters'}.{statement.name}"] = statement
        if is_definition:
            definitions[statement.name] = text
        else:
            is_plain = not (DOTS.search(text) or LAW.match(text) or any(uses(text, variable)))
            parameters[statement.name] = _number(paper, statement) if is_plain else text
    for key, named, most in (
        ("parameters", parameters, limits.PARAMETERS),
        ("definitions", definitions, limits.DEFINITIONS),
    ):
        fields.read_names(named, key, most)
    return parameters, definitions


def _number(paper: Paper, statement: Statement) -> float:
    with explaining_idioms(paper.source, (), *statement.piece.right):
        tokens = tokenize(paper.source, *statement.piece.right)
    formula = parse(paper.source, Names({name: name for name in numeric.CONSTANTS}), tokens)
    return numeric.value(formula, numeric.CONSTANTS)


def _key(key: str, content: Mapping[str, Any], paper: Paper, places: dict[str, Statement]) -> str | None:
    """The formula of a key such as the payoff."""
    if not (stated := paper.of_kind(key)):
        return content[key]
    if stated[1:] or content[key] is not None:
        where = "twice" if stated[1:] else f"here and as the key {key}"
        raise paper.error(f"The {key} is given {where}. Remove one of the two.", stated[-1])
    places[key] = stated[0]
    return paper.right(stated[0])
