"""``trcv simulate``: the states and definitions through time, as CSV."""

from typing import Any

import click

from trcv.cli.options import PROBLEM_HELP, given, json_option, problem_options, read_problem, workers_option
from trcv.cli.output import checked_file, print_json, progress_bar, write_file
from trcv.cli.values import NUMBER, WHOLE, Typed
from trcv.schemes import SCHEMES
from trcv.studies import curves
from trcv.studies.curves.simulation import DEFAULT_PATHS, DEFAULT_TIMES
from trcv.studies.notation import LIST_HELP, numbers, parse_integer

_JSON_FIELDS = ("paths", "steps", "scheme", "seed", "converged", "warnings", "summary")


def _times(text: str) -> int | list[float]:
    return parse_integer(text.strip()) if text.strip().isdecimal() else numbers(text)


@click.command(epilog=f"{PROBLEM_HELP} {LIST_HELP}")
@click.argument("source", metavar="PROBLEM")
@problem_options
@click.option(
    "--times",
    type=Typed("count|list", _times),
    help=f"A count of evenly spaced times, or a list. The one time 2 is 2.0.  [default: {DEFAULT_TIMES}]",
)
@click.option("--paths", type=WHOLE, help=f"The number of paths.  [default: {DEFAULT_PATHS}]")
@click.option("--scheme", type=click.Choice(list(SCHEMES)), help="By default, the best that suits the equations.")
@click.option("--max-seconds", type=NUMBER, help="A bound on the work.  [default: 60]")
@click.option("--seed", type=WHOLE, help="Repeat a run. By default a seed is drawn, and printed.")
@workers_option
@click.option("-o", "--output", metavar="FILE", help="The CSV file to write. By default, standard output.")
@json_option
def simulate(
    source: str, dimension: int | None, parameters: Any, output: str | None, as_json: bool, **options: Any
) -> None:
    """Write the means, spreads and quantiles through time, as CSV. They are of every state and definition.

    What was run, and any warning, goes to standard error.

    \b
      trcv simulate heston --times 50 --paths 1e5 -o heston.csv
      trcv simulate my-sde.toml --times 0.1,0.5,1
    """
    problem = read_problem(source, dimension, parameters)
    file = None if output is None or output == "-" else checked_file(output, "The summary", (".csv", ".txt"))
    with progress_bar() as progress:
        result = curves.simulate(problem, progress=progress, **given(options))
    table = result.summary.to_csv(index=False, lineterminator="\n")
    if file:
        # A spreadsheet knows UTF-8 only by its byte-order mark, which other readers trip over.
        write_file(file, table, "ascii" if table.isascii() else "utf-8-sig")
    if as_json:
        print_json({"problem": problem.name} | {name: getattr(result, name) for name in _JSON_FIELDS})
        return
    if not file:
        click.echo(table, nl=False)
    for line in (result.description, *(f"Warning: {warning}" for warning in result.warnings)):
        click.echo(line, err=True)
    if file:
        click.echo(f"Wrote {len(result.summary):,} rows to {file}.", err=True)
