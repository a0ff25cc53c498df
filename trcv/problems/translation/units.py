"""Values with units, such as τ = 10 ms. The lines have none, so they can be dropped only if they agree."""

import re

from trcv.problems.translation.sheet import Sheet, UntranslatableError

_SAME = {"annum": "year", "yr": "year", "p.a": "year", "sec": "s", "second": "s", "Hz": "s", "msec": "ms", "hour": "h"}
_TIMES = {*_SAME.values(), "month", "week", "day", "min"}
_IN_A_YEAR = {"month": 12, "week": 52}
_KINDS = (_TIMES, {"kg", "g", "mg"}, {"km", "m", "cm", "mm", "μm", "nm"}, {"L", "mL"}, {"mM", "μM", "nM"}, {"V", "mV"})
_DERIVED = {"N", "J", "V", "A", "F", "H", "Ω"}  # each ties several kinds together, so it goes only with SI units
_SI = {"s", "kg", "m", "K", "rad", *_DERIVED}
_MEASURE = re.compile(r"(?P<number>[-−]?[\d./]+(?:e-?\d+)?%?) (?P<unit>(?:per |/)?[^\W\d][\w /.⁻^−-]{0,20})")


def units(sheet: Sheet) -> None:
    """Drop the units. Months and weeks become years beside rates per year, and beside bare per cents."""
    sheet.replace(r"(?<== )[$€£](?=\d)", "")
    measures, own = [], {*sheet.values, *sheet.equations}
    for entry in sheet:
        if found := _MEASURE.fullmatch(entry.sides[1]):
            typed = [word for word in re.findall(r"p\.a|[A-Za-zΩμ]+", found["unit"]) if word != "per"]
            words = [word if word in _TIMES else word.removesuffix("s") for word in typed]
            words = [_SAME.get(word, word) for word in words]
            if words and set(words) <= _SI.union(*_KINDS) and not set(typed) <= own:
                measures.append((entry, found, words))
    used = {word for _, _, words in measures for word in words}
    has_rates = any(not found["unit"].isalpha() and _TIMES.intersection(words) for _, found, words in measures)
    if sheet.has("%") and not has_rates and used & {"month", "week", "day"}:
        used.add("year")
    spans = (found["unit"] for _, found, words in measures if _IN_A_YEAR.keys() & words)
    if in_years := "year" in used and all(span.isalpha() for span in spans):
        used -= _IN_A_YEAR.keys()
    if any(len(used & kind) > 1 for kind in _KINDS) or (used & _DERIVED and used - _SI):
        raise UntranslatableError
    for entry, found, words in measures:
        share = f"/{_IN_A_YEAR[words[0]]}" if in_years and words[0] in _IN_A_YEAR else ""
        entry.text = entry.text.removesuffix(found[0]) + found["number"] + share
    sheet.notes += [f"The unit of time is 1 {unit}, also for rates that had no unit." for unit in used & _TIMES]
