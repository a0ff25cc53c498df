"""``trcv run``: one estimate."""

import dataclasses
from collections.abc import Callable
from typing import Any

import click

import trcv
from trcv.checks import one_of
from trcv.cli.options import (
    PROBLEM_HELP,
    estimate_options,
    given,
    json_option,
    problem_options,
    read_problem,
    workers_option,
)
from trcv.cli.output import checked_file, print_json, progress_bar, write_file
from trcv.cli.values import WHOLE
from trcv.errors import OptionError
from trcv.estimators import METHODS, Method, Result, estimate
from trcv.estimators.options import OPTIONS, Options
from trcv.problems import Problem
from trcv.studies.inside import SHOWN
from trcv.studies.repeated.summary import SIGNIFICANT
from trcv.studies.scale import scale_of


@click.command(epilog=PROBLEM_HELP)
@click.argument("source", metavar="PROBLEM")
@problem_options
@click.option("-m", "--method", default="trcv", show_default=True, help=f"One of {', '.join(METHODS)}.")
@estimate_options()
@click.option("--seed", type=WHOLE, help="Repeat a run. By default a seed is drawn, and printed.")
@click.option("--trace", metavar="FILE", help="A CSV file for the running estimate.")
@click.option("--plot", metavar="FILE", help="An HTML file for a chart of the run.")
@click.option("--show", type=click.Choice(SHOWN), help="What --plot shows.  [default: trace]")
@workers_option
@json_option
def run(source: str, dimension: int | None, parameters: Any, method: str, as_json: bool, **options: Any) -> None:
    """Estimate E f(X_T) for one problem.

    With no --eps or --budget, and not all the sizes, it runs to about 0.5% of the value, which a short pilot finds.

    \b
      trcv run heston
      trcv run heston --eps 0.01 --method auto
      trcv run my-sde.toml -p sigma=0.3 --eps 2^-7 --json
      trcv run arctan --eps 0.05 --plot fit.html --show coefficients
    """
    problem = read_problem(source, dimension, parameters)
    write_files = _files(*(options.pop(name) for name in ("trace", "plot", "show")))
    method, choice = one_of("method", method.lower(), METHODS), None
    with progress_bar() as progress:
        if _lacks_eps(METHODS[method], Options(**given({name: options[name] for name in OPTIONS}))):
            scale = scale_of(problem, options["scheme"], options["workers"], progress)
            options["eps"], choice = scale.eps, f"{scale.eps:g}, {scale.reason}. Give --eps for another accuracy."
        result = estimate(problem, method, progress=progress, **given(options))
    (_print_json if as_json else _print_text)(problem, result, choice)
    write_files(result)  # last, so that a view which does not apply loses no result


def _files(trace: str | None, plot: str | None, show: str | None) -> Callable[[Result], None]:
    """Check the names of the files that were asked for, and return a function that writes them."""
    if show and plot is None:
        raise OptionError("--show says what a chart shows, so it needs a file for that. Add --plot chart.html.")
    table = None if trace is None else checked_file(trace, "The trace", (".csv", ".txt"))
    chart = None if plot is None else checked_file(plot, "A chart", (".html", ".htm"))

    def write(result: Result) -> None:
        if table:
            write_file(table, result.trace.to_csv(index=False, lineterminator="\n"))
        if chart:
            write_file(chart, trcv.plot(result, show or "trace").to_html())

    return write


def _print_json(problem: Problem, result: Result, choice: str | None) -> None:
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result) if field.repr}
    derived = {"rmse": result.rmse, "variance": result.variance, "seconds": result.seconds, "eps_choice": choice}
    print_json({"problem": problem.name, "reference": problem.reference, **fields, **derived})


def _print_text(problem: Problem, result: Result, choice: str | None) -> None:
    click.echo(f"{'problem':<13} {problem.name}")
    if choice:
        click.echo(f"{'chosen eps':<13} {choice}")
    click.echo(_text(result, problem.reference))
    if problem.reference is not None:
        click.echo(
            f"{'exact value':<13} {problem.reference:.10g} (the error is {result.value - problem.reference:+.2g})"
        )


def _text(result: Result, exact: float | None) -> str:
    """Where only the exact value shows a bias, that bias is given, and limits the digits."""
    if exact is None or result.bias is not None or abs(result.value - exact) <= SIGNIFICANT * result.std_error:
        return str(result)
    lines = str(dataclasses.replace(result, bias=abs(result.value - exact))).splitlines()
    return "\n".join(line for line in lines if line.split() != ["converged", "yes"])  # the run confirmed nothing


def _lacks_eps(method: Method, options: Options) -> bool:
    """Whether the run needs a target. Under the paper's schedule eps is none, so the user must choose it."""
    has_aim = options.eps or options.budget
    return not has_aim and options.schedule == "adaptive" and not method.has_all_sizes(vars(options))
