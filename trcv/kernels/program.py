"""Compile the generated source of a problem, once for all values of its parameters."""

import threading
from functools import cached_property, lru_cache

from trcv.kernels.codegen import aim_source, payoff_source, step_source
from trcv.kernels.intrinsics import BLOCK_FUNCTION
from trcv.kernels.jit import address_of
from trcv.kernels.lowering import block_function
from trcv.kernels.timing import compiling
from trcv.problems import Dynamics
from trcv.problems.observables import Observables
from trcv.schemes.step import Scheme
from trcv.schemes.system import System


class Program:
    """The step and the payoff of one structure of problem. They are derived at once, and compiled on first use."""

    def __init__(
        self,
        dynamics: Dynamics,
        observables: Observables,
        scheme: Scheme,
        frozen: bool,
        split: bool,
        refined: bool,
        libm: bool,
    ) -> None:
        self.system = System(dynamics, observables, scheme, frozen, split, refined)
        self.step, self.payoff = step_source(self.system, libm), payoff_source(self.system, libm)

    @cached_property
    def addresses(self) -> tuple[int, int]:
        step, payoff = (address_of(code.text, block_function, BLOCK_FUNCTION) for code in (self.step, self.payoff))
        return step, payoff

    @cached_property
    def aim_address(self) -> int:
        """That of the function which aims the coupling of paths that stop."""
        return address_of(aim_source(self.system), block_function, BLOCK_FUNCTION)

    @property
    def limits_angles(self) -> bool:
        """Whether a NaN could be the fast sine's refusal of a huge angle."""
        return any(call in source.text for source in (self.step, self.payoff) for call in ("vector.sin", "vector.cos"))


_programs = lru_cache(maxsize=64)(Program)


@lru_cache(maxsize=64)
def _lock_for(dynamics: Dynamics) -> threading.Lock:
    """One lock for each equation, so that twenty browser tabs derive its step once and hold up no other."""
    return threading.Lock()


def program_for(
    dynamics: Dynamics, observables: Observables, scheme: Scheme, frozen: bool, split: bool, refined: bool, libm: bool
) -> Program:
    with compiling(), _lock_for(dynamics):
        return _programs(dynamics, observables, scheme, frozen, split, refined, libm)
