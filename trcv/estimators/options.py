"""The options of an estimate. ``Options`` is their one table: Python, the shell, the sidebar and sweeps all read it.

To add an option, give ``Options`` a field whose default means what runs meant before, since saved studies lack it.
Repeat its name in ``SharedOptions`` and in the signature of ``estimate``, for editors, and put it in a group of
``dashboard/sidebar.py``. The shell, links, study files and ``help()`` follow by themselves.
"""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, TypeVar

import numpy as np

from trcv.checks import one_of, positive_number, whole_number
from trcv.errors import OptionError
from trcv.schemes import SCHEMES

Function = TypeVar("Function", bound=Callable[..., Any])

Schedule = Literal["adaptive", "paper"]
SchemeName = Literal["taylor2", "euler", "tailored"]
Increments = Literal["discrete", "gaussian"]
BasisName = Literal["monomial", "chebyshev"]

# What a run uses when neither the caller nor the adaptive schedule chooses: the paper's own.
PAPER_SCHEME, PAPER_DEGREE = "taylor2", 2
HIGHEST_MONOMIAL = 5  # higher powers go wild on the rare far paths


@dataclass(frozen=True)
class OptionSpec:
    """One option: a switch, one of ``choices``, a whole number from ``low`` to ``high``, or a positive number."""

    kind: type  # bool, str, int or float
    default: Any
    label: str
    help: str
    low: int = 0
    high: int | None = None
    choices: tuple[str, ...] = ()
    sweepable: bool = False

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.kind is bool:
            if not isinstance(value, bool | np.bool_):
                raise OptionError(f"{name} must be True or False, not {value!r}.")
            return bool(value)
        if self.kind is str:
            return one_of(name, value, self.choices)
        return whole_number(name, value, self.low, self.high) if self.kind is int else positive_number(name, value)


def _option(kind: type, default: Any, label: str, text: str, **limits: Any) -> Any:
    return dataclasses.field(default=default, metadata={"spec": OptionSpec(kind, default, label, text, **limits)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of ``estimate`` that decide its numbers, apart from the seed, checked."""

    eps: float | None = _option(
        float,
        None,
        "Accuracy ε",
        "The root mean square error (RMSE) to reach, bias included. Under the paper's schedule it only sets the "
        "sizes, and the RMSE can be far above it.",
        sweepable=True,
    )
    budget: float | None = _option(
        float,
        None,
        "Budget in seconds",
        "In place of eps: get the most accurate result that about this many CPU seconds allow, planning included. "
        "They are seconds by a model of the cost, so a seed repeats the result.",
    )
    schedule: str = _option(
        str,
        "adaptive",
        "Schedule",
        "How eps sets the steps and the paths. The adaptive schedule runs pilots, and picks the cheapest sizes that "
        "reach it. The paper's uses fixed formulas.",
        choices=("adaptive", "paper"),
    )
    scheme: str | None = _option(
        str,
        None,
        "Scheme",
        "How a path takes a step. The bias falls as the square of the step size with the order-2 Taylor scheme, and "
        "as the step size with Euler's. The tailored scheme gives multiplicative, linear and square-root states steps "
        "of their own, and the rest order 2. By default order 2, unless the adaptive schedule finds a better one.",
        choices=tuple(SCHEMES),
    )
    increments: str | None = _option(
        str,
        None,
        "Increments",
        "The law of a step's noise. The paper's is discrete; Gaussian suits a payoff with a kink or a jump. By default "
        "the method and the schedule choose.",
        choices=("discrete", "gaussian"),
    )
    basis: str | None = _option(
        str,
        None,
        "Basis",
        "The functions that the control variate is fitted on. Monomials are the paper's. Chebyshev polynomials are "
        "bounded, so their degree can be far higher. By default monomials, unless the adaptive schedule chooses the "
        "degree and finds that a higher one pays.",
        choices=("monomial", "chebyshev"),
    )
    degree: int | None = _option(
        int,
        None,
        "Basis degree p",
        "The total degree of the basis: up to 5 for monomials, and 64 for Chebyshev polynomials. A higher one fits "
        "better, but needs more training. By default 2; the adaptive schedule raises it for as long as that pays, or "
        "takes a lower one or no control variate if that is clearly faster.",
        high=64,
        sweepable=True,
    )
    include_payoff: bool = _option(bool, True, "Payoff f in the basis", "Add f itself to the basis, as the paper does.")
    powers: int | None = _option(
        int,
        None,
        "Pure powers up to",
        "Add the powers of each single state up to this degree to the basis. By default none, or 5 for vcv.",
        high=12,
    )
    pieces: int = _option(
        int,
        1,
        "Cells per coordinate",
        "Cut each coordinate into this many cells, and fit a polynomial in each. It suits up to three states.",
        low=1,
        high=64,
    )
    clip: float | None = _option(
        float,
        None,
        "Clipping constant Ã",
        "Limit each fitted coefficient to this times (step size)^order, as the paper's proofs do. By default there is "
        "no limit, as in its experiment.",
    )
    truncation: float | None = _option(
        float,
        None,
        "Highest order kept",
        "The highest order of a term that the truncated methods keep: 0.5, 1, 1.5 and so on. By default 1, or 0.5 "
        "with Euler's scheme, as in the paper.",
        sweepable=True,
    )
    antithetic: bool = _option(
        bool, False, "Antithetic pairs", "Pair each path with its mirror image, which cancels the odd part of f."
    )
    sobol: bool = _option(
        bool, False, "Sobol points", "Drive the testing paths with scrambled Sobol points on a Brownian bridge."
    )
    known: bool = _option(
        bool,
        False,
        "Known means",
        "Subtract the problem's quantities with a known mean, as classical control variates.",
    )
    conditional: bool = _option(
        bool,
        False,
        "Conditioning",
        "Integrate out a state that only the payoff reads, and that is Gaussian or lognormal given the other states.",
    )
    importance: bool = _option(
        bool,
        False,
        "Importance sampling",
        "Drive the paths toward where the payoff matters by a fitted mixture of drifts, and weight them back.",
    )
    extrapolate: bool = _option(
        bool,
        False,
        "Extrapolation",
        "Combine two step counts to cancel the leading bias (Richardson), if pilots show the rate that this relies on.",
    )
    steps: int | None = _option(
        int,
        None,
        "Steps J",
        "The time steps J of a path, in place of the schedule's. With all the sizes given, eps is not needed.",
        low=1,
        sweepable=True,
    )
    training_paths: int | None = _option(
        int,
        None,
        "Training paths N",
        "The paths N on which the control variate is fitted, in place of the schedule's.",
        low=1,
        sweepable=True,
    )
    testing_paths: int | None = _option(
        int,
        None,
        "Testing paths N₀",
        "The independent paths N0 over which the estimate is averaged, in place of the schedule's.",
        low=2,
        sweepable=True,
    )
    max_seconds: float | None = _option(
        float,
        None,
        "Seconds a run, at most",
        "A bound on the work. A run that plans for itself gives its best result within it, by default within 60 s, and "
        "says if that missed eps.",
    )

    def __post_init__(self) -> None:
        values = {name: spec.checked(name, getattr(self, name)) for name, spec in OPTIONS.items()}
        if values["schedule"] == "paper":  # it chooses nothing, so a study's settings can say what will run
            values["scheme"] = values["scheme"] or PAPER_SCHEME
            values["degree"] = PAPER_DEGREE if values["degree"] is None else values["degree"]
        vars(self).update(values)
        if self.budget and self.eps:
            raise OptionError("Give eps or budget, not both. To reach eps within a time, use max_seconds.")
        if self.budget and self.schedule == "paper":
            raise OptionError("The paper's schedule takes its sizes from eps. Use a budget with schedule='adaptive'.")
        if self.basis != "chebyshev" and (self.degree or 0) > HIGHEST_MONOMIAL:
            raise OptionError(
                f"degree must be at most {HIGHEST_MONOMIAL} with monomials, not {self.degree}. "
                "For a higher one, use basis='chebyshev'."
            )
        if self.basis == "chebyshev" and self.pieces > 1:
            raise OptionError("The Chebyshev basis has no cells. Leave out pieces, and raise the degree instead.")
        if self.truncation is not None and self.truncation % 0.5:
            raise OptionError(f"truncation must be 0.5, 1, 1.5 or another multiple of 0.5, not {self.truncation!r}.")

    @property
    def lets_basis_grow(self) -> bool:
        """Whether the schedule may raise the degree for as long as that pays."""
        # Cells, powers and training paths that the caller gave were meant for monomials, unless it says otherwise.
        is_shaped = self.pieces > 1 or self.powers is not None or self.training_paths
        return self.degree is None and (self.basis == "chebyshev" or not (self.basis or is_shaped))


OPTIONS: dict[str, OptionSpec] = {field.name: field.metadata["spec"] for field in dataclasses.fields(Options)}


class SharedOptions(TypedDict, total=False):
    """The options that a study passes on to ``estimate``, spelled out for editors. A test holds it to ``OPTIONS``."""

    scheme: SchemeName | None
    increments: Increments | None
    basis: BasisName | None
    degree: int | None
    include_payoff: bool
    powers: int | None
    pieces: int
    clip: float | None
    truncation: float | None
    antithetic: bool
    sobol: bool
    known: bool
    conditional: bool
    importance: bool
    extrapolate: bool
    steps: int | None
    training_paths: int | None
    testing_paths: int | None
    max_seconds: float | None


class MethodOptions(SharedOptions, total=False):
    """The same for a sweep, whose budget is one number. A complexity study has its own."""

    budget: float | None


def lists_options(*without: str) -> Callable[[Function], Function]:
    """A decorator that ends a docstring with the options and their help, for ``help()``."""

    def decorate(function: Function) -> Function:
        lines = ["", "", "Options:"]
        for name, spec in OPTIONS.items():
            if name not in without:
                choices = f" One of {', '.join(map(repr, spec.choices))}." * bool(spec.choices)
                lines += textwrap.wrap(
                    f"{name}: {spec.help}{choices}", 110, initial_indent=" " * 4, subsequent_indent=" " * 8
                )
        function.__doc__ = inspect.cleandoc(function.__doc__ or "") + "\n".join(lines)
        return function

    return decorate
