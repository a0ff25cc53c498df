"""``trcv study``, ``trcv sweep``, ``trcv decay`` and ``trcv multilevel``."""

from typing import Any

import click

import trcv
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
from trcv.cli.output import print_json, progress_bar
from trcv.cli.study_file import RecordedCommand, output_option, study_file
from trcv.cli.values import AXIS, NUMBER, NUMBERS, WHOLE, WHOLES, WORDS
from trcv.errors import OptionError, TrcvError
from trcv.estimators import METHODS
from trcv.estimators.options import OPTIONS
from trcv.problems import Problem
from trcv.studies import PAPER_STUDY, AnyStudy, ComplexityStudy, Decay, Multilevel, Sweep, paper_problem, run_study
from trcv.studies.complexity import ERROR_HELP, ERRORS
from trcv.studies.multilevel.driver import DEFAULT_PATHS
from trcv.studies.notation import LIST_HELP
from trcv.studies.sweeps import COMMON_NOISE_HELP, SETTINGS

DEFAULT_EPS = [2**-2, 2**-3, 2**-4]
BUDGET_HELP = (
    "In place of --eps: the same CPU seconds for a run of every method. One number gives budgets that double up to it, "
    "and a list exactly those. The defaults are then 1 repetition, the adaptive schedule and the expected RMSE."
)
VARY_HELP = f"A parameter, or one of {', '.join(SETTINGS)}. Once or twice."
# By kind, what --json holds of a study. The first is its main table.
JSON_CONTENTS = {
    "complexity": ["summary", "skipped", "slopes", "planning"],
    "sweep": ["summary", "skipped", "slopes"],
    "decay": ["terms", "slopes", "variances"],
    "multilevel": ["levels", "rates", "allocation", "forecast", "costs"],
}

study_options = together(
    [
        click.option("--seed", type=WHOLE, help="The seed of the whole study.  [default: 1]"),
        workers_option,
        click.option("--scheduler", metavar="ADDRESS", help="Run on Dask; --workers then counts the threads of a run."),
        output_option,
        json_option,
    ]
)
repeated_options = together(
    [
        click.option("-r", "--repetitions", type=WHOLE, help="Runs of each method at each point.  [default: 20]"),
        click.option("--reference", type=NUMBER, help="The exact value, if the problem does not hold it."),
        study_options,
    ]
)


def methods_option(default: str) -> Any:
    return click.option("-m", "--methods", type=WORDS, help=f"From {', '.join(METHODS)}.  [default: {default}]")


def scheme_option(text: str) -> Any:
    return click.option("--scheme", type=click.Choice(OPTIONS["scheme"].choices), help=f"{text}  [default: taylor2]")


@click.command(cls=RecordedCommand, epilog=f"{PROBLEM_HELP} {LIST_HELP}")
@click.argument("source", metavar="PROBLEM", required=False)
@click.option("--paper", is_flag=True, help="The paper's full study, in place of PROBLEM. Other options change it.")
@problem_options
@methods_option("the paper's five")
@click.option("--eps", type=NUMBERS, help="The values of eps.  [default: 2^-2..2^-4]")
@click.option("--budget", type=NUMBERS, help=BUDGET_HELP)
@click.option("--error", type=click.Choice(ERRORS), help=f"{ERROR_HELP}  [default: observed]")
@estimate_options(without=["eps", "budget"], schedule="paper")
@repeated_options
def study(source: str | None, paper: bool, dimension: int | None, parameters: Any, **options: Any) -> None:
    """Measure how time grows as the root mean square error (RMSE) falls.

    \b
      trcv study arctan -d 5 --methods smc,trcv --eps 2^-2..2^-5
      trcv study heston --methods smc,tsrcv,auto --budget 0.5
      trcv study --paper -o paper-study.jsonl
    """
    if paper == (source is not None):
        raise OptionError("Give either a PROBLEM, such as arctan, or --paper.")
    if budgets := options["budget"]:
        if paper:
            raise OptionError("--paper fixes the values of eps. For a budget, give arctan as the PROBLEM instead.")
        options["budget"] = budgets if len(budgets) > 1 else budgets[0]
    if source is None:
        if dimension is not None or parameters:
            raise OptionError("--paper fixes the problem. To change it, give arctan as the PROBLEM instead.")
        problem, settings = paper_problem(), PAPER_STUDY | given(options)
        if options["eps"] is None:  # a method that the paper did not run gets the range that most of its own had
            lists = PAPER_STUDY["eps"]
            settings["eps"] = {name: lists.get(name, lists["mlmc"]) for name in settings["methods"]}
    else:
        problem = read_problem(source, dimension, parameters)
        settings = {"methods": PAPER_STUDY["methods"], "eps": None if budgets else DEFAULT_EPS} | given(options)
    _conduct(ComplexityStudy, problem, **settings)


@click.command(cls=RecordedCommand, epilog=f"{PROBLEM_HELP} {LIST_HELP}")
@click.argument("source", metavar="PROBLEM")
@click.option("--vary", type=AXIS, multiple=True, required=True, help=VARY_HELP)
@problem_options
@methods_option("trcv")
@click.option("--common-noise/--no-common-noise", default=None, help=f"{COMMON_NOISE_HELP}  [default: off]")
@estimate_options(schedule="paper")
@repeated_options
def sweep(source: str, vary: Any, dimension: int | None, parameters: Any, **options: Any) -> None:
    """Vary one or two settings or parameters.

    \b
      trcv sweep barrier --vary B=110..170:7 --methods auto --budget 0.1 -r 1
      trcv sweep arctan --vary dimension=1..8 --methods rcv,trcv --eps 2^-3
      trcv sweep arctan --vary degree=0..3 --vary start=0..1:5 --eps 2^-4
      trcv sweep heston --vary S0=90..110:5 --schedule adaptive --eps 0.02 -r 5 --common-noise
    """
    _conduct(Sweep, read_problem(source, dimension, parameters), vary=distinct("--vary", vary), **options)


@click.command(cls=RecordedCommand, epilog=f"{PROBLEM_HELP} {LIST_HELP}")
@click.argument("source", metavar="PROBLEM")
@problem_options
@scheme_option("The order-2 Taylor scheme, or Euler's.")
@click.option("--steps", type=WHOLES, help="The step counts J.  [default: 2^4..2^8, or counts that fit the dates]")
@click.option("--position", type=NUMBER, help="The time of the step, as a share of T.  [default: 1]")
@click.option("--effort", type=NUMBER, help="A factor on the number of samples.  [default: 1]")
@study_options
def decay(source: str, dimension: int | None, parameters: Any, **options: Any) -> None:
    """Measure how the coefficients of the control variate shrink with the step.

    \b
      trcv decay arctan -d 5 --scheme euler --steps 2^4..2^8
    """
    _conduct(Decay, read_problem(source, dimension, parameters), **options)


@click.command(cls=RecordedCommand, epilog=f"{PROBLEM_HELP} {LIST_HELP}")
@click.argument("source", metavar="PROBLEM")
@problem_options
@scheme_option("For taylor2, Milstein's scheme stands in where the noise commutes, and Euler's elsewhere.")
@click.option("--levels", type=WHOLE, help="Levels to measure. By default, up to 256 times the steps of the coarsest.")
@click.option("--paths", type=WHOLE, help=f"Samples on each level.  [default: {DEFAULT_PATHS}]")
@click.option("--eps", type=NUMBERS, help="Accuracies for the estimator. By default, five that suit the payoff.")
@click.option(
    "--budget", type=NUMBER, help="CPU seconds for the levels. The estimator then runs only at a given --eps."
)
@study_options
def multilevel(source: str, dimension: int | None, parameters: Any, **options: Any) -> None:
    """Measure the levels and rates of multilevel Monte Carlo (MLMC).

    \b
      trcv multilevel basket -d 1 -p payoff=call --scheme euler --paths 1e6
    """
    _conduct(Multilevel, read_problem(source, dimension, parameters), **options)


def _conduct(kind: type[AnyStudy], problem: Problem, as_json: bool, **options: Any) -> None:
    """Plan, run and print a study. Of ``options``, three say how to run it, and the others decide its numbers."""
    workers, scheduler, output = (options.pop(name, None) for name in ("workers", "scheduler", "output"))
    planned = kind.plan(problem, **given(options))
    with study_file(planned, output) as path, connected(scheduler) as client, progress_bar() as progress:
        done = run_study(planned, path=path, executor=client, workers=workers, progress=progress)
    contents = {name: getattr(done, name) for name in JSON_CONTENTS[done.kind]}
    if as_json:
        heading = {"problem": done.problem.name, "file": str(path).encode(errors="replace").decode()}
        print_json(heading | {"settings": done.settings, **contents, "warnings": done.warnings})
    else:
        click.echo(f"{trcv.report(done)}\n\nSaved in {path}. trcv.load_study and the dashboard open it.")
    if next(iter(contents.values())).empty:
        raise TrcvError("No point of the study could be run.")
