"""Rules that respell a part of a statement: units, laws, motions, sums and extremes."""

import re

from trcv.problems.translation.sheet import (
    NAME,
    NO_LETTER_BEFORE,
    OF_TIME,
    Sheet,
    UntranslatableError,
    closing,
    grouped,
    outside,
    split,
)

_TIMES = {"annum": "year", "yr": "year", "p.a": "year", "sec": "s", "second": "s", "Hz": "s", "msec": "ms", "hour": "h"}
_TIME_UNITS = {*_TIMES.values(), "month", "week", "day", "min"}
_IN_A_YEAR = {"month": 12, "week": 52}
_OTHER_UNITS = {"rad", "m", "kg", "N", "K", "J", "V", "A", "F", "H", "Ω", "mV"}
_MEASURE = re.compile(r"(?P<number>[-−]?[\d./]+(?:e-?\d+)?%?) (?P<unit>(?:per |/)?[^\W\d][\w /.⁻^−-]{0,20})")


def units(sheet: Sheet) -> None:
    """Drop the units of values if they agree. Months and weeks beside rates per year become years."""
    sheet.replace(r"(?<== )[$€£](?=\d)", "")
    measures, own = [], {*sheet.values, *sheet.equations}
    for entry in sheet:
        if found := _MEASURE.fullmatch(entry.sides[1]):
            typed = [word for word in re.findall(r"p\.a|[A-Za-zΩ]+", found["unit"]) if word != "per"]
            words = [word if word in _TIME_UNITS else word.removesuffix("s") for word in typed]
            words = [_TIMES.get(word, word) for word in words]
            if words and set(words) <= _TIME_UNITS | _OTHER_UNITS and not set(typed) <= own:
                measures.append((entry, found, words))
    used = {word for _, _, words in measures for word in words}
    spans = {found["unit"] for _, found, words in measures if _IN_A_YEAR.keys() & words}
    in_years = "year" in used and all(span.isalpha() for span in spans)
    times = (used & _TIME_UNITS) - (_IN_A_YEAR.keys() if in_years else set())
    if len(times) > 1 or ("mV" in used and used & {"V", "A", "F", "Ω"}) or (times - {"s"} and used & {*"NJFH"}):
        raise UntranslatableError
    for entry, found, words in measures:
        share = f"/{_IN_A_YEAR[words[0]]}" if in_years and words[0] in _IN_A_YEAR else ""
        entry.text = entry.text.removesuffix(found[0]) + found["number"] + share
    sheet.notes += [f"The unit of time is 1 {unit}." for unit in times]


def functions(sheet: Sheet) -> None:
    """ln 20 and cos ωt get their brackets, and X²(5) is X(5)²."""
    sheet.replace(r"\b(ln|log|sin|cos|tan|tanh) (?!d[tWB])([^\W²³]+(?:\.\d+)?(?:\([t0]\))?)(?![\w(/^.])", r"\1(\2)")
    for state in sheet.equations:
        sheet.replace(rf"({re.escape(state)})([²³⁴]|\^\d)(\([\w.]+\))", r"\1\3\2")


def laws(sheet: Sheet) -> None:
    """N(m, v) has a variance, as in nearly every book. U[a, b] and Exp(λ) are spelled out."""
    for entry in sheet:
        left, right = entry.sides
        found = re.fullmatch(r"(N|𝒩|U|𝒰|Unif|Uniform|Exp) ?[(\[](.*)[)\]]", right)
        if not (found and re.search("[~∼]", entry.text)):
            continue
        law, numbers = (
            {"N": "normal", "𝒩": "normal", "Exp": "exponential"}.get(found[1], "uniform"),
            split(found[2], ","),
        )
        if law == "normal":
            root = re.fullmatch(r"([^\W²]+|[\d.]+)(²|\^2)", numbers[-1])
            numbers[-1] = root[1] if root else f"sqrt({numbers[-1]})"
            sheet.notes.append(f"The second number of {right} is taken as a variance.")
            if logarithm := re.fullmatch(r"(?:ln|log)\((.*)\)", left):
                left, law = logarithm[1], "lognormal"
        entry.text = f"{left} ~ {law}({', '.join(numbers)})"


def motions(sheet: Sheet) -> None:
    """dz, dw and dβ are motions, unless they are the changes of states."""
    for letter in "zZwβ":
        is_state = any(re.match(rf"d{letter}\w*(\(t\))?(/\S*)?$", entry.sides[0]) for entry in sheet)
        free = next((motion for motion in "WB" if not sheet.has(f"d{motion}")), None)
        if free and not is_state:
            sheet.replace(rf"{NO_LETTER_BEFORE}d{letter}(?![A-Za-z])", f"d{free}")


def changes(sheet: Sheet) -> None:
    """d ln S makes the logarithm the state, and another state's change on the right is written out."""
    for entry in sheet:
        if found := re.fullmatch(rf"d ?\(?(?:ln|log)\(({NAME}?){OF_TIME}?\)\)?", entry.sides[0]):
            name, state = found[1], sheet.unused(f"log_{found[1]}")
            entry.text = f"d{state} = {entry.sides[1]}"
            sheet.add(f"{name} = exp({state})")
            for left in {f"{name}(0)", f"{name}_0", f"{name}₀"} & sheet.values.keys():
                sheet.replace(re.escape(left), f"{name}_start")
                sheet.add(f"{state}(0) = log({name}_start)")
    for state, source in sheet.equations.items():
        change = rf"{NO_LETTER_BEFORE}d{re.escape(state)}{OF_TIME}?(?!\w)"
        for entry in sheet.equations.values() if re.fullmatch(change, source.sides[0]) else ():
            left, right = entry.sides
            if entry is not source and len(parts := re.split(change, right)) > 1 and len(source.text) < 500:
                entry.text = f"{left} = " + f"({source.sides[1]})".join(parts)


def sums(sheet: Sheet) -> None:
    """Σ_{i=1}^N reaches to the end of its term, or to a dt."""
    sign = re.compile(r"[Σ∑]_\{(\w) ?= ?(\w+)\}\^(?:\{([^{}]+)\}|(\w))")
    for entry in sheet:
        for found in reversed(list(sign.finditer(entry.text))):
            rest = entry.text[found.end() :]
            end = re.search(r" [-+−–<>≤≥] | dt\b|(?<![\0(\[{⟨])[)\]}⟩]|$", outside(rest))
            assert end is not None  # the pattern matches the end, too
            whole = f"sum({rest[: end.start()].strip()}, {found[1]} = {found[2]}..{found[3] or found[4]})"
            entry.text = f"{entry.text[: found.start()]} {whole}{rest[end.start() :]}".replace("  ", " ")


def extremes(sheet: Sheet) -> None:
    """max_{0 ≤ t ≤ T} of one factor is its path_max. The end stays as a time in brackets, for the horizon."""
    sign = re.compile(r"(max|sup|min|inf)_\{(?:(?:0 ?[≤<] ?)?([tsu]) ?[≤<] ?([\w.]+)|([tsu]) ?∈ ?\[0, ?([\w.]+)\])\} ?")
    for entry in sheet:
        while found := sign.search(entry.text):
            rest = entry.text[found.end() :]
            factor = re.match(rf"(\|[^|]+\||{NAME}(\(\w\))?)²?", rest)
            end = factor.end() if factor else closing(rest, 0) + 1
            if not re.match(r" ?($|[-+−–<>≤≥)\]}⟩,])", rest[end:]):
                raise UntranslatableError
            function = "path_max" if found[1] in ("max", "sup") else "path_min"
            inside = running(rest[:end], found[2] or found[4])
            entry.text = f"{entry.text[: found.start()]}{function}({inside}){up_to(found[3] or found[5])}{rest[end:]}"


def integrals(sheet: Sheet) -> None:
    """One from 0 to a fixed or a stopping time is integral(…). One up to t, or against a motion, is a state."""
    sign = re.compile(r"∫(?:_0|_\{0\}|₀)(?:\^\{([^{}]+)\}|\^([\d.]+|\w(?:_\w)?)|(ᵀ|ᵗ))")
    for entry in sheet:
        for found in reversed(list(sign.finditer(entry.text))):
            rest, high = entry.text[found.end() :], found[1] or found[2] or {"ᵀ": "T", "ᵗ": "t"}[found[3]]
            last = re.search(rf"{NO_LETTER_BEFORE}d(?:([tsu])\b|([WB]\d?)(?:_([tsu])|\(\0\)))", outside(rest))
            if not last or high == "∞":
                raise UntranslatableError
            term = running(rest[: last.start()].strip() or "1", last[1] or last[3] or rest[last.end() - 2])
            if high == "t" and last[0][-1] != "t" and re.search(r"(?<![A-Za-z])t\b", rest[: last.start()]):
                raise UntranslatableError  # a memory kernel, which no single state holds
            whole = f"integral({term}){up_to(high)}"
            if high == "t" or last[2]:
                state = sheet.unused("Y", "Z", "area")
                sheet.add(f"d{state} = {grouped(term)} d{last[2] or 't'}, {state}(0) = 0", before=entry)
                whole = state if high == "t" else f"{state}({high})"
            entry.text = f"{entry.text[: found.start()]}({whole}){rest[last.end() :]}"


def running(term: str, variable: str) -> str:
    """The term with t for its variable of time."""
    return re.sub(rf"(?<![A-Za-z]){variable}\b(?![(_])", "t", term)


def up_to(time: str) -> str:
    """A mark after a path function that says where it ends. The rule for the quantity removes it."""
    return f"@({time})"
