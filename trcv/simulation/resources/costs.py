"""What work costs, by a model and never by the clock, so that a seed reproduces a plan on any machine."""

from dataclasses import dataclass

from trcv.errors import OutOfReachError

# Nanoseconds on one core of a 2021 server with AVX2. benchmarks/engine.py compares them with this machine.
OPERATION = 0.045  # of generated code, for one lane
ROW = 0.3  # one pass over a row: a basis function, a term, a copy
MULTIPLY_ADD = 0.1  # within a matrix product
LOOKUP = 0.4  # one entry of a table by outcome
DISCRETE_DRAW = 0.6
NORMAL_DRAW = 3.0
PATH = 6.0  # the tally of a finished path
CALL = 25_000.0  # a trip from Python into a loop and back

MAX_BYTES = 1.5e9
MAX_RUN_SECONDS = 6 * 3600


@dataclass(frozen=True)
class Cost:
    """Modelled time, and operations as the paper counts them: a step is one, and so is a multiply-add of the basis."""

    nanoseconds: float = 0.0
    operations: float = 0.0

    @property
    def seconds(self) -> float:
        return self.nanoseconds / 1e9

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.nanoseconds + other.nanoseconds, self.operations + other.operations)

    def __mul__(self, times: float) -> "Cost":
        return Cost(self.nanoseconds * times, self.operations * times)


def require_memory(floats: float, what: str, advice: str) -> None:
    if 8 * floats > MAX_BYTES:
        raise OutOfReachError(
            f"{what} would need {8 * floats / 1e9:,.3g} GB, and the limit is {MAX_BYTES / 1e9:g} GB. {advice}"
        )
