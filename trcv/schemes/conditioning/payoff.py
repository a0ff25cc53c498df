"""The mean of a payoff over one Gaussian variable z, which is a state or its logarithm."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import sympy

from trcv.formulas.rewriting import rebuilt, substituted
from trcv.formulas.special import Floor, NonNegative, NormalCdf, Positive, Select

_MOST_CASES, _HIGHEST_POWER = 48, 8
_REACH = 8  # standard deviations that the quadrature covers
_FAR = 40  # standard deviations, beyond which a float holds nothing of the normal law
_ENDLESS = sympy.Integer(10) ** 200
_ZERO, _ONE = sympy.S.Zero, sympy.S.One

Terms = dict[tuple[int, sympy.Expr], sympy.Expr]  # the c of each c · z^n · e^(λz), by n and λ


class _NoClosedFormError(Exception):
    pass


class _Condition(NamedTuple):
    """lead > 0; or, if it is not strict, lead ≥ 0."""

    lead: sympy.Expr
    strict: bool

    @property
    def opposite(self) -> "_Condition":
        return _Condition(-self.lead, not self.strict)


Case = tuple[frozenset[_Condition], sympy.Expr]  # where a formula is smooth, and what it is there


@dataclass(frozen=True)
class Gaussian:
    """The state ``x`` is z itself if ``sign`` is 0, and else sign · e^z."""

    x: sympy.Symbol
    sign: int
    mean: sympy.Expr
    variance: sympy.Expr

    def at(self, payoff: sympy.Expr, normal: sympy.Expr) -> sympy.Expr:
        """The payoff, ``normal`` standard deviations from the mean."""
        z = self.mean + self._deviation * normal
        return substituted(payoff, {self.x: self.sign * sympy.exp(z, evaluate=False) if self.sign else z})

    @property
    def _deviation(self) -> sympy.Expr:
        return sympy.sqrt(sympy.Max(self.variance, 0, evaluate=False))

    def by_quadrature(self, payoff: sympy.Expr, normal: sympy.Expr) -> sympy.Expr:
        """The trapezoidal rule on nodes one standard deviation apart, which pass through a drawn ``normal``.

        That is the payoff's mean given the normal's fractional part. So it has no bias for any payoff, where a fixed
        rule would have one that no pilot measures; and for a smooth payoff it leaves almost no variance.
        """
        offset = normal - Floor(normal)
        weights = {k: math.exp(-k * k / 2) * sympy.exp(-k * offset, evaluate=False) for k in range(-_REACH, _REACH)}
        total = sympy.Add(*(weight * self.at(payoff, offset + k) for k, weight in weights.items()))
        covered = NonNegative(normal + _REACH) * Positive(_REACH - normal)
        return Select(covered, total / sympy.Add(*weights.values()), self.at(payoff, normal))

    def in_closed_form(self, payoff: sympy.Expr) -> sympy.Expr | None:
        """None unless the payoff is a sum of terms z^n · e^(λz) between kinks and jumps that can be solved for z.

        Sines and cosines of z may be added to that.
        """
        try:
            return Select(self._deviation, self._mean_of(payoff), self.at(payoff, _ZERO))
        except _NoClosedFormError:
            return None

    def _mean_of(self, formula: sympy.Expr) -> sympy.Expr:
        if not formula.has(self.x):
            return formula
        if formula.is_Add:
            return sympy.Add(*map(self._mean_of, formula.args))
        if isinstance(formula, Select) and not formula.args[0].has(self.x):  # the other branch may be undefined
            return formula.between(*map(self._mean_of, formula.args[1:]))
        if formula.is_Mul and (split := formula.as_independent(self.x, as_Add=False))[0] != 1:
            return split[0] * self._mean_of(split[1])
        if isinstance(formula, sympy.sin | sympy.cos):  # the characteristic function: a wave is only damped
            level, frequency, rate = self._line(formula.args[0])
            if rate == 0:
                wave = formula.func(level + frequency * self.mean, evaluate=False)
                return wave * sympy.exp(-(frequency**2) * self.variance / 2)
        return sympy.Add(
            *(
                weight * self._moment(power, rate, [self._end(each) for each in sorted(conditions, key=str)])
                for conditions, smooth in self._cases(formula)
                for (power, rate), weight in self._terms(smooth).items()
            )
        )

    def _cases(self, formula: sympy.Expr) -> list[Case]:
        """Cases that exclude each other, and together cover every z."""
        if not formula.has(self.x) or formula.is_Atom:
            return [(frozenset(), formula)]
        cases = []
        parts = [self._cases(part) for part in formula.args]
        if math.prod(map(len, parts)) > _MOST_CASES:
            raise _NoClosedFormError
        for combination in itertools.product(*parts):
            given = frozenset().union(*(conditions for conditions, _ in combination))
            for further, smooth in self._branches(formula, [smooth for _, smooth in combination]):
                conditions = given | further
                if not any(each.opposite in conditions for each in conditions):
                    cases.append((conditions, smooth))
        return cases

    def _branches(self, formula: sympy.Expr, parts: list[sympy.Expr]) -> Iterator[Case]:
        """The cases of one function, whose arguments are the smooth ``parts``."""
        moving = [part for part in parts if part.has(self.x)]
        if moving and isinstance(formula, sympy.Max | sympy.Min):
            fixed = [part for part in parts if not part.has(self.x)]
            rivals = [*moving, formula.func(*fixed, evaluate=False)] if fixed else moving
            side = 1 if isinstance(formula, sympy.Max) else -1
            for i, best in enumerate(rivals):
                leads = (_Condition(side * (best - other), k < i) for k, other in enumerate(rivals) if k != i)
                yield frozenset(leads), best
        elif moving and isinstance(formula, sympy.Abs | Positive | NonNegative):
            holds, is_abs = _Condition(parts[0], isinstance(formula, Positive)), isinstance(formula, sympy.Abs)
            yield frozenset([holds]), parts[0] if is_abs else _ONE
            yield frozenset([holds.opposite]), -parts[0] if is_abs else _ZERO
        elif moving and isinstance(formula, sympy.Heaviside | sympy.sign):
            above, below = _Condition(parts[0], True), _Condition(-parts[0], True)
            low = -_ONE if isinstance(formula, sympy.sign) else _ZERO
            yield from ((frozenset([above]), _ONE), (frozenset([below]), low))
            if not self._line(parts[0])[1].is_Number:  # z may then drop out, and leave the argument at exactly 0
                yield frozenset([above.opposite, below.opposite]), (1 + low) / 2
        else:
            yield frozenset(), rebuilt(formula, parts)

    def _terms(self, formula: sympy.Expr) -> Terms:
        if not formula.has(self.x):
            return {(0, _ZERO): formula} if formula != 0 else {}
        if formula == self.x:
            return {(0, _ONE): sympy.Integer(self.sign)} if self.sign else {(1, _ZERO): _ONE}
        if isinstance(formula, Select) and not formula.args[0].has(self.x):
            yes, no = map(self._terms, formula.args[1:])
            return {key: formula.between(yes.get(key, _ZERO), no.get(key, _ZERO)) for key in yes | no}
        parts = [self._terms(part) for part in formula.args]
        if formula.is_Add:
            return _collected(pair for terms in parts for pair in terms.items())
        if formula.is_Mul:
            return reduce(_product, parts)
        if formula.is_Pow and formula.exp.is_Integer and 0 < formula.exp <= _HIGHEST_POWER:
            return reduce(_product, [parts[0]] * int(formula.exp))
        if isinstance(formula, sympy.exp) and parts[0].keys() <= {(0, _ZERO), (1, _ZERO)}:
            return {(0, parts[0].get((1, _ZERO), _ZERO)): sympy.exp(parts[0].get((0, _ZERO), _ZERO))}
        if len(parts[0]) == 1:
            (((power, rate), weight),) = parts[0].items()
            if power == 0 and isinstance(formula, sympy.log):
                return {(1, _ZERO): rate, (0, _ZERO): sympy.log(weight, evaluate=weight == 1)}
            if power == 0 and formula.is_Pow and not formula.exp.has(self.x):
                return {(0, rate * formula.exp): sympy.Pow(weight, formula.exp, evaluate=weight == 1)}
        raise _NoClosedFormError

    def _line(self, lead: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        """The a, b and λ of a + b · e^(λz); or of a + b · z, with λ = 0."""
        terms = self._terms(lead)
        level = terms.pop((0, _ZERO), _ZERO)
        ((power, rate), weight), *others = terms.items() or [((1, _ZERO), _ZERO)]
        if others or not rate.is_Number or power != (rate == 0):
            raise _NoClosedFormError
        return level, weight, rate

    def _end(self, condition: _Condition) -> tuple[sympy.Expr, sympy.Expr]:
        """The z at which a condition begins to hold, and 1 if it holds above that or −1 if below."""
        level, weight, rate = self._line(condition.lead)
        holds_anyway = (Positive if condition.strict else NonNegative)(level)
        if weight == 0:
            return Select(holds_anyway, -_ENDLESS, _ENDLESS), _ONE
        root, side = -level / weight, sympy.sign(weight, evaluate=weight.is_Number)
        if rate != 0:
            root = sympy.log(sympy.Max(root, 0, evaluate=False), evaluate=False) / rate
            side *= sympy.sign(rate)
        if weight.is_Number:
            return root, side
        return Select(weight, root, Select(holds_anyway, -_ENDLESS, _ENDLESS)), Select(weight, side, 1)

    def _moment(self, power: int, rate: sympy.Expr, ends: list[tuple[sympy.Expr, sympy.Expr]]) -> sympy.Expr:
        """E z^n e^(λz) within the ends. The exponential only moves the mean, and the powers follow by parts."""
        mean, deviation = self.mean + rate * self.variance, self._deviation
        scores = [(_clipped((root - mean) / deviation), side) for root, side in ends]
        chance = NormalCdf(-scores[0][1] * scores[0][0]) if scores else _ONE
        if len(scores) > 1:
            low = sympy.Max(*(_if_positive(side, score, -_FAR) for score, side in scores), evaluate=False)
            high = sympy.Min(*(_if_positive(side, _FAR, score) for score, side in scores), evaluate=False)
            high, flip = sympy.Max(high, low, evaluate=False), _if_positive(low, -1, 1)  # to the accurate tail
            scores, chance = [(low, _ONE), (high, -_ONE)], flip * (NormalCdf(flip * high) - NormalCdf(flip * low))
        moments = [_ZERO, chance]
        for n in range(power):
            at_ends = (
                side * (mean + deviation * score) ** n * sympy.exp(-(score**2) / 2, evaluate=False)
                for score, side in scores
            )
            edges = deviation / math.sqrt(2 * math.pi) * sympy.Add(*at_ends)
            moments.append(mean * moments[-1] + n * self.variance * moments[-2] + edges)
        return sympy.exp(rate * (self.mean + rate * self.variance / 2)) * moments[-1]


def _clipped(score: sympy.Expr) -> sympy.Expr:
    return sympy.Min(sympy.Max(score, -_FAR, evaluate=False), _FAR, evaluate=False)


def _if_positive(side: sympy.Expr, yes: sympy.Expr | int, no: sympy.Expr | int) -> sympy.Expr:
    """Written without a comparison, which the planner would take for a jump in the payoff."""
    return (yes if side > 0 else no) if side.is_Number else Select(sympy.Max(side, 0, evaluate=False), yes, no)


def _collected(pairs: Iterator[tuple[tuple[int, sympy.Expr], sympy.Expr]]) -> Terms:
    terms: Terms = defaultdict(lambda: _ZERO)
    for key, weight in pairs:
        terms[key] += weight
    if len(terms) > _MOST_CASES:
        raise _NoClosedFormError
    return {key: weight for key, weight in terms.items() if weight != 0}


def _product(left: Terms, right: Terms) -> Terms:
    return _collected(((n + k, a + b), c * d) for (n, a), c in left.items() for (k, b), d in right.items())
