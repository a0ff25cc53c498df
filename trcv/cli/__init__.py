"""The ``trcv`` command. A subcommand is imported only when it is used, so that ``trcv --help`` answers at once."""

import codecs
import importlib
import io
import sys
from typing import Any

import click

from trcv import __version__
from trcv.errors import TrcvError, did_you_mean

INTERRUPTED = 130  # what a shell reports for Ctrl-C

# Each command's module, and its line in the help.
COMMANDS = {
    "presets": ("presets", "List the ready problems and their options."),
    "run": ("run", "Estimate E f(X_T) for one problem."),
    "simulate": ("simulate", "Write the means, spreads and quantiles through time, as CSV."),
    "study": ("studies", "Measure how time grows as the root mean square error (RMSE) falls."),
    "sweep": ("studies", "Vary one or two settings or parameters."),
    "decay": ("studies", "Measure how the coefficients of the control variate shrink with the step."),
    "multilevel": ("studies", "Measure the levels and rates of multilevel Monte Carlo (MLMC)."),
    "dashboard": ("dashboard", "Open the dashboard."),
}
_SPELLINGS = {"ε": "eps", "Δ": "dt", "σ": "sigma", "α": "alpha", "β": "beta", "γ": "gamma", "₀": "0", "²": "^2"}
_SPELLINGS |= {"±": "+/-", "×": "x", "−": "-", "≤": "<=", "≥": ">=", "∝": "~", "≈": "~", "√": "sqrt", "⁻": "^-"}


class _Commands(click.Group):
    """Ends every command with one message, and no traceback, when its input is bad or the user stops it."""

    def list_commands(self, context: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS and not context.resilient_parsing:
            context.fail(f"No such command {name!r}.{did_you_mean(name, COMMANDS)}")
        return getattr(importlib.import_module(f"trcv.cli.{COMMANDS[name][0]}"), name) if name in COMMANDS else None

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def main(self, *args: Any, **keywords: Any) -> Any:
        codecs.register_error("trcv.spell", _spell)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="trcv.spell")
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


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Spell out the characters that the output's encoding lacks, as a Windows code page lacks many."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(letter) or ascii(letter)[1:-1] for letter in missing), error.end


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="trcv %(version)s")
def main() -> None:
    """Variance reduction in Monte Carlo for stochastic differential equations."""
