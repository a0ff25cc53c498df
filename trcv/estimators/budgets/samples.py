"""The small samples that a method's variances are measured on."""

from collections.abc import Mapping
from dataclasses import replace

from trcv.estimators import tuning
from trcv.estimators.planning.parts import Part
from trcv.estimators.planning.plans import Costs
from trcv.estimators.planning.target import Target
from trcv.estimators.planning.trial import try_part
from trcv.estimators.tails.probe import Unseen
from trcv.problems.regularity import regularity
from trcv.simulation.context import RunContext
from trcv.simulation.sampler import FEWEST_DRAWS


def draws_in(seconds: float, part: Part) -> int:
    """The draws of ``part`` that ``seconds`` pay for, rounded down to a power of two, as Sobol points like."""
    return max(FEWEST_DRAWS, 1 << int(seconds / part.draw_seconds).bit_length() >> 1)


def tried(target: Target, part: Part, budget: float) -> Part:
    """The part with the error that it shows on a sample of a small share of ``budget``."""
    return try_part(target, part, draws_in(tuning.Budgets.trial_share * budget, part)).part()


def as_seen(costs: Costs) -> Costs:
    """The costs by their samples alone. Where those met no noise by chance, a run must still spend its budget."""
    payoffs = list(costs.payoffs.values())
    is_random = regularity(payoffs[0].recipe.engine.model).payoff_is_random
    least = 0.0 if any(part.std_error for part in payoffs) or not is_random else tuning.ROUND_OFF

    def seen(by_steps: Mapping[int, Part]) -> dict[int, Part]:
        return {k: replace(part, unseen=Unseen(), std_error=part.std_error or least) for k, part in by_steps.items()}

    return Costs(seen(costs.payoffs), seen(costs.corrections))


def seconds_taken(context: RunContext) -> float:
    """The CPU time of a context's work so far, without compilation."""
    context.ledger.update()
    return sum(seconds for phase, seconds in context.ledger.seconds.items() if phase != "compiling")
