"""What the commands put out: progress on a terminal, JSON, and files."""

import contextlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import msgspec
import pandas as pd
from tqdm import tqdm

from trcv.errors import OptionError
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


def checked_file(name: str, what: str, endings: tuple[str, ...]) -> Path:
    """Refuse before the work begins. The ending keeps a problem file or a study file from being replaced."""
    file, ending = Path(name), endings[0]
    if file.suffix.lower() not in endings:
        kind = ending[1:].upper()
        raise OptionError(f"{what} is written as {kind}, so give a name that ends in {ending}, not {name!r}.")
    if not file.parent.is_dir():
        raise OptionError(f"{file} cannot be written: there is no folder {file.parent}. Make it, or choose another.")
    return file


def write_file(file: Path, text: str, encoding: str = "utf-8") -> None:
    try:
        file.write_text(text, encoding=encoding)
    except (OSError, ValueError) as error:
        raise OptionError(f"{file} cannot be written: {getattr(error, 'strerror', error)}.") from error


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
