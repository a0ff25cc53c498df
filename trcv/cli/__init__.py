"""The ``trcv`` command."""

from typing import Any

import click

from trcv.cli.dashboard import dashboard
from trcv.cli.output import survive_any_encoding
from trcv.cli.run import run
from trcv.cli.studies import decay, study, sweep
from trcv.errors import TrcvError

INTERRUPTED = 130  # what a shell reports for Ctrl-C


class _Commands(click.Group):
    """Ends every command with one message, and no traceback, when its input is bad or the user stops it."""

    def main(self, *args: Any, **keywords: Any) -> Any:
        survive_any_encoding()
        # On Windows click would take the * of 2**-5 for a pattern of file names.
        keywords["windows_expand_args"] = False
        return super().main(*args, **keywords)

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except TrcvError as error:
            raise click.ClickException(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("Out of memory. Use fewer workers, training paths or steps.") from error
        except KeyboardInterrupt as interrupt:
            click.echo(" ".join(["\nStopped.", *getattr(interrupt, "__notes__", [])]), err=True)
            context.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="trcv", message="trcv %(version)s")
def main() -> None:
    """Variance reduction in Monte Carlo for stochastic differential equations."""


for _command in (run, study, sweep, decay, dashboard):
    main.add_command(_command)
