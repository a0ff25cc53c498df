"""The file that a study command writes, and the command that the file records.

The hash in a default name covers the equations, the exact value and the settings that are not at their default, so a
new option renames no file. If no file has that name, one that differs only in its hash and holds the same study is
resumed.
"""

import contextlib
import dataclasses
import hashlib
import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from trcv.checks import user_path
from trcv.errors import TrcvError
from trcv.estimators import Options
from trcv.reports.words import file_stem
from trcv.studies import Study
from trcv.studies.storage import file_format
from trcv.studies.storage.environment import started_by
from trcv.studies.storage.journal import differences

output_option = click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="The study file to write or resume. By default it is named after the problem and the settings.",
)


class RecordedCommand(click.Command):
    """A command that its study file records, without folders and the scheduler's address."""

    def parse_args(self, context: click.Context, args: list[str]) -> list[str]:
        context.meta["arguments"] = list(args)
        return super().parse_args(context, args)

    def invoke(self, context: click.Context) -> Any:
        paths = [context.params[name] for name in ("source", "output") if context.params[name]]
        private = {path: Path(path).name for path in paths}
        if address := context.params.get("scheduler"):
            private[address] = "ADDRESS"
        words = []
        for word in context.meta["arguments"]:
            # By its end, as a value may be joined to its flag.
            secret = max((secret for secret in private if word.endswith(secret)), key=len, default=None)
            words.append(word if secret is None else word.removesuffix(secret) + private[secret])
        command = shlex.join(["trcv", str(self.name), *words]).encode(errors="replace").decode()
        with started_by(textwrap.shorten(command, 10_000)):
            return super().invoke(context)


@contextlib.contextmanager
def study_file(study: Study, output: str | None) -> Iterator[Path]:
    """The file for ``study``. Ctrl-C inside this block says how to resume from it."""
    path = user_path(output) if output else _default_path(study)
    try:
        yield path
    except KeyboardInterrupt as interrupt:
        if path.exists():
            interrupt.add_note(f"What finished is in {path}. Run the same command again to resume.")
        raise


def _default_path(study: Study) -> Path:
    """The same for the same study, so that it resumes, and another for any other."""
    problem = study.problem
    title = problem.name if problem.origin is None else problem.origin[0]
    stem = f"{file_stem(title, 40) or 'problem'}-{study.kind}"
    reference = None if problem.reference is None else f"{problem.reference:.10g}"  # Its last digits vary by machine.
    identity = file_format.encode([file_format.equations_of(problem), reference, _changed_settings(study)])
    path = Path(f"{stem}-{hashlib.sha256(identity).hexdigest()[:6]}.jsonl")
    # Another version of trcv may have hashed other things, so its file is known by what it holds.
    others = [] if path.exists() else sorted(Path().glob(f"{stem}-{'[0-9a-f]' * 6}.jsonl"))
    return next((other for other in others if _holds(other, study)), path)


def _changed_settings(study: Study) -> list[tuple[str, Any]]:
    """Those that are not at their default, so that a new option renames no file."""
    defaults = dataclasses.asdict(Options(schedule=study.settings.get("schedule", "paper")))
    encode = file_format.encode  # It writes a tuple and a list alike.
    plain = {name: encode(value) for name, value in (defaults | study.usual_settings).items()}
    deciding = {name: value for name, value in study.settings.items() if name not in study.views}
    return sorted((name, value) for name, value in deciding.items() if encode(value) != plain.get(name))


def _holds(path: Path, study: Study) -> bool:
    with contextlib.suppress(OSError, TrcvError, TypeError), path.open("rb") as file:
        contents = file_format.read(file.readline(file_format.MAX_LINE_BYTES))
        header = contents.header
        # The settings are compared first, as building each file's problem would be slow.
        if header.kind == study.kind and not differences(
            study.plan(study.problem, **header.settings), study, header.version
        ):
            return not differences(study.from_contents(contents), study, header.version)
    return False
