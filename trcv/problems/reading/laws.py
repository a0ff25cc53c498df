"""Starts and parameters that are drawn once for each path, as in ``normal(1, 0.5)``.

Each becomes an ordinary formula of a variate that has no arguments: 1 + 0.5 v, where v is standard normal. As a number
the variate stands for its median, so a problem's numbers are those of a middling path.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy

from trcv.formulas import numeric
from trcv.formulas.expansion import Expansion
from trcv.formulas.special import NormalCdf
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import parse
from trcv.formulas.syntax.tokens import BRACKETS, Source, Token, tokenize
from trcv.formulas.syntax.tree import Formula, Names, Node, walk
from trcv.problems import limits


class Law(NamedTuple):
    """A family of distributions.

    Attributes:
        arguments: What each of its numbers means.
        example: Its arguments in a message.
        median: That of its variate.
        variate: The variate, as a rising function of a standard normal number.
    """

    arguments: tuple[str, ...]
    example: str
    median: float
    variate: Callable[[sympy.Expr], sympy.Expr]


LAWS = {
    "normal": Law(("mean", "standard deviation"), "1, 0.5", 0.0, lambda z: z),
    "uniform": Law(("lower end", "upper end"), "0, 1", 0.5, NormalCdf),
    "lognormal": Law(("log-mean", "log-standard deviation"), "0, 0.2", 0.0, lambda z: z),
    "exponential": Law(("rate",), "2", math.log(2), lambda z: -sympy.log(NormalCdf(-z))),
}
LAW = re.compile(rf"(?i)({'|'.join(LAWS)})\s*\(")


class Draw(NamedTuple):
    """One start or parameter that is drawn. No name of a user's can be that of its ``variate``."""

    law: str
    arguments: tuple[Node, ...]
    variate: str


def may_be_drawn(field: str) -> bool:
    """Whether a field is a parameter or a start."""
    return field.startswith("parameters.") or (field.startswith("state.") and field.endswith(".initial"))


def parse_drawn(source: Source, names: Names, tokens: Sequence[Token] | None = None) -> Formula:
    """``parse`` for a start or a parameter, whose whole text may be a law."""
    first = tokens[0].start if tokens else len(source.text) - len(source.text.lstrip())
    if not (found := LAW.match(source.text, first)) or canonical(found[1]) in names.spellings:
        return parse(source, names, tokens)
    tokens, law = tokens or tokenize(source), found[1].lower()
    parts, meanings = list(_arguments(tokens[1:])), LAWS[law].arguments
    usage = f"{law}({LAWS[law].example})"
    if sum(map(len, parts)) != len(tokens) - 3:
        message = f"A law stands alone, as in {usage}. To compute with it, make it a parameter of its own."
        raise source.error(message, first)
    if len(parts) != len(meanings) or min(map(len, parts)) == 1:
        raise source.error(f"{law} takes its {' and its '.join(meanings)}, as in {usage}.", first)
    arguments = [parse(source, names, part) for part in parts]
    doubts = tuple(doubt for argument in arguments for doubt in argument.doubts)
    return Formula(source, Node("law", first, law, tuple(argument.tree for argument in arguments)), tokens, doubts)


def _arguments(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """The tokens of each argument in the bracket that ``tokens`` begin with, and an end in place of its comma."""
    depth, first = 0, 1
    for place, token in enumerate(tokens):
        depth += (token.kind in BRACKETS) - (token.kind in BRACKETS.values())
        if depth == 0 or (depth == 1 and token.kind == ","):
            yield [*tokens[first:place], Token("end", "", token.start)]
            first = place + 1
        if depth == 0:
            return


def name_the_drawn(formulas: dict[str, Formula], states: Sequence[str], expansion: Expansion) -> dict[str, str]:
    """Add a parameter for each drawn member or start that a formula reads, and return their fields by name."""
    named: dict[str, str] = {}
    while name := next((name for name in expansion.drawn if name not in named), None):  # writing one out may add more
        named[name] = f"parameters.{name}"
        formulas[named[name]] = expansion.written_out(*expansion.drawn[name])
    for state in states:
        if (name := f"{canonical(state)}(0)") in named:
            start = formulas[f"state.{state}.initial"]
            formulas[f"state.{state}.initial"] = start._replace(tree=Node("name", start.tree.position, name))
    return named


def write_out(formulas: dict[str, Formula]) -> dict[str, Draw]:
    """Replace each law by the formula of its variate, and return the draws by field."""
    draws = {}
    for field, formula in formulas.items():
        if formula.tree.kind == "law":
            draws[field] = Draw(formula.tree.text, formula.tree.children, f"~{field}")
            formulas[field] = formula._replace(tree=_value(draws[field], formula.tree.position))
            if len(draws) > limits.DRAWS:
                message = f"A problem may draw {limits.DRAWS} starts and parameters. Fix some of them."
                raise formula.source.error(message, formula.tree.position)
    return draws


def _value(draw: Draw, position: int) -> Node:
    def node(kind: str, *children: Node, text: str = "") -> Node:
        return Node(kind, position, text, children)

    variate, first, last = node("name", text=draw.variate), draw.arguments[0], draw.arguments[-1]
    if draw.law == "exponential":
        return node("product", variate, node("reciprocal", first))
    width = node("sum", last, node("negative", first)) if draw.law == "uniform" else last
    value = node("sum", first, node("product", width, variate))
    return node("call", value, text="exp") if draw.law == "lognormal" else value


def random_fields(
    draws: Mapping[str, Draw], formulas: Mapping[str, Formula], named: Mapping[str, str], fixed: Collection[str]
) -> tuple[str, ...]:
    """The parameters and starts that differ from path to path, each after those that it uses.

    ``named`` gives the field of each name, in such an order. Any other of the ``fixed`` fields must be the same on all
    paths, and so must every date.
    """
    if not (random := {draw.variate for draw in draws.values()}):
        return ()

    def random_part(tree: Node) -> Node | None:
        return next((node for node in walk(tree) if node.kind == "name" and node.text in random), None)

    for name, field in named.items():
        if random_part(formulas[field].tree):
            random.add(name)
    found = []
    for field in dict.fromkeys([*named.values(), *formulas]):
        source, tree, *_ = formulas[field]
        if may_be_drawn(field):
            found += [field] if random_part(tree) else []
            continue
        dates = [node for node in walk(tree) if node.kind in ("dates", "count")]
        if part := next(filter(None, map(random_part, [tree] if field in fixed else dates)), None):
            advice = " For a random time to end at, use until, as in until t >= d." * (field == "horizon")
            subject = "This" if field in fixed else "A date"
            raise source.error(
                f"{subject} must be the same on all paths, so it cannot be random.{advice}", part.position
            )
    return tuple(found)


def check_arguments(draw: Draw, formula: Formula, scope: numeric.Scope) -> None:
    """Refuse numbers that give no distribution. One without any spread is allowed, so that a sweep can begin there."""
    source, position, meaning = formula.source, formula.tree.position, LAWS[draw.law].arguments[-1]
    first, last = (numeric.evaluate(draw.arguments[place], source, scope) for place in (0, -1))
    if draw.law == "uniform":
        if last < first:
            raise source.error(f"The {meaning}, {last:g}, is below the lower one, {first:g}. Swap them.", position)
    elif last < 0 or (last == 0 and draw.law == "exponential"):
        raise source.error(f"The {meaning} must be positive, and it is {last:g}. Change it.", position)
