"""The quantity that a book asks for, such as E[g(X_τ)] or P(X(2) > 1), as a payoff, a horizon and a stopping rule."""

import re

from trcv.formulas.functions import SPELLINGS
from trcv.problems.translation.sheet import (
    LONGEST,
    NAME,
    NO_LETTER_BEFORE,
    WORD_ENDS,
    Entry,
    Sheet,
    UntranslatableError,
    closing,
    outside,
    split,
    terms,
)

_MEAN = re.compile(
    r"⟨|(?<![A-Za-z_])(?P<word>Var|var|Prob|Pr|[EÊẼ𝔼Pℙ])(?:[_^](?:\{[^{}]*\}|[\w*]))* ?[\[({](?![tT0ijk\d][\])])"
)
_FIRST_TIME = re.compile(r"(?:inf|min) ?\{ ?(?P<time>[ts])(?: ?[>≥]=? ?0)? ?[:|;] ?(?P<condition>.*)\}")
_VARIANCE = (
    "A variance takes two runs. These lines give the mean of the square: subtract from it the square of the mean "
    "that the same lines give without the last ^2."
)


def quantity(sheet: Sheet) -> None:
    _motions_as_states(sheet)
    stops = _stopping_times(sheet)
    own = {*sheet.values, *sheet.equations}
    asked = [entry for entry in sheet if any(each["word"] not in own for each in _MEAN.finditer(entry.text))]
    asked = asked or [entry for entry in sheet if re.fullmatch("f|payoff", entry.sides[0])]
    if len(asked) == 1:
        _as_payoff(sheet, asked[0], stops, own)
    elif asked or stops:
        raise UntranslatableError
    if sheet.has("@"):
        raise UntranslatableError


def _as_payoff(sheet: Sheet, entry: Entry, stops: dict[str, str], own: set[str]) -> None:
    entry.text, *when = re.split(r",? (?:at|for) (?:time )?t ?= ?", entry.text)
    for each in sheet:
        if each.sides[0] == "t":
            when, each.text = [*when, each.sides[1]], ""
    name, payoff = entry.sides
    for stop in stops:  # the s of sτ
        payoff = re.sub(rf"(?<![A-Za-z_])([A-Za-z])(?={re.escape(stop)}{WORD_ENDS})", r"\1 ", payoff)
    entry.text = ""
    is_payoff = not _MEAN.search(payoff)
    _derivative(sheet, name)
    payoff = _without_means(sheet, _written_out(sheet, payoff, stops), own)
    payoff, horizon = _stopped(sheet, payoff, stops)
    payoff = _timed(sheet, payoff, [*when, *horizon], is_payoff)
    while re.fullmatch(r"\(\0*\)", outside(payoff)):
        payoff = payoff[1:-1]
    sheet.add(f"{'payoff' if sheet.has(r'(?<![A-Za-z_])f(?![A-Za-z])') else 'f'} = {payoff}")
    sheet.entries[-1].comment = "  # one of two runs" * any("two runs" in note for note in sheet.notes)


def _motions_as_states(sheet: Sheet) -> None:
    """W(t) in a formula is a state that follows dW. Beside that, an unknown B(t) is no second motion."""
    for motion, other in ("WB", "BW"):
        is_read = sheet.has(rf"{NO_LETTER_BEFORE}{motion}(_[tT\d{{]|\([\w.]+\))")
        is_given = any(re.match(rf"{motion}(?![A-Za-z])", left) for left in (*sheet.values, *sheet.equations))
        if is_read and not is_given and not sheet.has(rf"d{other}|d{motion}[_^]?[\d\[]"):
            sheet.add(f"d{motion} = d{motion}, {motion}(0) = 0")


def _written_out(sheet: Sheet, payoff: str, stops: dict[str, str]) -> str:
    """The payoff with the definitions that hold a path function or a stopping time in their places."""
    for entry in reversed(list(sheet)):
        left, right = entry.sides
        if len(payoff) > LONGEST:
            raise UntranslatableError
        if "@(t)" in right and (running := re.fullmatch(rf"({NAME})(?:\(t\)|_t)", left)):
            payoff, entry.text = _at_times(payoff, running[1], right), ""
        elif left and ("@" in right or any(re.search(_word(name), right) for name in stops)):
            payoff, *rest = re.split(_word(left), payoff)
            payoff += "".join(f"({right}){part}" for part in rest)
            entry.text = "" if rest else entry.text
    return payoff


def _at_times(payoff: str, name: str, formula: str) -> str:
    """M(t) is a path function up to t, so M(T) is that function up to T."""
    read = rf"{NO_LETTER_BEFORE}{name}(?:\(([\w.]+)\)|_([Tt]|\d+))"
    return re.sub(read, lambda found: f"({formula.replace('@(t)', f'@({found[1] or found[2]})')})", payoff)


def _derivative(sheet: Sheet, name: str) -> None:
    for entry in sheet:
        if name and (found := re.fullmatch(rf"∂{re.escape(name)} ?/ ?∂(\S+)", entry.sides[1])):
            entry.text = ""
            sheet.notes.append(
                f"A derivative takes two runs. These lines give {name}: run them with {found[1]} a little higher and a "
                f"little lower, and divide the change of {name} by that of {found[1]}. Its error is divided too, so "
                "take a small eps."
            )


def _without_means(sheet: Sheet, payoff: str, own: set[str]) -> str:
    """The payoff whose mean is the quantity. That holds only for a sum of means with constant factors."""
    parts = []
    has_means = any(found["word"] not in own for found in _MEAN.finditer(payoff))
    for term in terms(payoff):
        means = [found for found in _MEAN.finditer(term) if found["word"] not in own]
        factor = term
        if means:
            found = means[0]
            end = closing(term, found.end() - 1)
            before, inside, after = term[: found.start()], term[found.end() : end], term[end + 1 :]
            is_linear = outside(term)[found.start()] != "\0" and not re.search(r"[/√^]\s*$|(ln|log|exp) ?$", before)
            if means[1:] or not is_linear or re.match(r" ?[\^²³⁴⁻⁺]", after):
                raise UntranslatableError
            inside = _unconditional(sheet, inside)
            if re.search("[_^ÊẼ]", found[0]):
                sheet.notes.append(f"The drifts and starts are taken to be those that {found[0][:-1]} refers to.")
            if (found["word"] or "E") in ("P", "ℙ", "Pr", "Prob"):
                inside = " and ".join(split(inside, ","))
            before = re.sub(r"(?<=[^\W\d]) $", "*", before)  # c (x) would look like a function's call
            term, factor = f"{before}({inside}){after}", f"{before} {after}"
            if found["word"] in ("Var", "var"):
                if before or after or terms(payoff)[1:]:
                    raise UntranslatableError
                term += "^2"
                sheet.notes.append(_VARIANCE)
        if has_means and any(
            re.search(rf"{NO_LETTER_BEFORE}{name}(?!\(0\)|_0|₀|[A-Za-z])", factor)
            for name in (*map(re.escape, _moving(sheet)), *_members(sheet))
        ):
            raise UntranslatableError
        parts.append(term)
    return " ".join(parts)


def _unconditional(sheet: Sheet, inside: str) -> str:
    """E[g | X(0) = x] gives a start."""
    if outside(inside).count("|") % 2 == 0:
        return inside
    inside, _, given = inside.rpartition("|")
    for start in split(given, ","):
        if not re.fullmatch(rf"{NAME}(\(0\)|_0|₀) ?=.*", start):
            raise UntranslatableError
        sheet.add(start)
    return inside.strip()


def _stopping_times(sheet: Sheet) -> dict[str, str]:
    """Take each τ = inf{t : …} off the sheet, and return its condition by its name."""
    stops = {}
    for entry in sheet:
        left, right = entry.sides
        if left and (found := _FIRST_TIME.fullmatch(right)):
            condition = re.sub(rf"\({found['time']}\)|_{found['time']}\b", "", found["condition"])
            stops[left], entry.text = " or ".join(_by_size(sheet, each) for each in split(condition, " or ")), ""
    return stops


def _by_size(sheet: Sheet, condition: str) -> str:
    """A path passes a level without landing on it, so x = b is x >= b for one that starts below."""
    if found := re.fullmatch(r"(.*?) ?(?:∉ ?[(\[](.*)[)\]]|∈ ?\{(.*)\})", condition):
        if len(ends := split(found[2] or found[3], ",")) != 2:
            raise UntranslatableError
        if found[2]:
            return f"{found[1]} <= {ends[0]} or {found[1]} >= {ends[1]}"
        return " or ".join(_by_size(sheet, f"{found[1]} = {end}") for end in ends)
    if len(sides := split(condition, "(?<![<>])=")) != 2:
        return condition
    if not (gap := sheet.number(f"{sides[0]} - ({sides[1]})")):
        raise UntranslatableError
    return f"{sides[0]} {'<=' if gap > 0 else '>='} {sides[1]}"


def _word(name: str) -> str:
    return rf"{NO_LETTER_BEFORE}{re.escape(name)}{WORD_ENDS}"


def _stopped(sheet: Sheet, payoff: str, stops: dict[str, str]) -> tuple[str, list[str]]:
    """The payoff without its stopping times, and the fixed times that they are compared with."""
    times: list[str] = []
    if len(stops) == 2:
        (first, one), (second, other) = stops.items()
        race = rf"{_word(first)} ?([<>]) ?{re.escape(second)}|{_word(second)} ?([<>]) ?{re.escape(first)}"
        if not (found := re.fullmatch(rf"\((?:{race})\)", payoff)):
            raise UntranslatableError
        sheet.add(f"until {one} or {other}")
        return (one if found[1] == "<" or found[2] == ">" else other), times
    if len(stops) > 2:
        raise UntranslatableError
    for name, condition in stops.items():
        word, typed = _word(name), re.escape(name)
        compared = rf"(?<=[({{]){typed} ?(?:([<≤])|[>≥])=? ?([\w./]+)(?=[)}}]| and)"
        times = [found[2] for found in re.finditer(compared, payoff)]
        for found in reversed(list(re.finditer(compared, payoff))):
            event = f"{'' if found[1] else 'not '}ever({condition})"
            payoff = payoff[: found.start()] + event + payoff[found.end() :]
        if times and (
            len(set(times)) > 1 or re.search(rf"(?<![A-Za-z]){typed}{WORD_ENDS}", payoff.replace(condition, ""))
        ):
            raise UntranslatableError
        if times:
            return payoff, times
        capped = rf"{typed} ?∧ ?([\w.]+)|([\w.]+) ?∧ ?{typed}|min\({typed}, ?([\w.]+)\)"
        times = [next(filter(None, found.groups())) for found in re.finditer(capped, payoff)]
        if len(set(times)) > 1 or (times and re.search(word, re.sub(capped, "", payoff))):
            raise UntranslatableError
        payoff = re.sub(capped, name.replace("\\", ""), payoff)
        payoff = re.sub(rf"@\({typed}\)|(?<=\w)(?:\({typed}\)|_{typed}{WORD_ENDS}|_\{{{typed}\}})", "", payoff)
        if "@" in payoff or any(
            re.search(rf"{state}(_[T{{\d]|\((?!0\))[\w.]+\))", payoff)
            for state in (*map(re.escape, _moving(sheet)), *_members(sheet))
        ):
            raise UntranslatableError  # it reads the path both at the stop and at a fixed time
        payoff = re.sub(word, " t", payoff).replace("( t", "(t")
        for side in split(condition, " or "):
            payoff = re.sub(
                rf"(?<=[({{]){re.escape(re.sub('[<>]=', '=', side))}(?=[)}}])", side.replace("\\", ""), payoff
            )
        sheet.add(f"until {condition}")
        if not times and "T" in sheet.values:
            sheet.add("horizon = inf")
    return payoff, times


def _timed(sheet: Sheet, payoff: str, ends: list[str], is_payoff: bool) -> str:
    """Make the last time that the payoff reads the horizon. Path functions, and the ``ends``, must end there."""
    ends = [*ends, *re.findall(r"@\(([^()]*)\)", payoff)]
    ends = [end for end in ends if end != "t"] or ends  # at t = 3, a path function up to t ends there
    payoff = re.sub(r"@\([^()]*\)", "", payoff)
    moving = _moving(sheet)
    names = "|".join([*_members(sheet), *map(re.escape, moving)])
    # The x of max(…) and the p of exp(…) are no states, though the S of rS(T) is one.
    no_function = "".join(rf"(?<!{word}(?=\())" for word in SPELLINGS if word.isalpha())
    read = re.compile(
        rf"({names}){no_function}(?:\(([\w.]+|[^()_]*T[^()_]*)\)|_\{{([\w.]+)\}}|_(T|[\d.]*\d){WORD_ENDS})"
    )
    indexed = sheet.has(r"\.\.|…")

    def time_of(found: re.Match[str]) -> str | None:
        time = found[2] or found[3] or found[4]
        return None if time in ("0", "t") or found[0] in moving or (indexed and not found[2] and time != "T") else time

    times = {*ends, *filter(None, map(time_of, read.finditer(payoff)))}
    stated = next((entry for entry in sheet if _gives_horizon(entry)), None)
    if not times:
        if not (stated or "T" in sheet.values or sheet.has("^until") or is_payoff):
            raise UntranslatableError  # a mean at no time is most likely a stationary one
        return payoff
    if times != {"T"} and None in map(sheet.number, times):
        raise UntranslatableError
    last = max(sorted(times), key=lambda time: sheet.number(time) or 0)
    if any(sheet.number(end) != sheet.number(last) for end in ends):
        raise UntranslatableError
    if last != "T":
        if re.search(r"T\b", read.sub("", payoff)) and "T" not in sheet.values:
            raise UntranslatableError
        if stated:
            stated.text = ""
        sheet.add(f"horizon = {last}")
    elif stated and "T" in sheet.values and not stated.text.endswith(("T", "T]")):
        raise UntranslatableError

    def at(found: re.Match[str]) -> str:
        time = time_of(found)
        return found[0] if time is None else f"{found[1]} " if time == last else f" at({found[1]}, {time})"

    return re.sub(r" (?=[ )²³⁴^,}])|(?<=\() ", "", read.sub(at, payoff)).strip()


def _moving(sheet: Sheet) -> list[str]:
    """The states, and the processes that formulas give: r(t) = …, or y = 2x, which reads one that moves."""
    values = sheet.values
    given = [re.sub(r"(\(t\)|_t)$", "", left) for left in values if re.fullmatch(rf"(?!d){NAME}(\(t\)|_t)", left)]
    moving = [*sheet.equations, *given]
    changes = {entry.sides[0] for entry in sheet.equations.values()}
    plain = {left: right for left, right in values.items() if re.fullmatch(NAME, left) and left not in changes}
    whole = {*SPELLINGS, "pi", "inf", *(left.partition("(")[0] for left in values)}  # any other word may be a product

    def reads(formula: str) -> bool:
        words = (word[0] for word in re.finditer(NAME, formula) if not formula.startswith("(0)", word.end()))
        return any(name == word or (name in word and word not in whole) for word in words for name in (*moving, "t"))

    while more := [left for left, right in plain.items() if left not in moving and reads(right)]:
        moving += more
    return moving


def _members(sheet: Sheet) -> list[str]:
    """For each family of states, such as x_i for i = 1..n, a pattern for any member: x_1, x_n, x_{n-1} or x[2]."""
    heads = (re.search(rf"d({NAME}?)(?:_(\w)\b|_\{{(\w)\}}|\[(\w)\])", e.sides[0]) for e in sheet.equations.values())
    return [
        rf"{re.escape(head[1])}(?:_(?:\d+|[^\W_t])|_\{{[^{{}}]+\}}|\[[^\[\]]+\])"
        for head in heads
        if head and sheet.has(rf"\b{head[2] or head[3] or head[4]} ?=[^=]*(\.\.|…)")
    ]


def _gives_horizon(entry: Entry) -> bool:
    return bool(re.match(r"horizon|0 ?(<=?|≤) ?t |t ?∈", entry.text))
