"""What each formula depends on, through definitions too, and whether it may.

Everything here is measured on the trees, before any definition is substituted, so a small file cannot cost much.
"""

import graphlib
from collections.abc import Collection, Mapping
from typing import NamedTuple

from trcv.formulas.syntax.advice import AT_AN_EXIT, UNTIL
from trcv.formulas.syntax.parser import Formula, Names, Node, walk
from trcv.formulas.syntax.tokens import Source
from trcv.problems import limits
from trcv.problems.reading.fields import field_error

_EXTRA_STATE = "For an integral so far, add a state that starts at 0, with the integrand as its drift."
_RUNNING = (
    "For the {0} of x so far, add its distance D from x as a state: D starts at 0, has the terms of dx{1}, and a lower "
    'bound 0 with at_lower = "reflect". That {0} is then x {2} D.'
)
# What to write in place of each path function, where it is wanted before the path has ended.
_SO_FAR = {
    "integral": _EXTRA_STATE,
    "average": f"{_EXTRA_STATE} Divided by t, it is the average so far.",
    "path_max": _RUNNING.format("maximum", " with their signs changed", "+"),
    "path_min": _RUNNING.format("minimum", "", "-"),
    "ever": AT_AN_EXIT,
    "first_time": AT_AN_EXIT,
    "at": "Before the end, a formula sees only the present state, and a start as in x(0).",
    "": "A formula that is read on the way sees only the present. If it is a number of its own, give it a value.",
}


def in_order(named: Mapping[str, str], formulas: Mapping[str, Formula], names: Names) -> dict[str, str]:
    """``named``, which maps a name to the field of its formula, with each name after those that it uses."""
    uses = {
        name: {node.text: node for node in walk(formulas[field].tree) if node.kind == "name" and node.text in named}
        for name, field in named.items()
    }
    try:
        return {name: named[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        user, used, *_ = cycle = error.args[1][::-1]
    circle = " needs ".join(names.spellings[name] for name in cycle[:8]) + " …" * (len(cycle) > 8)
    message = f"This cannot depend on '{names.spellings[used]}', as that goes in a circle: {circle}. Break the circle."
    raise formulas[named[user]].source.error(message, uses[user][used].position)


class _Traits(NamedTuple):
    """Of a piece of a formula, with its definitions written out."""

    size: int = 1
    depth: int = 1
    varying: Node | None = None  # the first part that changes along a path
    path: Node | None = None  # the first path function, or definition that holds one
    is_condition: bool = False


def check(
    formulas: Mapping[str, Formula],
    named: Mapping[str, str],
    names: Names,
    varying: Collection[str],
    fixed: Collection[str],
) -> frozenset[str]:
    """Refuse what a field may not use, and return the fields that hold a path function.

    ``named`` comes from ``in_order``. The ``varying`` names change along a path, and the ``fixed`` fields must not.
    """
    checker, paths, total = _Checker(names, varying), set(), 0
    defined = {field: name for name, field in named.items() if field.startswith("definitions.")}
    for field in {**defined, **formulas}:
        source, tree = formulas[field][:2]
        traits = checker.traits(tree, source)
        if field in defined:
            checker.definitions[defined[field]] = traits
        elif traits.path and field != "payoff" and not field.startswith("known."):
            message = f"{checker.path_words(traits.path)} reads the whole path, so only the payoff can use it."
            raise source.error(f"{message} {checker.so_far(traits.path)}", traits.path.position)
        if field == "until":
            checker.require_conditions((tree,), [traits], source, "until takes a condition")
        if field in fixed:
            checker.require_fixed(traits, source, "This")
        if traits.path:
            paths.add(field)
        if (total := total + traits.size) > limits.TOTAL_SIZE:
            message = f"Written out in full, the formulas have more than {limits.TOTAL_SIZE:,} parts. Simplify them."
            raise field_error(source.field, message)
    return frozenset(paths)


class _Checker:
    def __init__(self, names: Names, varying: Collection[str]) -> None:
        self.spellings, self.varying = names.spellings, varying
        self.definitions: dict[str, _Traits] = {}

    def traits(self, node: Node, source: Source) -> _Traits:
        if node.kind == "name":
            return self._name(node, source)
        parts = [self.traits(child, source) for child in node.children]
        varying = next((part.varying for part in parts if part.varying), None)
        path = next((part.path for part in parts if part.path), None)
        if node.kind in ("dates", "count"):
            if path and self.so_far(path) == AT_AN_EXIT:
                raise source.error(f"A date is the same for all paths. {AT_AN_EXIT}", path.position)
            self.require_fixed(_Traits(varying=varying), source, "A date")
            return _Traits(sum(part.size for part in parts if part.size > 3))  # a long list of plain dates is cheap
        if node.kind in ("and", "or", "not"):
            rule = (
                "An indicator takes a condition"
                if (node.kind, len(parts)) == ("and", 1)
                else f"'{node.kind}' takes conditions"
            )
            self.require_conditions(node.children, parts, source, rule)
        is_condition = node.kind in ("compare", "and", "or", "not")
        if node.kind == "if":
            is_condition = parts[1].is_condition and parts[2].is_condition
        if node.kind == "path":
            if path:
                message = f"{self.path_words(path)} reads the whole path, so it cannot stand inside {node.text}."
                raise source.error(f"{message} {self.so_far(path)}", path.position)
            if node.text in ("ever", "first_time"):
                self.require_conditions(node.children[:1], parts, source, f"{node.text} takes a condition")
            varying, path, is_condition = node, node, node.text == "ever"
        if node.kind == "final":
            path, is_condition = path or node, parts[0].is_condition
        # mod(a, b) holds a and b twice once it is built, and a < b < c holds b twice.
        twice = (node.kind, node.text) == ("call", "mod") or (node.kind == "compare" and len(parts) > 2)
        size = 1 + (1 + twice) * sum(part.size for part in parts)
        if size > limits.SIZE:
            message = f"Written out in full, this has more than {limits.SIZE:,} parts. Simplify it or its definitions."
            raise source.error(message, node.position)
        return _Traits(size, 1 + max((part.depth for part in parts), default=0), varying, path, is_condition)

    def _name(self, node: Node, source: Source) -> _Traits:
        if (inner := self.definitions.get(node.text)) is None:
            return _Traits(varying=node if node.text in self.varying else None)
        if inner.depth > limits.DEFINITION_DEPTH:
            message = f"Written out in full, this definition is nested more than {limits.DEFINITION_DEPTH} deep."
            raise source.error(f"{message} Simplify it.", node.position)
        return inner._replace(depth=inner.depth + 1, varying=inner.varying and node, path=inner.path and node)

    def path_words(self, node: Node) -> str:
        if node.kind == "final":
            return "A value at T"
        return node.text if node.kind == "path" else f"The definition '{self.spellings[node.text]}'"

    def so_far(self, node: Node) -> str:
        """The advice on a path function, or on a definition that holds one, that is read too early."""
        while node.kind == "name":
            node = self.definitions[node.text].path or node._replace(kind="final")
        return _SO_FAR[node.text if node.kind == "path" else ""]

    def require_fixed(self, traits: _Traits, source: Source, subject: str) -> None:
        if node := traits.varying:
            name = node.text if node.kind == "path" else self.spellings[node.text]
            advice = " For a formula of time or the states, use [definitions]." * source.field.startswith("parameters.")
            advice = f" {UNTIL}" if source.field == "horizon" else advice
            raise source.error(
                f"{subject} cannot depend on '{name}'. Use numbers and parameters.{advice}", node.position
            )

    def require_conditions(self, nodes: tuple[Node, ...], parts: list[_Traits], source: Source, rule: str) -> None:
        for node, part in zip(nodes, parts, strict=False):
            if not part.is_condition:
                message = f"{rule}, and this is a number. Compare it, as in x > 0, and join comparisons with and or or."
                raise source.error(message, node.position)
