"""``trcv study``, ``trcv sweep`` and ``trcv decay``."""

from pathlib import Path
from typing import Any

import click

from trcv.cli.cluster import connected
from trcv.cli.options import (
    PROBLEM_HELP,
    distinct,
    estimate_options,
    given,
    json_option,
    problem_options,
    read_problem,
    together,
    workers_option,
)
from trcv.cli.output import print_json, print_table, progress_bar
from trcv.cli.study_file import RecordedCommand, output_option, study_file
from trcv.cli.values import AXIS, NUMBER, NUMBERS, WHOLE, WHOLES, WORDS
from trcv.errors import OptionError, TrcvError
from trcv.estimators import METHODS
from trcv.reports.words import counted
from trcv.studies import PAPER_STUDY, ComplexityStudy, Sweep, paper_problem, run_study
from trcv.studies.decay import Decay
from trcv.studies.decay.plan import DEFAULT_STEPS
from trcv.studies.notation import LIST_HELP
from trcv.studies.repeated import RepeatedStudy

DEFAULT_EPS = [2**-2, 2**-3, 2**-4]
SHOWN = ["value", "rmse", "bias", "noise", "variance", "seconds", "cost"]

seed_option = click.option("--seed", type=WHOLE, help="The seed of the whole study.  [default: 1]")
repeated_options = together(
    [
        click.option("-r", "--repetitions", type=WHOLE, help="Runs of each method at each point.  [default: 20]"),
        click.option("--reference", type=NUMBER, help="The exact value, if the problem does not hold it."),
        seed_option,
        workers_option,
        click.option("--scheduler", metavar="ADDRESS", help="Run on Dask; --workers then counts the threads of a run."),
        output_option,
        json_option,
    ]
)


def methods_option(default: str) -> Any:
    return click.option("-m", "--methods", type=WORDS, help=f"From {', '.join(METHODS)}.  [default: {default}]")


@click.command(cls=RecordedCommand, epilog=f"{PROBLEM_HELP} {LIST_HELP}")
@click.argument("source", metavar="PROBLEM", required=False)
@click.option("--paper", is_flag=True, help="The paper's full study, in place of PROBLEM. Other options change it.")
@problem_options
@methods_option("the paper's five")
@click.option("--eps", type=NUMBERS, help="The values of eps.  [default: 2^-2..2^-4]")
@estimate_options(without=["eps"], schedule="paper")
@repeated_options
def study(source: str | None, paper: bool, dimension: int | None, parameters: Any, **options: Any) -> None:
    """Measure how time grows as the RMSE falls.

    \b
      trcv study arctan -d 5 --methods smc,trcv --eps 2^-2..2^-5
      trcv study --paper -o paper-study.jsonl
    """
    if paper == (source is not None):
        raise OptionError("Give either a PROBLEM, such as arctan, or --paper.")
    running = _take_running_options(options)
    if source is None:
        if dimension is not None or parameters:
            raise OptionError("--paper fixes the problem. To change it, give arctan as the PROBLEM instead.")
        problem, settings = paper_problem(), PAPER_STUDY | given(options)
        if options["eps"] is None:  # a method that the paper did not run gets the range that most of its own had
            lists = PAPER_STUDY["eps"]
            settings["eps"] = {name: lists.get(name, lists["mlmc"]) for name in settings["methods"]}
    else:
        problem = read_problem(source, dimension, parameters)
        settings = {"methods": PAPER_STUDY["methods"], "eps": DEFAULT_EPS} | given(options)
    _conduct(ComplexityStudy.plan(problem, **settings), **running)


@click.command(cls=RecordedCommand, epilog=f"{PROBLEM_HELP} {LIST_HELP}")
@click.argument("source", metavar="PROBLEM")
@click.option(
    "--vary",
    type=AXIS,
    multiple=True,
    required=True,
    help="A parameter, or dimension, degree, steps, training_paths, testing_paths, eps or truncation. Once or twice.",
)
@problem_options
@methods_option("trcv")
@estimate_options(schedule="paper")
@repeated_options
def sweep(source: str, vary: Any, dimension: int | None, parameters: Any, **options: Any) -> None:
    """Vary one or two settings or parameters.

    \b
      trcv sweep arctan --vary dimension=1..8 --methods rcv,trcv --eps 2^-3
      trcv sweep arctan --vary degree=0..3 --vary start=0..1:5 --eps 2^-4
    """
    running = _take_running_options(options)
    problem = read_problem(source, dimension, parameters)
    _conduct(Sweep.plan(problem, vary=distinct("--vary", vary), **given(options)), **running)


@click.command(cls=RecordedCommand, epilog=f"{PROBLEM_HELP} {LIST_HELP}")
@click.argument("source", metavar="PROBLEM")
@problem_options
@estimate_options("scheme")
@click.option("--steps", type=WHOLES, help=f"The step counts J.  [default: {','.join(map(str, DEFAULT_STEPS))}]")
@click.option("--position", type=NUMBER, help="The time of the step, as a share of T.  [default: 1]")
@click.option("--effort", type=NUMBER, help="A factor on the number of samples.  [default: 1]")
@seed_option
@workers_option
@output_option
@json_option
def decay(
    source: str,
    dimension: int | None,
    parameters: Any,
    workers: int | None,
    output: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Measure how the coefficients of the control variate shrink with the step.

    \b
      trcv decay arctan -d 5 --scheme euler --steps 2^4..2^8
    """
    planned = Decay.plan(read_problem(source, dimension, parameters), **given(options))
    with study_file(planned, output) as path, progress_bar() as progress:
        done = run_study(planned, path=path, workers=workers, progress=progress)
    if as_json:
        _print_as_json(done, path, {"terms": done.terms, "slopes": done.slopes, "variances": done.variances})
    else:
        click.echo(done.problem.name)
        slopes = done.slopes[["order", "terms", "kept", "slope", "low", "high", "verdict"]]
        print_table("Slopes s in size ~ (step size)^s, with 95% intervals; the order is the prediction", slopes)
        print_table("Variance that the exact truncated control variate leaves", done.variances)
        click.echo()
        _print_ending(done.warnings, path)
    if done.terms.empty:
        raise TrcvError("No step count of the study could be run.")


def _take_running_options(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the options that say how to run a study, which leaves those that decide its numbers."""
    return {name: options.pop(name) for name in ("workers", "scheduler", "output", "as_json")}


def _conduct(
    planned: RepeatedStudy, workers: int | None, scheduler: str | None, output: str | None, as_json: bool
) -> None:
    with study_file(planned, output) as path, connected(scheduler) as client, progress_bar() as progress:
        done = run_study(planned, path=path, executor=client, workers=workers, progress=progress)
    tables = {"summary": done.summary, "skipped": done.skipped}
    if isinstance(done, ComplexityStudy):
        tables["slopes"] = done.slopes
    if as_json:
        _print_as_json(done, path, tables)
    else:
        _print_repeated(done, path)
    if done.summary.empty:
        raise TrcvError("No point of the study could be run.")


def _print_repeated(done: RepeatedStudy, path: Path) -> None:
    click.echo(done.problem.name)
    for sentence in done.describe_references():
        click.echo(sentence)
    columns = ["method", *done.points[0], *SHOWN]
    if len(done.references) > 1:
        exact = all(reference.exact for reference in done.references)
        columns += ["reference"] if exact else ["reference", "reference_error"]
    print_table(f"Means of {counted(done.settings['repetitions'], 'repetition')}", done.summary[columns])
    if isinstance(done, ComplexityStudy):
        slopes = done.slopes[["method", "slope", "low", "high", "cost_slope", "cost_low", "cost_high"]]
        print_table("Slopes s in seconds ~ RMSE^-s and in cost ~ RMSE^-s, with 95% intervals", slopes)
    click.echo()
    for (method, point), row in done.statistics.items():
        if not row["resolved"] and done.reference_at(point) is not None:
            click.echo(f"Unresolved: {METHODS[method].label} at {done.place(point)}. {row['note']}")
    for method, point in (cell for cell in done.cells if cell in done.failures):
        click.echo(f"Skipped: {METHODS[method].label} at {done.place(point)}. {done.failures[method, point].reason}")
    _print_ending(done.warnings, path)


def _print_as_json(done: RepeatedStudy | Decay, path: Path, contents: dict[str, Any]) -> None:
    file = str(path).encode(errors="replace").decode()
    print_json(
        {"problem": done.problem.name, "file": file, "settings": done.settings, **contents, "warnings": done.warnings}
    )


def _print_ending(warnings: Any, path: Path) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}")
    click.echo(f"Saved in {path}. The dashboard opens it.")
