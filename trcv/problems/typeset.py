"""A problem as LaTeX for KaTeX: its equations, its payoff, its Itô form and its covariance."""

import itertools
import math
import re
from collections.abc import Iterator

import sympy
from sympy.printing.latex import LatexPrinter

from trcv.formulas import latex
from trcv.formulas.expansion import is_abbreviated
from trcv.formulas.latex import symbol
from trcv.formulas.rewriting import substituted
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.tree import Node, walk
from trcv.problems.presets import PRESETS
from trcv.problems.problem import Problem
from trcv.problems.reading.equations import parse_equations
from trcv.problems.reading.laws import LAWS
from trcv.problems.reading.stated import Stated

__all__ = ["covariance", "equations", "ito_form", "markdown", "parameters", "payoff", "symbol"]

_WALLS = {"clamp": "", "reflect": r"\text{ (reflects)}", "absorb": r"\text{ (absorbs)}"}
_LISTED_STATES = 2  # a preset with more is written with an index
_MATRIX_SIZE = 3  # a larger matrix is written entry by entry
_ENTRIES = 15  # and then no more than these
_LONGEST = 400  # nodes of a derived formula


def equations(problem: Problem, known_means: bool = True) -> str:
    """The equations as they were typed, with the correlations, the definitions, the initial state and the bounds."""
    if indexed := _indexed(problem):
        return _aligned(indexed[0], wrap=False)
    typed = _Typed(problem)
    lines = [*typed.equations(), *_listed(typed.correlations()), *typed.named(), *typed.starts()]
    if problem.until:
        lines.append(rf"\text{{until}} &\;\; {latex.as_statement(typed.formulas['until'].tree, typed.symbols)}")
    return _aligned([*lines, *typed.known_means()] if known_means else lines)


def payoff(problem: Problem) -> str:
    indexed = _indexed(problem)
    line = "f &= " + (indexed[1] if indexed else _Typed(problem).formula("payoff"))
    return _aligned([line + r", \quad \text{when the path stops}" * bool(problem.until)])


def parameters(problem: Problem) -> str:
    """The values of the parameters and of the horizon."""
    # The user's own T hides the built-in one, and need not be the horizon.
    hidden = "T" in problem.equations.own_names and problem.parameters.get("T") != problem.horizon
    values = {"the horizon" if hidden else "T": problem.horizon, **problem.parameters}
    held = parse_equations(problem.equations).held  # their laws stand among the equations
    values = {name: value for name, value in values.items() if value < math.inf and canonical(name) not in held}
    names = {name: symbol(name) for name in values} | {"the horizon": r"\text{horizon}"}
    pairs = [f"{names[name]} = {latex.number(f'{value:.10g}')}" for name, value in values.items()]
    rows = (r", \quad ".join(pairs[start : start + 4]) for start in range(0, len(pairs), 4))
    return _aligned([f"&{row}" for row in rows]) if pairs else ""


def markdown(problem: Problem) -> str:
    """The whole problem, for a notebook."""
    blocks = [f"**{_as_text(problem.name) or 'Problem'}**", _as_text(problem.description)]
    blocks += [f"$${text}$$" for part in (equations, payoff, parameters) if (text := part(problem))]
    blocks += [] if problem.reference is None else [f"Exact value: {problem.reference:.10g}"]
    return "\n\n".join(filter(None, blocks))


def _as_text(words: str) -> str:
    """Words in which Markdown finds no markup, and MathJax, which reads the rendered page, no pair of delimiters."""
    escaped = re.sub(r"[!-/:-@\[-`{-~]", lambda sign: f"&#{ord(sign[0])};", " ".join(words.split()))
    return re.sub("&#(36|92);", r"<span>\g<0></span>", escaped)


def ito_form(problem: Problem) -> str:
    """The equations that are simulated: a Stratonovich drift has gained its correction."""
    typed = _Typed(problem)
    drifts = [typed.factor(f"state.{name}.drift") for name in problem.state_names]
    if problem.interpretation == "stratonovich":
        drifts = [
            latex.bracketed(_derived(problem, drift)) if drift.is_Add else _derived(problem, drift)
            for drift in problem.dynamics.drift[: problem.dimension]
        ]
    return _aligned([typed.equation(i, drift, as_ito=True) for i, drift in enumerate(drifts)])


def covariance(problem: Problem) -> str:
    """The instantaneous covariance of the states: σσᵀ, or σRσᵀ for motions with the correlation matrix R."""
    middle = " R " if parse_equations(problem.equations).is_correlated else ""
    name = rf"\boldsymbol\sigma{middle}\boldsymbol\sigma^{{\top}}"  # bold, since σ is often a parameter
    states = range(problem.dimension)
    if problem.dimension <= _MATRIX_SIZE:
        rows = [" & ".join(_covariance_entry(problem, i, j) for j in states) for i in states]
        if problem.dimension == 1:
            return _aligned([f"{name} &= {rows[0]}"])
        if max(map(latex.width, rows)) <= latex.LINE_WIDTH - 8:
            return latex.within_macro_limit(rf"{name} = \begin{{pmatrix}} {latex.NEW_LINE.join(rows)} \end{{pmatrix}}")
    pairs = itertools.combinations_with_replacement(states, 2)
    entries = ((i, j, _covariance_entry(problem, i, j)) for i, j in pairs)
    lines = _listed(f"({name})_{{{i + 1},{j + 1}}} &= {entry}" for i, j, entry in entries if entry != "0")
    return _aligned(lines) if lines else f"{name} = 0"


def _covariance_entry(problem: Problem, i: int, j: int) -> str:
    dynamics = problem.dynamics
    terms = (
        left * rho * right
        for left, correlations in zip(dynamics.diffusion[i], dynamics.correlation, strict=True)
        for right, rho in zip(dynamics.diffusion[j], correlations, strict=True)
        if left != 0 and right != 0 and rho != 0
    )
    return _derived(problem, sympy.Add(*itertools.islice(terms, _LONGEST)))


def _derived(problem: Problem, expression: sympy.Expr) -> str:
    """An expression in generated symbols, under the user's names and with decimals for the long fractions."""
    if next(itertools.islice(sympy.preorder_traversal(expression), _LONGEST, None), None) is not None:
        return r"(\text{too long to show})"
    dynamics = problem.dynamics
    names = zip(
        (*dynamics.states, *dynamics.parameters), (*problem.model.state_names, *problem.parameters), strict=True
    )
    decimals = {
        number: sympy.Float(number, 6)
        for number in expression.atoms(sympy.Rational)
        if number.q > 9 or abs(number) > 1e6
    }
    printer = _Printer({"symbol_names": {generated: symbol(name) for generated, name in names}})
    printer.table_names = [symbol(table.name) for table in problem.tables]
    return printer.doprint(substituted(expression, decimals))


class _Printer(LatexPrinter):
    table_names: list[str]

    def _print_Heaviside(self, step: sympy.Expr, exp: str | None = None) -> str:
        # SymPy's own sign for it is θ, which is a common parameter.
        text = r"\operatorname{H}" + latex.bracketed(self._print(step.args[0]))
        return f"{text}^{{{exp}}}" if exp else text


def _indexed(problem: Problem) -> tuple[list[str], str] | None:
    if problem.origin is None or problem.dimension <= _LISTED_STATES:
        return None
    name, options = problem.origin
    family = PRESETS[name]
    choices = {option.name: options[option.name] for option in family.options if option.choices}
    return family.indexed_latex(problem.dimension, **choices) if family.indexed_latex else None


def _listed(lines: Iterator[str]) -> list[str]:
    first = list(itertools.islice(lines, _ENTRIES + 1))
    return [*first[:-1], r"&\;\;\vdots"] if len(first) > _ENTRIES else first


def _aligned(lines: list[str], wrap: bool = True) -> str:
    body = latex.NEW_LINE.join(map(latex.wrapped, lines) if wrap else lines)
    return latex.within_macro_limit(rf"\begin{{aligned}} {body} \end{{aligned}}")


class _Typed:
    """The formulas of one problem as they were typed."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        parsed = parse_equations(problem.equations)
        self.parsed, self.formulas = parsed, {**parsed.formulas, **parsed.typed}
        self.states = [symbol(name) for name in problem.state_names]
        builtin = {"t": "t", "T": "T", "pi": r"\pi", "e": "e"}
        self.symbols = builtin | {
            canonical(name): symbol(name) for name in (*problem.equations.own_names, *problem.state_names)
        }
        if problem.interpretation == "stratonovich":
            self.symbols["∘"] = r" \circ "
        if problem.until:
            self.symbols[latex.END] = r"{t_{\text{stop}}}"
        letter = "B" if any(re.match("W(_|$)", name) for name in self.symbols.values()) else "W"
        indices = [f"_{{{k}}}" for k in range(1, problem.noises + 1)] if problem.noises > 1 else [""]
        self.motions = [rf"\mathrm{{d}}{letter}{index}" for index in indices]
        if parsed.motions:
            subscripted = (f"{name[0]}_{name[1:]}".rstrip("_") for name in parsed.motions)
            self.motions = [rf"\mathrm{{d}}{symbol(name)}" for name in subscripted]

    def formula(self, field: str) -> str:
        return latex.render(self.formulas[field].tree, self.symbols)

    def given(self, tree: Node) -> str:
        """A right side with its sign. A law names its numbers, since books differ on what a normal's second one is."""
        if tree.kind != "law":
            return f"&= {latex.render(tree, self.symbols)}"
        labelled = zip(LAWS[tree.text].arguments, tree.children, strict=True)
        arguments = r",\ ".join(rf"\text{{{label} }} {latex.render(each, self.symbols)}" for label, each in labelled)
        return rf"&\sim \operatorname{{{tree.text}}}{latex.bracketed(arguments)}"

    def factor(self, field: str) -> str:
        return latex.factor(self.formulas[field].tree, self.symbols)

    def equations(self) -> Iterator[str]:
        """A line that has indices or calls a definition stands as it was typed. Any other is sorted by its motions."""
        for state in self.problem.equations.states:
            lines = self.stated("equation", about=state.name)
            if any(each.left or each.factor or is_abbreviated(each.formula.tree) for each in lines):
                yield from (self.statement(each, self.change(each)) for each in lines)
            else:
                drift = self.factor(f"state.{state.name}.drift")
                yield self.equation(self.problem.state_names.index(state.name), drift)

    def stated(self, *kinds: str, about: str | None = None) -> list[Stated]:
        found = (each for each in self.parsed.stated if each.statement.kind in kinds)
        return [each for each in found if about is None or canonical(each.statement.name) == canonical(about)]

    def subject(self, stated: Stated) -> str:
        return latex.member(symbol(stated.statement.name), stated.left, self.symbols)

    def change(self, equation: Stated) -> str:
        """An equation's left side."""
        state = self.subject(equation)
        change = r"\mathrm{d}" + r"\," * state.startswith((r"\text", r"\mathrm")) + state
        under = {"itself": f"/{state}", "dt": r"/\mathrm{d}t"}.get(equation.statement.divisor or "", "")
        return (latex.factor(equation.factor.tree, self.symbols) + r"\," if equation.factor else "") + change + under

    def statement(self, stated: Stated, left: str) -> str:
        line = f"{left} {self.given(stated.formula.tree)}"
        if not stated.ranges:
            return line
        ranges = latex.ranges(stated.ranges, self.symbols)
        fits = latex.width(line + ranges) <= latex.LINE_WIDTH
        return rf"{line}, \quad {{{ranges}}}" if fits else rf"{line},{latex.NEW_LINE}&\qquad {{{ranges}}}"

    def equation(self, index: int, drift: str, as_ito: bool = False) -> str:
        times = r"\," if as_ito or self.problem.interpretation == "ito" else r" \circ "
        prefix = f"state.{self.problem.state_names[index]}"
        parts = [(drift, r"\,", r"\mathrm{d}t")]
        parts += [(self.factor(f"{prefix}.diffusion[{k}]"), times, motion) for k, motion in enumerate(self.motions)]
        terms = [step if size == "1" else size + sign + step for size, sign, step in parts if size != "0"] or ["0"]
        is_upright = self.states[index].startswith((r"\text", r"\mathrm"))
        gap = r"\," if is_upright else ""  # or the d would join the name
        return rf"\mathrm{{d}}{gap}{self.states[index]} &= {latex.joined(terms)}"

    def correlations(self) -> Iterator[str]:
        for each in self.stated("correlation"):
            tree, step = each.formula.tree, Node("differential", 0, "dt")
            if all(node.kind != "differential" for node in walk(tree)):
                each = each._replace(formula=each.formula._replace(tree=Node("product", 0, children=(tree, step))))
            distinct = r", \quad i \ne j" * (each.free == ("i", "j") and not each.ranges)
            motions = r"\,".join(latex.render(motion, self.symbols) for motion in each.left)
            yield self.statement(each, motions) + distinct
        if self.problem.equations.correlation:
            for i, j in itertools.combinations(range(self.problem.noises), 2):
                if (rho := self.factor(f"correlation[{i}][{j}]")) != "0":
                    yield rf"{self.motions[i]}\,{self.motions[j]} &= {rho}\,\mathrm{{d}}t"

    def named(self) -> Iterator[str]:
        """The definitions, the derived parameters and the tables."""
        text = self.problem.equations
        yield from _listed(map(self.abbreviation, self.stated("function", "member")))
        for key, pairs in (("definitions", text.definitions), ("parameters", text.derived)):
            plain = (name for name, _ in pairs if canonical(name) not in self.parsed.names.functions)
            yield from _listed(f"{symbol(name)} {self.given(self.formulas[f'{key}.{name}'].tree)}" for name in plain)
        for table in self.problem.tables:
            shape = "steps" if table.between == "steps" else "lines"
            yield rf"{symbol(table.name)} &: \text{{{shape} through {len(table.x):,} point{'s' * (len(table.x) > 1)}}}"

    def abbreviation(self, stated: Stated) -> str:
        arguments = ", ".join(map(symbol, stated.statement.arguments))
        return self.statement(stated, self.subject(stated) + f"({arguments})" * bool(arguments))

    def known_means(self) -> Iterator[str]:
        for name in (known.name for known in self.problem.equations.known):
            formula, mean = (self.formula(f"known.{name}.{key}") for key in ("formula", "mean"))
            yield from (f"{symbol(name)} &= {formula}", rf"\operatorname{{E}} {symbol(name)} &= {mean}")

    def starts(self) -> Iterator[str]:
        for state in self.problem.equations.states:
            own, prefix = self.stated("equation", "start", about=state.name), f"state.{state.name}"
            general = next((each for each in own if each.ranges or each.free), None)
            name = self.subject(general) if general else symbol(state.name)  # x_i, if it is a family
            stated = self.stated("start", about=state.name)
            starts = [self.statement(each, f"{self.subject(each) if each.left else name}(0)") for each in stated]
            *others, line = _listed(iter(starts)) or [
                f"{name}(0) {self.given(self.formulas[f'{prefix}.initial'].tree)}"
            ]
            yield from others
            if state.lower is not None:
                line += rf", \quad {name} \ge {self.formula(f'{prefix}.lower')}{_WALLS[state.at_lower]}"
            if state.upper is not None:
                line += rf", \quad {name} \le {self.formula(f'{prefix}.upper')}{_WALLS[state.at_upper]}"
            yield line
