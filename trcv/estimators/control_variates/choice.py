"""Which fit serves a basis, and which basis comes next when the schedule lets it grow."""

from contextlib import suppress

from trcv.errors import OutOfReachError
from trcv.estimators import tuning
from trcv.estimators.control_variates.base import ControlVariate
from trcv.estimators.control_variates.basis import Basis
from trcv.estimators.control_variates.chebyshev import ChebyshevBasis
from trcv.estimators.control_variates.every_outcome import EveryOutcomeControl
from trcv.estimators.control_variates.stratified import StratifiedControl
from trcv.kernels.engine import Engine


def basis_named(name: str | None) -> type[Basis]:
    """The kind of basis that the option ``basis`` stands for."""
    return ChebyshevBasis if name == ChebyshevBasis.name else Basis


def control_variate(
    fit: type[ControlVariate], engine: Engine, gaussian: bool, basis: Basis, highest: float, clip: float | None = None
) -> ControlVariate:
    """The control variate of a method. With monomials the stratified fit is always the paper's."""
    if fit in (StratifiedControl, EveryOutcomeControl):
        is_few = engine.outcomes.count <= tuning.Chebyshev.few_outcomes
        fit = EveryOutcomeControl if is_few and isinstance(basis, ChebyshevBasis) else StratifiedControl
    return fit(engine, gaussian, basis, highest, clip)


def richer(control: ControlVariate) -> ControlVariate | None:
    """The same with the next Chebyshev basis; None if the basis is exact, or the next would be too large."""
    basis = control.basis
    least = max(tuning.Chebyshev.size_growth * basis.size, tuning.Chebyshev.least_size if control.noise_free else 0)
    with suppress(OutOfReachError):
        for degree in () if control.is_exact else tuning.Chebyshev.degrees:
            grown = ChebyshevBasis(basis.dimension, degree, basis.include_payoff)
            if degree > basis.highest_degree and grown.size >= least:
                fit, engine = type(control), control.engine
                return control_variate(fit, engine, control.gaussian, grown, control.highest, control.clip)
    return None
