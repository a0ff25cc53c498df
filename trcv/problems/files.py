"""Problem files: TOML, as people and their editors really save it."""

import codecs
import os
import re
import tomllib
from typing import Any

from trcv.checks import user_path
from trcv.errors import ProblemError, did_you_mean
from trcv.formulas.syntax.tokens import printable
from trcv.problems import limits
from trcv.problems.problem import Problem
from trcv.problems.reading.fields import field_error
from trcv.problems.reading.keys import PROBLEM_KEYS

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(dict.fromkeys("“”„«»", '"') | dict.fromkeys("‘’‚", "'") | {"−": "-", "–": "-", "\xa0": " "})
_REREADING = 2_000_000  # characters in all: each mended line costs another reading of the file
# What a line that TOML rejects is likely to have wrong with it; the first match counts.
_LIKELY_FAULTS = (
    (r"=\s*[-+]?\d+,\d", "It has a decimal comma. Write a point, as in 0.5, and no thousands separators."),
    (r"=\s*[-+]?(\.\d+|\d+\.)\s*(#|$)", "A number needs a digit on each side of its point, as in 0.5."),
    (r"\\", "Leave out the backslash: write sigma*sqrt(x)."),
    (r"^\s*[\w.]+\s*:", "Write key = value, with an equals sign."),
    (r"=\s*(#|$)", "The value is missing."),
    (r"=[^\"'#]*([A-Za-z*/^%(]|[^\x00-\x7f])", 'Put formulas and text in quotes, as in drift = "r*S".'),
)


def load_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from its TOML file, such as one that ``Problem.save`` or the dashboard wrote.

    The file's keys are the arguments of ``Problem``, with a ``[state.NAME]`` table for each state.

    Args:
        path: The file. A leading ``~`` stands for the home folder.

    Returns:
        The problem, checked.

    Raises:
        ProblemError: The file cannot be read, or is no valid problem. The message names the line or the field.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "heston.toml")
        ...     trcv.preset("heston").save(file)
        ...     trcv.load_problem(file).state_names
        ('S', 'V')
    """
    file = user_path(path)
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
    text = content if isinstance(content, str) else _decode(content)
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff"))
    data = _read_toml(text)
    if not data:
        raise ProblemError(
            "The file is empty. A problem needs its equations, or a horizon, a payoff and a [state.NAME] table."
        )
    _check_placement(data)
    problem = Problem.from_dict(data)
    _check_split_numbers(text, problem)
    return problem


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
        if "\0" not in text and (encoding != "cp1252" or _is_western(content)):
            return text
    raise ProblemError("The file is not text in UTF-8, UTF-16 or Windows-1252. Save it as TOML, in UTF-8.")


def _is_western(content: bytes) -> bool:
    """Whether Windows-1252 is the likely encoding, given that almost any bytes decode in it.

    Other code pages leave long runs of bytes outside ASCII, and a file in mixed encodings holds some valid UTF-8.
    """
    return not re.search(rb"[\x80-\xff]{4}", content) and content.decode(errors="ignore").isascii()


def _mend(line: str) -> str:
    """Undo what TOML forbids but that can only mean one thing: a word processor's signs, bare Greek keys, fences."""
    if line.strip() in ("```", "```toml"):
        return ""
    line = line.translate(_TYPOGRAPHY)
    line = re.sub(r"^([ \t]*)(\w+)(?=[ \t]*=)", _quote_name, line)
    return re.sub(r"^([ \t]*\[[ \t]*(?:state|tables|known)\.)(\w+)(?=[ \t]*\])", _quote_name, line)


def _quote_name(match: re.Match[str]) -> str:
    return match[0] if match[2].isascii() else f'{match[1]}"{match[2]}"'


def _read_toml(text: str) -> dict[str, Any]:
    """Only lines that TOML rejects are mended, so that titles and descriptions keep their typography."""
    lines = text.split("\n")
    for _ in range(max(3, _REREADING // (len(text) + 1))):
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            reason, _, place = str(error).rpartition(" (at ")
        except (RecursionError, ValueError):
            raise ProblemError("The file has brackets nested too deeply, or a number with too many digits.") from None
        found = re.match(r"line (\d+)", place)
        index = int(found[1]) - 1 if found else text.rstrip().count("\n")
        if (mended := _mend(lines[index])) == lines[index]:
            break
        lines[index] = mended
    raise _syntax_error(index + 1, lines[index].strip()[:120], reason[:120])


def _syntax_error(number: int, line: str, reason: str) -> ProblemError:
    if reason.startswith(("Cannot overwrite", "Cannot declare")):
        advice = "This name was given before. Remove or rename one of the two."
    else:
        advice = next((advice for pattern, advice in _LIKELY_FAULTS if re.search(pattern, line)), f"{reason}.")
    return ProblemError(f"Line {number} is not valid TOML. {advice}\n    {printable(line)}")


def _check_placement(data: dict[str, Any]) -> None:
    """In TOML, a key typed below a [table] belongs to that table, which surprises people."""
    tables = {title: data.get(title) for title in ("parameters", "definitions")}
    for title in ("state", "tables", "known"):
        if isinstance(data.get(title), dict):
            tables |= {f"{title}.{name}": table for name, table in data[title].items()}
    for title, table in tables.items():
        for key in PROBLEM_KEYS:
            if isinstance(table, dict) and key in table and key not in data and _is_misplaced(title, key, table[key]):
                raise field_error(f"{title}.{key}", f"Move '{key}' to the top of the file, above the first [table].")


def _is_misplaced(title: str, key: str, value: Any) -> bool:
    """Among the user's own names, a key of the file may also be a name that was chosen on purpose."""
    if title not in ("parameters", "definitions") or key == "horizon":
        return True
    if key in ("equations", "definitions", "tables", "known"):
        return "=" in str(value)
    is_number = isinstance(value, int | float)
    return is_number if (title, key) == ("definitions", "reference") else not is_number


def _check_split_numbers(text: str, problem: Problem) -> None:
    """TOML reads diffusion = [0,2] as two entries. That shows as a motion too many, or one that drives nothing."""
    columns = zip(*problem.dynamics.diffusion, strict=True)
    if problem.noises <= problem.dimension and all(any(entry != 0 for entry in column) for column in columns):
        return
    if split := re.search(r"(?m)^[ \t]*diffusion[ \t]*=[ \t]*\[(?:[^\]\n#]*?, ?)? ?(-?\d+,\d+) ?[,\]]", text):
        advice = f"{split[1]} looks like a decimal comma. Write a point, or a space after it to separate entries."
        raise ProblemError(f"Line {text.count(chr(10), 0, split.start()) + 1}: {advice}")
