"""The file that a study command writes, and the command that the file records."""

import contextlib
import hashlib
import shlex
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from trcv.reports.words import file_stem
from trcv.studies import Study
from trcv.studies.storage import file_format
from trcv.studies.storage.environment import started_by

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
    path = Path(output).expanduser() if output else _default_path(study)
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
    stem = file_stem(title, 40) or "problem"
    identity = file_format.encode([file_format.equations_of(problem), study.settings])
    return Path(f"{stem}-{study.kind}-{hashlib.sha256(identity).hexdigest()[:6]}.jsonl")
