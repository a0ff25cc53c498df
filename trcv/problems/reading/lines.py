"""Equations as they stand on paper, such as dS = r S dt + sigma S dW, read into drifts and diffusions.

A line's right side is an ordinary formula in which each differential is one token. It must be linear in those, and
the coefficients keep their places in the text, so that every later error can point into the line.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.expansion import Expansion
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.tokens import Source, Token
from trcv.formulas.syntax.tree import Formula, Node, walk
from trcv.problems import limits
from trcv.problems.reading.differentials import Differentials
from trcv.problems.reading.families import Row
from trcv.problems.reading.paper import EXAMPLE
from trcv.problems.reading.stated import Stated


class Lines(NamedTuple):
    formulas: dict[str, Formula]  # by the fields that would hold them: state.S.drift, state.S.diffusion[0]
    motions: tuple[str, ...]  # their names without the d, in the order of the diffusion and the correlation
    interpretation: str


def read_lines(rows: Sequence[Row], expansion: Expansion, seen: Differentials, interpretation: str | None) -> Lines:
    """The drift and the diffusion of each state. ``interpretation`` is None unless it was given."""
    reader, equations = _Reader(rows, expansion, seen), {row.name: row.equation for row in rows if row.equation}
    for row in rows:
        if row.equation:
            reader.read(row, row.equation)
    motions = reader.motions()
    formulas = {}
    for state, equation in equations.items():
        source, _, tokens, _ = equation.formula
        keys = {"t": "drift"} | {motion: f"diffusion[{k}]" for k, motion in enumerate(motions)}
        for differential, key in keys.items():
            tree = reader.terms[state].get(differential, Node("number", tokens[0].start, "0"))
            formulas[f"state.{state}.{key}"] = Formula(source, tree)
    return Lines(formulas, motions, reader.interpretation(interpretation))


def read_correlations(stated: Sequence[Stated], motions: Sequence[str], expansion: Expansion) -> dict[str, Formula]:
    """The entries of the correlation matrix that the lines give, by field."""
    entries: dict[tuple[int, int], Formula] = {}
    values = {int(number) for motion in motions for number in re.findall("[0-9]{1,9}", motion)}
    for each in stated:
        source, start = each.formula.source, each.statement.start
        own: dict[tuple[int, int], Formula] = {}
        for indices, _ in each.each(expansion, values):
            pair = [expansion.written_out(Formula(source, node), indices).tree.text[1:] for node in each.left]
            if not set(pair) <= set(motions) and not each.free:
                message = (
                    f"There is a correlation of {' with '.join(pair)}, but the equations have {', '.join(motions)}."
                )
                raise source.error(message, start)
            if set(pair) <= set(motions) and (pair[0] != pair[1] or not indices):
                size = expansion.written_out(each.formula, indices)
                own[motions.index(pair[0]), motions.index(pair[1])] = size._replace(tree=_without_dt(size))
        own = {(j, i): entry for (i, j), entry in own.items()} | own
        if own.keys() & entries.keys():
            raise source.error("This correlation is given twice. Remove one of the two.", start)
        entries |= own
    return {f"correlation[{i}][{j}]": entry for (i, j), entry in entries.items()}


def _without_dt(formula: Formula) -> Node:
    if _first_differential(formula.tree) is None:
        return formula.tree
    terms = _Linear(formula.source).linear(formula.tree)
    if list(terms) != ["t"]:
        raise formula.source.error("Give a correlation as a number times dt: dW1 dW2 = rho dt.", formula.tree.position)
    return terms["t"]


class _Linear:
    """Finds what multiplies each differential."""

    def __init__(self, source: Source, hides_dt: bool = False) -> None:
        self.source, self.hides_dt = source, hides_dt

    def error(self, message: str, place: Token | Node) -> ProblemError:
        return self.source.error(message, place.start if isinstance(place, Token) else place.position)

    def linear(self, node: Node) -> dict[str, Node]:
        """The coefficient of each differential, by its name without the d."""
        if node.kind == "differential":
            return {node.text[1:]: Node("number", node.position, "1")}
        if _first_differential(node) is None:
            if node.kind == "number" and float(node.text) == 0:
                return {}
            hidden = " Here 'dt' is one of your own names: rename it." * self.hides_dt
            raise self.error(
                f"This term has no dt or dW. Add one, or put brackets round a sum: (a - x) dt.{hidden}", node
            )
        if node.kind == "sum":
            parts: dict[str, list[Node]] = {}
            for term in node.children:
                for differential, size in self.linear(term).items():
                    parts.setdefault(differential, []).append(size)
            return {
                differential: sizes[0] if len(sizes) == 1 else Node("sum", sizes[0].position, children=tuple(sizes))
                for differential, sizes in parts.items()
            }
        if node.kind == "negative":
            return {name: node._replace(children=(size,)) for name, size in self.linear(node.children[0]).items()}
        inside = [(index, found) for index, child in enumerate(node.children) if (found := _first_differential(child))]
        if node.kind != "product":
            message = "A differential cannot stand in a power, a divisor, a function or a condition."
            raise self.error(f"{message} Let it multiply its term, as in {EXAMPLE}.", inside[0][1])
        if len(inside) > 1:
            raise self.error("Two differentials are multiplied here. Is a + missing between two terms?", inside[1][1])
        index, factors = inside[0][0], node.children
        return {
            differential: _product([*factors[:index], size, *factors[index + 1 :]], node.position)
            for differential, size in self.linear(factors[index]).items()
        }


class _Reader(_Linear):
    def __init__(self, rows: Sequence[Row], expansion: Expansion, seen: Differentials) -> None:
        super().__init__(seen.source, "dt" in expansion.names.spellings)
        self.expansion, self.raised, self.circled = expansion, seen.raised, seen.circled
        self.states = {canonical(row.name): row.name for row in rows}
        self.timed = {*self.states, *expansion.names.timed}
        self.terms: dict[str, dict[str, Node]] = {}  # for each state, the coefficient of "t" and of each motion
        self.noises: dict[str, list[Node]] = {}  # for each state, every mention of a motion

    def read(self, row: Row, equation: Stated) -> None:
        state, statement = row.name, equation.statement
        tree = self.expansion.written_out(equation.formula, row.indices).tree
        self.noises[state] = [node for node in walk(tree) if node.kind == "differential" and node.text != "dt"]
        if statement.divisor != "dt":
            terms = self.linear(tree)
        elif stray := _first_differential(tree):
            message = (
                f"With d{statement.name}/dt on the left, no differential can stand here. Multiply both sides by dt"
            )
            raise self.error(f"{message}: d{statement.name} = (…) dt + … dW.", stray)
        else:
            terms = {"t": tree}
        factors = [Node("name", statement.start, canonical(state))] * (statement.divisor == "itself")
        if equation.factor:
            divisor = self.expansion.written_out(equation.factor, row.indices).tree
            factors.append(Node("reciprocal", statement.start, children=(divisor,)))
        self.terms[state] = {
            name: _product([size, *factors], size.position) if factors else size for name, size in terms.items()
        }

    def motions(self) -> tuple[str, ...]:
        """Their names in natural order, in which W2 comes before W10. A problem without noise has one all the same."""
        noises = [node for mentions in self.noises.values() for node in mentions]
        first = {node.text[1:]: node for node in reversed(noises)}
        for token in self.raised:
            if token.text[2:] == "2" and token.text[1] + "1" not in first:
                message = f"This may be a square or a second motion. Write {token.text} for a motion."
                raise self.error(f"{message} An equation must be linear in the differentials.", token)
        for motion, node in first.items():
            for state in (state for name, state in self.states.items() if name.replace("_", "") == motion):
                # With the line dW = dW, the state is the motion, and both readings agree.
                if [(name, size.text) for name, size in self.terms[state].items()] != [(motion, "1")]:
                    other = "dB" if motion[0] == "W" else "dW"
                    message = f"d{motion} may be a motion or the change of your state {state}."
                    raise self.error(f"{message} Call the motion {other}, or write out the terms of d{state}.", node)
        if len(first) > limits.NOISES:
            raise self.error(f"There are {len(first)} motions, and the limit is {limits.NOISES}.", noises[-1])
        return tuple(sorted(first, key=_natural)) or ("W",)

    def interpretation(self, given: str | None) -> str:
        if not self.circled:
            return given or "ito"
        if given == "ito":
            message = "A circle means Stratonovich's sense, but the interpretation is 'ito'. Remove one of the two."
            raise self.source.error(message, min(self.circled))
        for state, noises in self.noises.items():
            for noise in noises:
                size = self.terms[state][noise.text[1:]]
                # Where the noise does not depend on the state, the two senses agree.
                if noise.position not in self.circled and any(node.text in self.timed for node in walk(size)):
                    message = "This motion has no circle, and another has one. All the equations take one sense."
                    raise self.error(f"{message} Give each motion a circle, or none.", noise)
        return "stratonovich"


def _first_differential(node: Node) -> Node | None:
    return next((part for part in walk(node) if part.kind == "differential"), None)


def _product(factors: Sequence[Node], position: int) -> Node:
    """The product, without the 1 that a differential leaves behind."""
    kept = [part for factor in factors for part in (factor.children if factor.kind == "product" else [factor])]
    kept = [factor for factor in kept if (factor.kind, factor.text) != ("number", "1")]
    if not kept or kept[0].kind == "reciprocal":
        kept.insert(0, Node("number", position, "1"))
    return kept[0] if len(kept) == 1 else Node("product", position, children=tuple(kept))


def _natural(name: str) -> tuple[list[tuple[int, str]], str]:
    parts = re.split(r"([0-9]+)", name.lower())
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if index % 2 else (0, part) for index, part in enumerate(parts)
    ], name
