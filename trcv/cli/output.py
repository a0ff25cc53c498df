"""What the commands print: progress on a terminal, and JSON."""

import contextlib
import json
from collections.abc import Callable, Iterator
from typing import Any

import click
import msgspec
import pandas as pd
from tqdm import tqdm

from trcv.estimators import Progress
from trcv.studies import StudyProgress


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[Progress | StudyProgress], None]]:
    """A progress callback for a run or a study. It draws only on a terminal, and clears up after itself."""
    layout = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
    with tqdm(total=1.0, bar_format=layout, disable=None, leave=False, miniters=0, dynamic_ncols=True) as bar:

        def show(progress: Progress | StudyProgress) -> None:
            bar.set_description_str(_describe(progress), refresh=False)
            bar.n = min(max(progress.fraction, 0.0), 1.0)
            bar.update(0)

        yield show


def _describe(progress: Progress | StudyProgress) -> str:
    if isinstance(progress, Progress):
        return progress.phase
    if progress.remaining_seconds is None:
        return progress.current
    left = tqdm.format_interval(progress.remaining_seconds)
    return f"({left} left) {progress.done:,}/{progress.total:,} {progress.current}"


def print_json(data: dict[str, Any]) -> None:
    """Strict JSON in ASCII: a table is a list of rows, and NaN is null. Warnings get a list of their codes."""
    if "warnings" in data:
        data = data | {"warning_codes": [warning.code for warning in data["warnings"]]}
    plain = msgspec.json.decode(msgspec.json.encode(data, enc_hook=_plain))
    click.echo(json.dumps(plain, indent=2))


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return str(value)
    return value.to_dict("records") if isinstance(value, pd.DataFrame) else value.tolist()
