"""Which fit serves a basis, and which basis comes next when the schedule lets it grow."""

from trcv.estimators import tuning
from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.chebyshev import ChebyshevBasis
from trcv.estimators.control_variates.every_outcome import EveryOutcomeControl
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.kernels.engine import Engine

BASES: dict[str, type[Basis]] = {kind.name: kind for kind in (Basis, ChebyshevBasis)}


def control_variate(
    fit: type[ControlVariate], engine: Engine, gaussian: bool, basis: Basis, highest: float, clip: float | None = None
) -> ControlVariate:
    """The control variate of a method. With monomials the stratified fit is always the paper's."""
    if fit in (StratifiedControl, EveryOutcomeControl):
        is_few = engine.outcomes.count <= tuning.Chebyshev.few_outcomes
        fit = EveryOutcomeControl if is_few and isinstance(basis, ChebyshevBasis) else StratifiedControl
    return fit(engine, gaussian, basis, highest, clip)


def richer(control: ControlVariate) -> ControlVariate | None:
    """The same with the next Chebyshev basis; None if the basis is exact or the richest.

    Raises ``OutOfReachError`` if the next one is too large.
    """
    basis = control.basis
    degree = next((each for each in tuning.Chebyshev.degrees if each > basis.highest_degree), None)
    if degree is None or control.is_exact:
        return None
    grown = ChebyshevBasis(basis.dimension, degree, basis.include_payoff)
    return control_variate(type(control), control.engine, control.gaussian, grown, control.highest, control.clip)
