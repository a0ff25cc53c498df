"""Problem files: TOML, as people and their editors really save it."""

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from trcv.errors import ProblemError, did_you_mean
from trcv.problems import limits
from trcv.problems.fields import field_error
from trcv.problems.problem import KEYS, Problem

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What a line that TOML rejects is likely to have wrong with it; the first match counts.
_LIKELY_FAULTS = (
    (r"=[^\"']*[“”„‘’]|[“”„‘’]\s*\]?\s*$", 'It has curly quotes. Use straight ones: ".'),
    (r"=\s*[-+]?\d+,\d", "It has a decimal comma. Write a point, as in 0.5, and no thousands separators."),
    (r"=[^\"']*[−–]", "It has a typographic minus sign. Use a hyphen: -."),
    (r"=\s*[-+]?(\.\d+|\d+\.)\s*(#|$)", "A number needs a digit on each side of its point, as in 0.5."),
    (r"\\", "Leave out the backslash: write sigma*sqrt(x)."),
    (r"^\s*[\w.]+\s*:", "Write key = value, with an equals sign."),
    (r"=\s*(#|$)", "The value is missing."),
    (r"=[^\"'#]*([A-Za-z*/^%(]|[^\x00-\x7f])", 'Put formulas and text in quotes, as in drift = "r*S".'),
)


def load_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file."""
    file = Path(path)
    try:
        with file.open("rb") as stream:
            content = stream.read(limits.FILE_BYTES + 1)
    except OSError as error:
        advice = did_you_mean(file.name, (other.name for other in file.parent.glob("*.toml") if other != file))
        raise ProblemError(f"Cannot read the problem file {file}: {error.strerror}.{advice}") from None
    return parse_problem(content)


def parse_problem(content: bytes | str) -> Problem:
    """The problem in the content of a problem file."""
    if len(content) > limits.FILE_BYTES:
        raise ProblemError(f"The file is larger than {limits.FILE_BYTES:,} bytes, the limit for a problem file.")
    data = _read_toml(_tidy(content if isinstance(content, str) else _decode(content)))
    if not data:
        raise ProblemError("The file is empty. A problem needs a horizon, a payoff and a [state.NAME] table.")
    _check_placement(data)
    return Problem.from_dict(data)


def dump_problem(problem: Problem) -> str:
    """The text of a problem file that reads back as ``problem``."""
    return tomli_w.dumps(problem.to_dict())


def _decode(content: bytes) -> str:
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content:
        # UTF-16 without a mark: the zero halves of ASCII characters give away the byte order.
        encodings = ["utf-16-be" if content[0::2].count(0) > content[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ProblemError("The file is not plain text in a known encoding. Save it as TOML, in UTF-8.")


def _tidy(text: str) -> str:
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff"))
    # TOML wants quotes around a Greek key, which nobody types.
    text = re.sub(r"(?m)^([ \t]*)(\w+)(?=[ \t]*=)", _quote_name, text)
    return re.sub(r"(?m)^([ \t]*\[[ \t]*state\.)(\w+)(?=[ \t]*\])", _quote_name, text)


def _quote_name(match: re.Match[str]) -> str:
    return match[0] if match[2].isascii() else f'{match[1]}"{match[2]}"'


def _read_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(text, str(error)) from None
    except (RecursionError, ValueError):
        raise ProblemError("The file has brackets nested too deeply, or a number with too many digits.") from None


def _syntax_error(text: str, reason: str) -> ProblemError:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", reason)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:120]
    reason = reason.rpartition(" (at ")[0][:120] + "."
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        advice = "This name was given before. Remove or rename one of the two."
    else:
        advice = next((advice for pattern, advice in _LIKELY_FAULTS if re.search(pattern, line)), reason)
    shown = "".join(character if character.isprintable() else " " for character in line)
    return ProblemError(f"Line {number} is not valid TOML. {advice}\n    {shown}")


def _check_placement(data: dict[str, Any]) -> None:
    """In TOML, a key typed below a [table] belongs to that table, which surprises people."""
    states = data.get("state")
    tables = {f"state.{name}": table for name, table in states.items()} if isinstance(states, dict) else {}
    for title, table in (tables | {"parameters": data.get("parameters")}).items():
        for key in KEYS:
            if isinstance(table, dict) and key in table and key not in data:
                is_parameter = title == "parameters" and isinstance(table[key], int | float) and key != "horizon"
                if not is_parameter:
                    raise field_error(
                        f"{title}.{key}", f"Move '{key}' to the top of the file, above the first [table]."
                    )
