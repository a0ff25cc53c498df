"""Write a step and a payoff as Python source, which ``lowering`` compiles.

Only generated names, operators and float literals are written, so no text of a user's can reach the source.

Most arithmetic is rearranged for speed, and its ``+`` and ``*`` may be fused. Where a rounding can break a tie (see
``formulas.ties``), it is written operation by operation, with ``add`` and ``multiply``, which are never fused.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import and_

import sympy

from trcv.errors import OutOfReachError
from trcv.formulas import ties
from trcv.formulas.special import Lookup
from trcv.kernels.jit import LANES
from trcv.schemes.system import System

_SHORT_LOOP = 150  # statements
MAX_STATEMENTS = 8_000  # about 20 s of compilation, which cannot be stopped and grows faster than the size

# What a function costs next to one addition, for the planner's cost model.
_VECTOR_FUNCTIONS = {"sin": 18, "cos": 18, "exp": 32, "log": 40, "tanh": 60, "asinh": 85, "sign": 4}
_VECTOR_FUNCTIONS |= {"Positive": 3, "NonNegative": 3, "Floor": 2}
_LOOKUPS = {"Steps": "steps", "Interpolate": "interpolate", "InterpolateSlope": "slope"}
_LIBM_FUNCTIONS = {"tan", "asin", "acos", "atan", "sinh", "cosh", "acosh", "atanh", "erf"}
_LIBM_COST, _DIVISION_COST, _ROOT_COST, _POWER_COST = 400, 8, 14, 85
# The powers that are, or are the reciprocal of, one correctly rounded operation. Other exact powers call libm.
_EXACT_POWERS = {
    sympy.Integer(2): "multiply({0}, {0})",
    sympy.Integer(-1): "1.0 / {}",
    sympy.Integer(-2): "1.0 / multiply({0}, {0})",
    sympy.Rational(1, 2): "math.sqrt({})",
    sympy.Rational(-1, 2): "1.0 / math.sqrt({})",
}


@dataclass(frozen=True)
class GeneratedCode:
    """One function, ``block``, and the cost of one lane of it in additions."""

    text: str
    operations: int


def step_source(system: System, libm: bool) -> GeneratedCode:
    """``out`` receives the next state."""
    return GeneratedCode(_step(_Writer(system, libm), system).text, _step(_Counter(system, libm), system).operations)


def payoff_source(system: System, libm: bool) -> GeneratedCode:
    """``out`` receives the payoff, or NaN where any coordinate is not finite, though the payoff might hide that."""
    written, counted = (
        writer.finish([writer.poisoned(writer.name(system.payoff))])
        for writer in (_Writer(system, libm), _Counter(system, libm))
    )
    return GeneratedCode(written.text, counted.operations)


def aim_source(system: System) -> str:
    """``out`` receives ``System.aim``."""
    return _step(_Writer(system, libm=False), system, system.aim).text


def _step(writer: "_Writer", system: System, formulas: Sequence[sympy.Expr] = ()) -> GeneratedCode:
    for row, symbol in enumerate(system.noise):
        writer.names[symbol] = writer.emit(f"noise[{row * LANES} + lane]", varies=True)
    for column, symbol in enumerate(system.clock):
        writer.names[symbol] = writer.emit(f"clock[{column}]")
    formulas = formulas or [*system.next_state, *(tracker.next for tracker in system.trackers)]
    return writer.finish([writer.name(formula) for formula in formulas])


class _Writer:
    """Writes one assignment for each distinct operation. Those that are the same in all lanes precede the loop."""

    def __init__(self, system: System, libm: bool) -> None:
        symbols, dynamics = system.symbols, system.symbols.dynamics
        self._libm, self._meanings = libm, {symbol: formula for formula, symbol in symbols.named.items()}
        self._assigned: dict[str, str] = {}
        self._varying: set[str] = set()
        self._operands: dict[str, tuple[str, ...]] = {}
        self._operations = 0
        self._exact_names: dict[sympy.Expr, str] = {}
        self.names: dict[sympy.Expr, str] = {}
        # After these numbers come the tables.
        for place, symbol in enumerate([dynamics.horizon, *dynamics.parameters, *symbols.factor.values()]):
            self.names[symbol] = self.emit(f"numbers[{place}]")
        self._tables_offset = len(self.names)
        rows = [*symbols.unclamped, *(tracker.stored for tracker in system.trackers)]
        self.stored = [self.emit(f"state[{row * LANES} + lane]", varies=True) for row in range(len(rows))]
        self.names |= zip(rows, self.stored, strict=True)
        for symbol, name, *bounds in zip(dynamics.states, self.stored, dynamics.lower, dynamics.upper, strict=False):
            for function, bound in zip(("maximum", "minimum"), bounds, strict=True):
                if bound is not None:
                    self.names[bound] = self._exact(bound)
                    name = self._apply(f"vector.{function}({{}}, {{}})", name, self.names[bound], cost=3)
            self.names[symbol] = name

    def emit(self, text: str, varies: bool = False, cost: int = 1) -> str:
        if text not in self._assigned:
            if len(self._assigned) == MAX_STATEMENTS:
                raise OutOfReachError(
                    f"The step of this problem has more than {MAX_STATEMENTS:,} operations to compile. "
                    "Use shorter formulas, fewer states or noises, or scheme='euler'."
                )
            self._assigned[text] = f"v{len(self._assigned)}"
            if varies:
                self._varying.add(self._assigned[text])
                self._operations += cost
        return self._assigned[text]

    def name(self, node: sympy.Expr) -> str:
        if node not in self.names:
            self.names[node] = self._write(node)
        return self.names[node]

    def poisoned(self, result: str) -> str:
        """The result plus 0 times each stored row."""
        poison = " + ".join(["0.0 * {}"] * len(self.stored))
        return self._apply(f"{{}} + ({poison})", result, *self.stored, cost=0)

    def finish(self, results: list[str]) -> GeneratedCode:
        before = {name: text for text, name in self._assigned.items() if name not in self._varying}
        text = f"def block(numbers, clock, state, noise, out):\n{_lines(before, 1)}"
        for needed, rows in self._loops(results):
            inside = {name: text for text, name in self._assigned.items() if name in needed}
            stores = {f"out[{row * LANES} + lane]": results[row] for row in rows}
            text += f"    for lane in range({LANES}):\n{_lines(inside | stores, 2)}"
        return GeneratedCode(text, self._operations + 3 * len(results))

    def _loops(self, results: list[str]) -> list[tuple[set[str], list[int]]]:
        """The statements and the results of each loop. Compiling a loop grows faster than its length, so a long one
        is cut between results that share no work.
        """
        loops: list[tuple[set[str], list[int]]] = []
        for row, result in enumerate(results):
            needed, waiting = set(), [result]
            while waiting:
                if (name := waiting.pop()) in self._varying and name not in needed:
                    needed.add(name)
                    waiting += self._operands.get(name, ())
            work = needed & self._operands.keys()  # loading a row again costs nothing
            joined = [loop for loop in loops if not work.isdisjoint(loop[0])]
            joined = joined or [loop for loop in loops[-1:] if len(loop[0]) < _SHORT_LOOP]
            loops = [loop for loop in loops if loop not in joined]
            rows = sorted([row, *(each for loop in joined for each in loop[1])])
            loops.append((needed.union(*(loop[0] for loop in joined)), rows))
        return loops

    def _apply(self, pattern: str, *operands: str, cost: int = 1) -> str:
        name = self.emit(pattern.format(*operands), not self._varying.isdisjoint(operands), cost)
        self._operands[name] = operands
        return name

    def _fold(self, pattern: str, operands: Iterable[str], cost: int = 1) -> str:
        # Constants first, so that they combine outside the loop; then a fixed order, so that prefixes are shared.
        total, *rest = sorted(operands, key=lambda name: (name in self._varying, len(name), name))
        for operand in rest:
            total = self._apply(pattern, total, operand, cost=cost)
        return total

    def _write(self, node: sympy.Expr) -> str:
        if node in self._meanings:
            return self.name(self._meanings[node])
        if node.is_Atom:
            return f"({float(node)!r})".replace("inf", "math.inf")
        if node.is_Add:
            return self._exact(node) if ties.is_remainder(node) else self._rearranged_sum(node)
        if node.is_Mul or node.is_Pow:
            return self._product(self._factors(node))
        return self._call(node, self._exact if ties.has_ties(node) else self.name)

    def _exact(self, node: sympy.Expr) -> str:
        """The name of the node's value in plain IEEE arithmetic. A symbol of ``let`` keeps its usual value."""
        if node.is_Atom:
            return self.name(node)
        if node not in self._exact_names:
            self._exact_names[node] = self._write_exactly(node)
        return self._exact_names[node]

    def _write_exactly(self, node: sympy.Expr) -> str:
        if node.is_Add:
            return reduce(partial(self._apply, "add({}, {})"), map(self._exact, node.args))
        if node.is_Mul and (logarithm := ties.whole_logarithm(node)):
            return self._apply(f"math.{logarithm[0]}({{}})", self._exact(logarithm[1]))
        if node.is_Mul:
            (_, first), *others = ties.operations(node)
            total = self._exact(first)
            for divides, factor in others:
                total = self._apply("{} / {}" if divides else "multiply({}, {})", total, self._exact(factor))
            return total
        if node.is_Pow and node.exp in _EXACT_POWERS:
            return self._apply(_EXACT_POWERS[node.exp], self._exact(node.base))
        if node.is_Pow:
            return self._apply("math.pow({}, {})", *map(self._exact, node.args))
        return self._call(node, self._exact)

    def _call(self, node: sympy.Expr, name: Callable[[sympy.Expr], str]) -> str:
        """A function of arguments that ``name`` writes."""
        function = type(node).__name__
        if isinstance(node, Lookup):
            call = f"tables.{_LOOKUPS[function]}(numbers, {self._tables_offset}, {int(node.args[0])}, {{}})"
            return self._apply(call, name(node.args[1]), cost=_LIBM_COST)
        if function == "Guarded":
            value, guards = name(node.args[0]), [self._exact(guard) for guard in node.args[1:]]
            blocked = " | ".join(["({} <= 0.0)"] * len(guards))
            return self._apply(f"choose({blocked}, 0.0, {{}})", *guards, value, cost=0)
        # Min and Max hold their arguments as a set, and the source must be the same in every process.
        operands = [name(part) for part in (sympy.ordered(node.args) if function in ("Min", "Max") else node.args)]
        match function:
            case "Max" | "Min":
                return self._fold(f"vector.{function.lower()}imum({{}}, {{}})", operands, cost=3)
            case "Move":  # the cost of storing a state covers this and the next
                return self._apply(" + ".join(["{}"] * len(operands)), *operands, cost=0)
            case "Select":
                return self._apply("vector.select({}, {}, {})", *operands, cost=3)
            case "NormalCdf":
                return self._apply("vector.normal_cdf({})", *operands, cost=80)
            case "AsWritten":
                return operands[0]
            case "Abs":
                return self._apply("abs({})", *operands)
            case "Heaviside":
                return self._apply("0.5 + 0.5 * vector.sign({})", operands[0], cost=5)
        if function in _LIBM_FUNCTIONS or (self._libm and function in ("sin", "cos")):
            return self._apply(f"math.{function}({{}})", *operands, cost=_LIBM_COST)
        return self._apply(f"vector.{function.lower()}({{}})", *operands, cost=_VECTOR_FUNCTIONS[function])

    def _factors(self, node: sympy.Expr) -> Counter[str]:
        """A product, as names and their whole powers."""
        factors: Counter[str] = Counter()
        for part in sympy.Mul.make_args(node):
            base, exponent = part.args if part.is_Pow else (part, sympy.S.One)
            unit, count = self._exact(base) if part.is_Pow and ties.has_ties(part) else self.name(base), 1
            if exponent.is_Rational and exponent.q <= 2 and abs(exponent.p) <= 64:
                count = abs(exponent.p)
                if exponent.q == 2:
                    unit = self._apply("math.sqrt({})", unit, cost=_ROOT_COST)
                if exponent < 0:
                    unit = self._apply("1.0 / {}", unit, cost=_DIVISION_COST)
            else:
                unit = self._apply("vector.power({}, {})", unit, self.name(exponent), cost=_POWER_COST)
            factors[unit] += count
        return factors

    def _product(self, factors: Counter[str]) -> str:
        return self._fold("{} * {}", [self._whole_power(*factor) for factor in factors.items()] or ["1.0"])

    def _rearranged_sum(self, node: sympy.Expr) -> str:
        return self._sum([self._factors(term) for term in node.args])

    def _sum(self, terms: list[Counter[str]]) -> str:
        """Horner's rule in several variables: the factor that most terms share is taken out first."""
        parts = []
        while terms:
            shared = Counter(unit for term in terms for unit in term if unit in self._varying).most_common(1)
            if not shared or shared[0][1] < 2:
                break
            having = [term for term in terms if shared[0][0] in term]
            terms = [term for term in terms if shared[0][0] not in term]
            common = reduce(and_, having)
            parts.append(self._product(common + Counter([self._sum([term - common for term in having])])))
        return self._fold("{} + {}", parts + [self._product(term) for term in terms])

    def _whole_power(self, unit: str, count: int) -> str:
        if count == 1:
            return unit
        return self._fold("{} * {}", [self._whole_power(unit, part) for part in (count // 2, count - count // 2)])


class _Counter(_Writer):
    """Counts the operations as if all were rearranged, so that the cost does not depend on how a condition is typed.

    The paper's multilevel schedule sizes its samples by this count, so any change in it moves seeded results.
    """

    def _write_exactly(self, node: sympy.Expr) -> str:
        node = ties.simplified(node)
        return self._rearranged_sum(node) if node.is_Add else self.name(node)


def _lines(assignments: Mapping[str, str], depth: int) -> str:
    return "".join(f"{'    ' * depth}{name} = {text}\n" for name, text in assignments.items())
