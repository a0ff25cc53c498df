"""An SDE with a payoff: the thing whose expectation is wanted."""

import dataclasses
import functools
import math
import os
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import sympy
import tomli_w

from trcv.checks import user_path
from trcv.errors import OptionError, ProblemError, did_you_mean
from trcv.formulas import numeric
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import Formula
from trcv.formulas.tables import Table
from trcv.notices import Notice
from trcv.problems.correlation import check_correlation, check_shape
from trcv.problems.dynamics import Dynamics, derive
from trcv.problems.model import KnownQuantity, Model, Stopping, Words
from trcv.problems.observables import Observables, dates_of
from trcv.problems.reading import fields
from trcv.problems.reading.equations import Equations, Parsed, parse_equations
from trcv.problems.reading.fields import field_error, read_only
from trcv.problems.reading.gathering import check_horizon, gather, kept_horizon, with_key, with_values
from trcv.problems.reading.keys import PROBLEM_KEYS, Known, State, check_keys, read_keys, write_keys
from trcv.problems.reading.misreadings import misreadings
from trcv.problems.reading.stopping import without_infinity
from trcv.problems.reading.writing import write_lines
from trcv.problems.starts import far_starts
from trcv.problems.translation import with_offer

_FROM_THE_MODEL = (
    "dynamics",
    "observables",
    "dates",
    "parameter_values",
    "correlation_matrix",
    "correlation_factor",
)


class Problem:
    """An SDE, dX = drift dt + diffusion dW up to a horizon T, and a payoff f whose expectation E f(X_T) is wanted.

    The arguments are the keys of a problem file. Formulas are text, such as ``"kappa*(theta - V)"``, which is parsed
    and never run; a number will do for one. A problem is checked when it is made, cannot be changed, and is equal to
    any other with the same content. A notebook shows it as typeset equations.

    Args:
        states: For each state's name, a mapping with its ``initial`` value, its ``drift``, its ``diffusion`` (a list
            with a formula for each Brownian motion) and, optionally, a ``lower`` and an ``upper`` bound, with
            ``at_lower`` and ``at_upper``: "clamp" (the default), "reflect" or "absorb". Another problem's ``states``
            will do too. An initial value may be drawn for each path: "normal(mean, standard deviation)",
            "uniform(low, high)", "lognormal(mu, sigma)" or "exponential(rate)".
        payoff: The formula f, of the states at the horizon and the parameters. It may read the whole path with
            ``integral``, ``average``, ``path_max``, ``path_min``, ``ever``, ``first_time`` and ``at``.
        horizon: The final time T: a positive number, or a formula of the parameters. By default it is 1, and with
            ``until`` there is none.
        until: A condition, such as ``"x <= 0 or x >= 3"``. Each path stops when it first holds. The payoff reads the
            states then, ``t`` in it is that time, and path functions end there. A horizon caps the time.
        name: A title for charts and reports.
        parameters: Named numbers, formulas of other parameters, or laws as for an initial value. Changing a number
            compiles nothing.
        correlation: The m × m correlation matrix of the Brownian motions. By default they are independent.
        interpretation: Whether the equations are in Itô's or in Stratonovich's sense. By default they are in
            Itô's, unless ``equations`` has circles, as in ``x ∘ dW``.
        reference: The exact value of E f(X_T), if it is known.
        description: A few sentences for the reader.
        equations: Lines such as ``dS = r S dt + sigma S dW``, in place of every drift and diffusion. A motion is dW or
            dB with any suffix, and ``correlation`` lists the motions in the natural order of their names. Lines such as
            ``S(0) = 100``, ``r = 5%``, ``T = 2`` and ``f = (S - 100)^+`` can take the place of the other arguments.
        definitions: Named formulas of anything, for use in the others.
        known: For each name, a mapping with a ``formula`` like the payoff and its exact ``mean``, a formula of the
            parameters. The methods "known" and "auto" use them as control variates.
        tables: For each name, a mapping with the lists ``x`` and ``y`` and, optionally, ``between``: "linear" (the
            default) or "steps". A formula calls a table as it calls a function. It is flat beyond its ends.

    Attributes:
        name: The title.
        description: The sentences for the reader.
        horizon: T, as a number; infinity if paths run until they stop.
        reference: The exact value, or None. Studies measure errors against it; estimators never read it.
        parameters: The value of each parameter by name, derived ones included. A drawn one is at its median.
        parameter_values: The same values as an array, in the same order.
        derived_parameters: The formula of each parameter that is computed from others or drawn, by name.
        definitions: Each definition without a path function, in the SymPy symbols of ``dynamics``.
        known: Each quantity with a known mean, with its ``name``, ``formula`` and ``mean``.
        tables: Each table, with its ``name``, ``x``, ``y`` and ``between``.
        dates: For each of the path functions in ``observables``, the sorted array of its dates; empty if it has none.
        initial_state: The array of the states at time 0. A drawn one is at its median.
        correlation_matrix: The correlations of the Brownian motions, as an array.
        correlation_factor: Its lower Cholesky factor, with a column of zeros where the matrix is singular.
        origin: The name and the options of the preset that gives this problem, or None.
        equations: The text of all the formulas.
        dynamics: The equations in SymPy, in Itô's form, from which the schemes are derived.
        observables: The payoff and its path functions, in SymPy.
        model: All that the engine simulates, as one value.

    Raises:
        ProblemError: An argument is not valid. The error's ``field`` and ``position`` say where.

    Example:
        >>> call = trcv.Problem(
        ...     states={"S": {"initial": 100, "drift": "r*S", "diffusion": ["0.2*S"]}},
        ...     payoff="exp(-r*T)*max(S - 100, 0)",
        ...     parameters={"r": 0.05},
        ... )
        >>> call.dimension, call.noises, call.horizon
        (1, 1, 1.0)
        >>> asian = trcv.Problem(equations="dS/S = 0.05 dt + 0.2 dW; S(0) = 100; f = (average(S, dates=4) - 100)^+")
        >>> asian.states[0].drift, asian.dates[0].tolist()
        ('0.05*S', [0.25, 0.5, 0.75, 1.0])
    """

    name: str
    description: str
    horizon: float
    reference: float | None
    parameters: Mapping[str, float]
    derived_parameters: Mapping[str, str]
    definitions: Mapping[str, sympy.Expr]
    tables: tuple[Table, ...]
    known: tuple[Known, ...]
    dates: tuple[np.ndarray, ...]
    equations: Equations
    dynamics: Dynamics
    observables: Observables
    model: Model
    initial_state: np.ndarray
    parameter_values: np.ndarray
    correlation_matrix: np.ndarray
    correlation_factor: np.ndarray
    origin: tuple[str, dict[str, Any]] | None = None
    _content: dict[str, Any]  # the checked value of each of PROBLEM_KEYS
    _parsed: Parsed
    _typed_parameters: dict[str, Any]

    def __init__(
        self,
        *,
        states: Mapping[str, Mapping[str, Any]] | Sequence[State] | None = None,
        payoff: str | float | None = None,
        horizon: str | float | None = None,
        until: str | None = None,
        name: str = "Untitled problem",
        parameters: Mapping[str, str | float] | None = None,
        correlation: Sequence[Sequence[str | float]] | np.ndarray | None = None,
        interpretation: Literal["ito", "stratonovich"] | None = None,
        reference: str | float | None = None,
        description: str = "",
        equations: str | Sequence[str] | None = None,
        definitions: Mapping[str, str | float] | None = None,
        tables: Mapping[str, Mapping[str, Any]] | None = None,
        known: Mapping[str, Mapping[str, str | float]] | None = None,
    ) -> None:
        arguments = locals() | {"state": states}
        try:
            self._build(arguments)
        except ProblemError as error:
            raise with_offer(error, equations, lambda lines: self._build(arguments | {"equations": lines})) from None

    def _build(self, arguments: Mapping[str, Any]) -> None:
        horizon = without_infinity(arguments["horizon"], arguments["until"], arguments["equations"])
        content = read_keys({key: arguments[key] for key in PROBLEM_KEYS} | {"horizon": horizon}, PROBLEM_KEYS)
        text, given = gather(content)
        content["horizon"] = kept_horizon(content, text)
        parsed = parse_equations(text)
        content["interpretation"], noises = parsed.interpretation, len(parsed.states[0].diffusion)
        if arguments["correlation"] is not None:
            check_shape(content["correlation"], noises, parsed.motions)
        scope = parsed.values(given, content["tables"])
        values = _evaluate(parsed, scope)
        numbers = {name: scope[canonical(name)] for name in text.parameters}
        matrix = _correlation_matrix(values, noises)
        symbolic = derive(text)
        dates = _dates(symbolic.dates, scope, values["horizon"])
        starts = [_initial_value(state, values) for state in parsed.states]
        held = [State(parsed.names.spellings[name], "", "0", ("0",) * noises) for name in parsed.held]
        model = Model(
            dynamics=symbolic.dynamics,
            observables=symbolic.observables,
            horizon=values["horizon"] if text.horizon else max([1.0, *np.concatenate(dates)]),
            initial_state=read_only([*starts, *(scope[name] for name in parsed.held)]),
            parameter_values=read_only(list(numbers.values())),
            correlation_matrix=read_only(matrix),
            tables=content["tables"],
            dates=dates,
            known=tuple(
                _known(each, *observed, scope, values)
                for each, observed in zip(text.known, symbolic.known, strict=True)
            ),
            words=Words((*(parsed.states if text.lines else text.states), *held), text.payoff),
            stopping=Stopping(values["horizon"]) if text.until else None,
        )
        _check_random_starts(model, values)
        vars(self).update(
            {key: content[key] for key in ("name", "description", "reference", "tables", "known")},
            **{key: getattr(model, key) for key in _FROM_THE_MODEL},
            _content=content,
            _parsed=parsed,
            _typed_parameters=dict(arguments["parameters"] or {}),
            model=model,
            horizon=values["horizon"],
            initial_state=read_only(starts),
            parameters=MappingProxyType(numbers),
            derived_parameters=MappingProxyType(dict(text.derived)),
            equations=text,
            definitions=symbolic.definitions,
        )

    @property
    def states(self) -> tuple[State, ...]:
        """Each state's name and formulas, with the drift and the diffusion also if ``equations`` gave them."""
        return self.model.words.states[: len(self._parsed.states)]

    @property
    def payoff(self) -> str:
        """The payoff's formula, as it was typed."""
        return self.equations.payoff

    @property
    def until(self) -> str | None:
        """The condition at which each path stops, as it was typed; or None."""
        return self.equations.until

    @property
    def interpretation(self) -> str:
        """Either "ito" or "stratonovich"."""
        return self._parsed.interpretation

    @property
    def state_names(self) -> tuple[str, ...]:
        """The names of the states, in the order of every array of states."""
        return tuple(state.name for state in self.states)

    @property
    def dimension(self) -> int:
        """The number of states, d."""
        return len(self.states)

    @property
    def noises(self) -> int:
        """The number of Brownian motions, m."""
        return len(self.states[0].diffusion)

    @functools.cached_property
    def warnings(self) -> tuple[Notice, ...]:
        """Sentences on text that is valid but probably not what was meant. Each names the field and what to write."""
        return misreadings(self.equations, self._content, self.parameters, self._typed_parameters, self.horizon)

    def with_parameters(self, /, **values: float) -> "Problem":
        """The same equations with other parameter values. Derived parameters and dates follow.

        An exact value given for the old values lapses. A preset computes its new one, also beyond an option's range
        as far as its formula can be trusted; further out, ``reference`` is None.

        Args:
            **values: The new value of each parameter that changes.

        Returns:
            A new problem, which shares this one's compiled code.

        Raises:
            ProblemError: There is no such parameter, it is derived, or the problem is not valid with the new values.

        Example:
            >>> round(trcv.preset("heston").with_parameters(K=110).reference, 2)
            5.43
        """
        for key in values:
            if key not in self.parameters:
                advice = did_you_mean(key, self.parameters) or f" It has {', '.join(self.parameters) or 'none'}."
                raise field_error(f"parameters.{key}", f"The problem has no such parameter.{advice}")
            if key in self.derived_parameters:
                how = "drawn from" if f"parameters.{key}" in self._parsed.draws else "derived, as"
                message = f"{key} is {how} {self.derived_parameters[key]}. Change the parameters in that formula."
                raise field_error(f"parameters.{key}", message)
        changed = {key: fields.read_number(value, f"parameters.{key}") for key, value in values.items()}
        if changed.items() <= self.parameters.items():
            return self
        return Problem.from_dict(with_values(self.to_dict(), self.equations, changed) | {"reference": None})

    def with_payoff(self, payoff: str | float) -> "Problem":
        """The same equations with another payoff. The exact value lapses, a preset's too.

        Args:
            payoff: The new formula f.

        Returns:
            A new problem with the same name, whose ``reference`` is None; or this one, if the payoff is its own.

        Raises:
            ProblemError: The formula is not valid.

        Example:
            >>> put = trcv.preset("heston").with_payoff("exp(-r*T)*max(K - S, 0)")
            >>> put.reference is None
            True
        """
        if fields.read_formula(payoff, "payoff") == self.payoff:
            return self
        return Problem.from_dict(with_key(self.to_dict(), self.equations, "payoff", payoff) | {"reference": None})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the problem as a TOML file, for ``load_problem``, the shell or the dashboard.

        Args:
            path: The file, which is replaced if it exists. A leading ``~`` stands for the home folder.

        Raises:
            ProblemError: The file cannot be written.

        Example:
            >>> import tempfile
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     trcv.preset("heston").save(f"{folder}/mine.toml")
            ...     trcv.load_problem(f"{folder}/mine.toml") == trcv.preset("heston")
            True
        """
        file = user_path(path)
        try:
            file.write_bytes(dump_problem(self).encode())
        except OSError as error:
            raise ProblemError(f"Cannot write the problem file {file}: {error.strerror}. Choose another.") from None

    def to_dict(self) -> dict[str, Any]:
        """The problem as plain data, which JSON can hold.

        Returns:
            A new dictionary with the keys of a problem file. The order of its states and parameters matters.

        Example:
            >>> trcv.preset("double-well").to_dict()["state"]
            {'x': {'initial': 'start', 'drift': 'a*(x - x^3)', 'diffusion': ['sigma']}}
        """
        return write_keys(self._content, PROBLEM_KEYS)

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> "Problem":
        """The problem that ``to_dict``, or a parsed problem file, describes.

        Args:
            data: The keys of a problem file. Its ``reference`` is taken on trust: to change a payoff or a parameter,
                use ``with_payoff`` or ``with_parameters``, which let it lapse.

        Returns:
            The problem, checked.

        Raises:
            ProblemError: A key is unknown or missing, or a value is not valid.

        Example:
            >>> trcv.Problem.from_dict(trcv.preset("heston").to_dict()).state_names
            ('S', 'V')
        """
        if not isinstance(data, Mapping):
            raise ProblemError("A problem is a table with the keys horizon, payoff and state.")
        check_keys(data, PROBLEM_KEYS)
        problem = Problem(**{"states" if key == "state" else key: value for key, value in data.items()})
        check_horizon(data, problem._content)
        return problem

    def _repr_markdown_(self) -> str:
        from trcv.problems import typeset  # which imports this module

        return typeset.markdown(self)

    def __eq__(self, other: object) -> bool:
        return self._content == other._content if isinstance(other, Problem) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self._content.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.from_dict, (self.to_dict(),)

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"Cannot set a problem's {name}. Use with_parameters or with_payoff.")

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: d = {self.dimension}, m = {self.noises}, T = {self.horizon:g}>"


def checked_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise OptionError(
            f"problem must be a Problem, not {problem!r}. Use trcv.preset(...) or trcv.load_problem(...)."
        )
    return problem


def mathematics(problem: Problem) -> dict[str, Any]:
    """The keys that decide a problem's runs, as plain data, in the one spelling by which study files are told apart."""
    data = {key: value for key, value in problem.to_dict().items() if key not in ("name", "description", "reference")}
    for table in data.get("state", {}).values():
        if isinstance(table.get("diffusion"), str):
            table["diffusion"] = [table["diffusion"]]
    return data


def dump_problem(problem: Problem) -> str:
    """The text of a problem file that reads back as ``problem``."""
    data = problem.to_dict()
    # Equations read best on lines of their own, but TOML's multiline strings would lose a carriage return.
    return tomli_w.dumps(data, multiline_strings="equations" in data and r"\r" not in repr(data))


def equation_lines(problem: Problem) -> str | None:
    """A text for the key ``equations``: the problem's own, or one that says what its drifts and diffusions say.

    It is None only if the problem's names leave no way to write the differentials, as a parameter called dt does.
    """
    parsed = problem._parsed
    return problem.equations.lines or write_lines(
        parsed.formulas, parsed.names, problem.state_names, problem.noises, problem.interpretation
    )


def _evaluate(parsed: Parsed, scope: numeric.Scope) -> dict[str, float]:
    """Each formula's value by field, NaN where it varies. This also finds a sqrt(1 - rho^2) with rho = 2."""
    horizon = numeric.value(parsed.formulas["horizon"], scope) if "horizon" in parsed.formulas else math.inf
    if horizon <= 0:
        raise field_error("horizon", f"The horizon must be positive, not {horizon:g}.")
    # A definition is checked where it is used, since that may be in a branch that is not taken.
    formulas = {field: formula for field, formula in parsed.formulas.items() if not field.startswith("definitions.")}
    return {field: numeric.value(formula, scope) for field, formula in formulas.items()} | {"horizon": horizon}


def _dates(formulas: Sequence[Formula | None], scope: numeric.Scope, horizon: float) -> tuple[np.ndarray, ...]:
    return tuple(read_only(dates_of(formula, scope, horizon)) for formula in formulas)


def _known(
    known: Known,
    observables: Observables,
    dates: Sequence[Formula | None],
    scope: numeric.Scope,
    values: Mapping[str, float],
) -> KnownQuantity:
    quantity = functools.partial(
        KnownQuantity, known.name, known.formula, observables, mean=values[f"known.{known.name}.mean"]
    )
    try:
        return quantity(_dates(dates, scope, values["horizon"]))
    except ProblemError as error:
        return quantity((), fault=error)


def _correlation_matrix(values: Mapping[str, float], noises: int) -> np.ndarray:
    rows = [[values.get(f"correlation[{i}][{j}]", float(i == j)) for j in range(noises)] for i in range(noises)]
    matrix = np.array(rows)
    check_correlation(matrix)
    return matrix


def _initial_value(state: State, values: Mapping[str, float]) -> float:
    prefix = f"state.{state.name}"
    initial = values[f"{prefix}.initial"]
    lower, upper = values.get(f"{prefix}.lower", -math.inf), values.get(f"{prefix}.upper", math.inf)
    if lower >= upper:
        raise field_error(f"{prefix}.upper", f"The upper bound, {upper:g}, must be above the lower one, {lower:g}.")
    if not lower <= initial <= upper:
        side = f"below its lower bound, {lower:g}" if initial < lower else f"above its upper bound, {upper:g}"
        raise field_error(f"{prefix}.initial", f"{state.name} starts at {initial:g}, {side}. Change one of them.")
    return initial


def _check_random_starts(model: Model, values: Mapping[str, float]) -> None:
    """Refuse a start or a parameter that draws can take out of its formula's domain, or beyond its bounds."""
    starts = far_starts(model)
    for state, _ in model.dynamics.starts:
        name, low, high = model.state_names[state], starts[state].min(), starts[state].max()
        field = f"state.{name}.initial" if f"state.{name}.initial" in values else f"parameters.{name}"
        advice = "Use a law that stays in range: uniform has two ends, and lognormal and exponential are positive."
        if not np.isfinite(starts[state]).all():
            raise field_error(field, f"This is not a finite real number for some of the draws. {advice}")
        lower, upper = values.get(f"state.{name}.lower", -math.inf), values.get(f"state.{name}.upper", math.inf)
        if low < lower or high > upper:
            side = f"below its lower bound, {lower:g}" if low < lower else f"above its upper bound, {upper:g}"
            raise field_error(field, f"On some paths {name} would start {side}. {advice}")
