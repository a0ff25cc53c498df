"""``trcv run``: one estimate."""

import dataclasses
from typing import Any

import click

from trcv.cli.options import (
    PROBLEM_HELP,
    estimate_options,
    given,
    json_option,
    problem_options,
    read_problem,
    workers_option,
)
from trcv.cli.output import print_json, progress_bar
from trcv.cli.values import WHOLE
from trcv.estimators import METHODS, estimate


@click.command(epilog=PROBLEM_HELP)
@click.argument("source", metavar="PROBLEM")
@problem_options
@click.option("-m", "--method", default="trcv", show_default=True, help=f"One of {', '.join(METHODS)}.")
@estimate_options()
@click.option("--seed", type=WHOLE, help="Repeat a run. By default a seed is drawn, and printed.")
@workers_option
@json_option
def run(source: str, dimension: int | None, parameters: Any, method: str, as_json: bool, **options: Any) -> None:
    """Estimate E f(X_T) for one problem.

    \b
      trcv run heston --eps 0.01 --method auto
      trcv run my-sde.toml -p sigma=0.3 --eps 2^-7 --json
    """
    problem = read_problem(source, dimension, parameters)
    with progress_bar() as progress:
        result = estimate(problem, method.lower(), progress=progress, **given(options))
    if as_json:
        fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result) if field.repr}
        derived = {"variance": result.variance, "seconds": result.seconds}
        print_json({"problem": problem.name, "reference": problem.reference, **fields, **derived})
        return
    click.echo(f"{'problem':<13} {problem.name}\n{result}")
    if problem.reference is not None:
        click.echo(
            f"{'exact value':<13} {problem.reference:.10g} (the error is {result.value - problem.reference:+.2g})"
        )
