"""What the commands print: progress on a terminal, tables, and JSON."""

import codecs
import contextlib
import io
import json
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click
import msgspec
import pandas as pd
from tqdm import tqdm

from trcv.estimators import Progress
from trcv.studies import StudyProgress

_PLAIN = {"ε": "eps", "Δ": "dt", "σ": "sigma", "±": "+/-", "×": "x", "−": "-", "≤": "<=", "≥": ">=", "²": "^2"}


def survive_any_encoding() -> None:
    """Spell out the characters that the output's encoding lacks, as a Windows code page does."""
    codecs.register_error("trcv.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="trcv.spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_PLAIN.get(letter) or ascii(letter)[1:-1] for letter in missing), error.end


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


def print_table(title: str, table: pd.DataFrame) -> None:
    if not table.empty:
        digits = {name: "{:.8g}".format for name in ("value", "reference", "eps") if name in table}
        text = table.to_string(index=False, na_rep="-", float_format="{:.4g}".format, formatters=digits)
        click.echo(f"\n{title}\n{text}")


def print_json(data: dict[str, Any]) -> None:
    """Strict JSON in ASCII: a table is a list of rows, and NaN is null."""
    plain = msgspec.json.decode(msgspec.json.encode(data, enc_hook=_plain))
    click.echo(json.dumps(plain, indent=2))


def _plain(value: Any) -> Any:
    return value.to_dict("records") if isinstance(value, pd.DataFrame) else value.tolist()
