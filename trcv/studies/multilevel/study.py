"""What the levels of multilevel Monte Carlo say: rates, checks and costs, after Giles (2008, 2015)."""

import math
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import pandas as pd

from trcv.estimators import Level, Result
from trcv.estimators.levels import VARIANCE_SHARE, decay_rate
from trcv.problems import Problem
from trcv.problems.regularity import regularity
from trcv.schemes import Scheme

KURTOSIS_LIMIT = 100
_ROUND_OFF = 1e-12  # of the payoff's size


@dataclass(frozen=True, eq=False, repr=False)
class Multilevel:
    """See ``levels``, ``rates``, ``allocation``, ``costs`` and ``warnings``. A cost counts the steps simulated."""

    problem: Problem
    settings: dict[str, Any]  # the keywords that repeat it
    scheme: Scheme | None = None  # the one used
    sampled: tuple[Level, ...] = ()  # each with the same number of paths
    results: tuple[Result, ...] = ()  # of the estimator, from the largest eps down
    notes: tuple[str, ...] = ()

    @property
    def factor(self) -> int:
        """The steps of a level over those of the one below."""
        return self.sampled[1].steps // self.sampled[0].steps

    @cached_property
    def levels(self) -> pd.DataFrame:
        """The moments of each level. On level 0 the correction is the value itself.

        ``consistency`` is the gap between a correction's mean and the difference of the two values' means, over three
        times the sum of their standard errors. Above 1, the two grids of a pair do not follow the levels' laws.
        """
        table = pd.DataFrame(map(asdict, self.sampled), columns=[field.name for field in fields(Level)])
        table.insert(0, "level", range(len(table)))
        # Where two grids agree exactly, all that is left of a correction is round-off, whose moments mean nothing.
        floor = _ROUND_OFF * max(
            (abs(each.value_mean) + math.sqrt(each.value_variance) for each in self.sampled), default=0
        )
        for name in ("value", "correction"):
            table[f"{name}_variance"] *= table[f"{name}_variance"] > floor**2
            table[f"{name}_error"] = (table[f"{name}_variance"] / table["paths"]) ** 0.5
        table["correction_mean"] = table["correction_mean"].where(table["correction_mean"].abs() > floor, 0.0)
        table["correction_kurtosis"] *= table["correction_variance"] > 0
        for name in ("value", "correction"):
            table[f"{name}_resolved"] = table[f"{name}_mean"].abs() > 3 * table[f"{name}_error"]
        gap = (table["correction_mean"] - table["value_mean"].diff().fillna(table["value_mean"])).abs()
        allowed = 3 * (table["correction_error"] + table["value_error"] + table["value_error"].shift(fill_value=0))
        table["consistency"] = (gap / (allowed + 2 * floor)).where(gap > 0, 0.0)
        return table

    @cached_property
    def rates(self) -> dict[str, float | None]:
        """alpha, beta and gamma: a correction's mean falls as J^−α, its variance as J^−β, and its cost grows as J^γ.

        They are fitted on the levels from 1 up. None where fewer than two of those stand clear of 0.
        """
        if not self.sampled:
            return dict.fromkeys(("alpha", "beta", "gamma"))
        upper, factor = self.levels[1:], self.factor
        return {
            "alpha": decay_rate((upper["correction_mean"].abs() * upper["correction_resolved"]).to_numpy(), factor),
            "beta": decay_rate(upper["correction_variance"].to_numpy(), factor),
            "gamma": decay_rate(1 / upper["cost"].to_numpy(), factor),
        }

    @cached_property
    def allocation(self) -> pd.DataFrame:
        """The paths that the estimator took on each level, for each eps."""
        rows = [
            (result.eps, number, level.steps, level.paths)
            for result in self.results
            for number, level in enumerate(result.levels)
        ]
        return pd.DataFrame(rows, columns=["eps", "level", "steps", "paths"])

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Each run, beside plain Monte Carlo on its finest grid that spends 3/4 of eps² on noise, as Giles has it."""
        rows = []
        for result in self.results:
            cost = sum(level.paths * level.cost for level in result.levels)
            nearest = min(self.sampled, key=lambda level: abs(math.log(level.steps / result.steps)))
            plain = result.steps * max(1, math.ceil(nearest.value_variance / (VARIANCE_SHARE * (result.eps or 1) ** 2)))
            outcome = result.value, result.std_error, result.bias, result.converged, result.steps
            rows.append((result.eps, *outcome, cost, float(plain), plain / cost, result.seed))
        columns = ["eps", "value", "std_error", "bias", "converged", "steps", "cost", "plain_cost", "saving", "seed"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        sentences, table = list(self.notes), self.levels
        if (heavy := table[table["correction_kurtosis"] > KURTOSIS_LIMIT]).size:
            sentences.append(
                f"The kurtosis is above {KURTOSIS_LIMIT} on {_named(heavy)}, and reaches "
                f"{heavy['correction_kurtosis'].max():,.0f}. A few paths carry the variance there, so its estimate, "
                "and the number of samples chosen from it, may be far off. Use more paths, or smooth the payoff."
            )
        if (broken := table[table["consistency"] > 1]).size:
            sentences.append(
                f"The telescoping check fails on {_named(broken)}: the mean correction is not the difference of the "
                "levels' means. Either rare paths dominate the means, or the estimate cannot be trusted."
            )
        if self.sampled and not table["value_variance"].any() and regularity(self.problem).payoff_is_random:
            sentences.append("The payoff took one value on all the paths sampled. If it moves only rarely, use more.")
        if self.sampled and self.sampled[0].steps > 1:
            sentences.append(
                f"Level 0 has {self.sampled[0].steps:,} steps: on coarser grids paths fail, or miss how the "
                "coefficients change in time."
            )
        # A run's other warnings repeat those above.
        sentences += [result.warnings[-1] for result in self.results if not result.converged and result.warnings]
        return tuple(dict.fromkeys(sentences))


def _named(rows: pd.DataFrame) -> str:
    return f"level{'s' * (len(rows) > 1)} {', '.join(map(str, rows['level']))}"
