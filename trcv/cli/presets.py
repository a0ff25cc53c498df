"""``trcv presets``: the ready problems and their options."""

import dataclasses
from typing import Any

import click

from trcv.cli.options import json_option
from trcv.cli.output import print_json
from trcv.problems import PRESETS


@click.command()
@click.argument("names", metavar="[NAME]...", nargs=-1, type=click.Choice(list(PRESETS)))
@json_option
def presets(names: tuple[str, ...], as_json: bool) -> None:
    """List the ready problems and their options. Each has an exact value.

    \b
      trcv presets heston
      trcv run basket -d 3 -p payoff=digital
    """
    listed = [_described(name) for name in names or PRESETS]
    if as_json:
        print_json({"presets": listed})
        return
    formatter = click.get_current_context().make_formatter()
    for entry in listed:
        with formatter.section(f"{entry['name']}, {entry['title']}"):
            formatter.write_text(entry["description"])
            rows = [(f"-d {entry['dimension']['default']}", f"The dimension: {_allowed(entry['dimension'])}.")]
            for option in entry["options"]:
                default = option["default"] if option["choices"] else f"{option['default']:g}"
                rows.append((f"-p {option['name']}={default}", f"{option['help']}  [{_allowed(option)}]"))
            formatter.write_dl(rows)
    click.echo(f"{formatter.getvalue()}\nThe values shown are the defaults.")


def _described(name: str) -> dict[str, Any]:
    family = PRESETS[name]
    return {
        "name": name,
        "title": family.title,
        "description": family.description,
        "dimension": {"default": family.default_dimension, "low": family.dimensions[0], "high": family.dimensions[-1]},
        "options": [dataclasses.asdict(option) for option in family.options],
    }


def _allowed(option: dict[str, Any]) -> str:
    if option.get("choices"):
        return ", ".join(option["choices"])
    return f"only {option['low']:g}" if option["low"] == option["high"] else f"{option['low']:g} to {option['high']:g}"
