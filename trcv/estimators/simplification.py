"""What a run simulates in place of the problem as given: its payoff less known means, and a state integrated out."""

from dataclasses import dataclass

from trcv.estimators.control_variates.known import fit_known
from trcv.estimators.planning.coarsest import steps_to_be_stable, steps_to_resolve
from trcv.notices import Notice
from trcv.problems import Model
from trcv.schemes import Scheme
from trcv.schemes.conditioning import conditioned
from trcv.simulation.context import RunContext


@dataclass(frozen=True)
class Simplification:
    """A model with the problem's expectation.

    Attributes:
        plain: A model whose payoff is f itself, where that of ``model`` stands in for it.
        sentences: What was done, for the result's description.
        paths: Those on which the known means' weights were fitted.
        doubts: Warnings of known means that the simulation contradicts.
    """

    model: Model
    plain: Model | None = None
    sentences: tuple[str, ...] = ()
    paths: int = 0
    doubts: tuple[Notice, ...] = ()

    def less_known_means(self, context: RunContext, scheme: Scheme) -> "Simplification":
        known = fit_known(
            context, self.model, scheme, lambda each: max(steps_to_resolve(each), steps_to_be_stable(each))
        )
        return Simplification(known.model, known.plain, (known.words,), known.paths, known.doubts)

    def conditioned(self) -> "Simplification":
        model = conditioned(self.model)
        assert model.conditioning is not None
        sentences = (*self.sentences, model.conditioning.sentence)
        return Simplification(model, self.plain or self.model, sentences, self.paths, self.doubts)
