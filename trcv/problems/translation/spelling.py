"""Rules that respell a part of a statement: signs, laws, motions, sums, extremes and integrals."""

import re
import unicodedata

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

_ACCENTS = {"\N{COMBINING MACRON}": "bar", "\N{COMBINING CIRCUMFLEX ACCENT}": "hat", "\N{COMBINING TILDE}": "tilde"}
_FACTOR = r"(?:[^\W\d](?:_\w|_\{\0*\}|\[\0*\])(?:\(\0*\))?|\(\0*\))(?:[²³⁴]|\^\w|\^\{\0*\})?"  # S_i(T)², or a bracket
_MOST_TERMS = 20


def signs(sheet: Sheet) -> None:
    """X̄ is Xbar, <x> is ⟨x⟩, σ² = v gives σ, and the label (S) puts a circle before each motion."""
    for entry in sheet:
        text = unicodedata.normalize("NFD", entry.text)
        text = re.sub(rf"(?<=[^\WE])[{''.join(_ACCENTS)}]", lambda accent: _ACCENTS[accent[0]], text)
        text = re.sub(r"(^|= )<([^<>]+)>", r"\1⟨\2⟩", unicodedata.normalize("NFC", text))
        text = re.sub(rf"^({NAME})(?:²|\^2)(\({NAME}(?:, ?{NAME})*\))? ?= ?([^=]+)$", r"\1\2 = sqrt(\3)", text)
        if label := re.search(r"^\((S|I)\) (?=d)| \((Stratonovich|It[oôō])\)$", text):
            text = text.replace(label[0], "")
            text = re.sub(r"(?<!∘)(?<!∘ )(?=d[WB])", " ∘ ", text) if "S" in label[0] else text
        entry.text = text


def partials(sheet: Sheet) -> None:
    """∂V/∂x of a function V(x, t) is the derivative of a function of x alone."""
    for left, right in sheet.values.items():
        if not (head := re.fullmatch(rf"({NAME})\(([\w, ]+)\)", left)) or re.search(r"E ?[\[({]|⟨", right):
            continue
        name, arguments = head[1], split(head[2], ",")
        for variable in filter(re.compile(NAME).fullmatch, arguments):
            same = rf"(?:\({', ?'.join(arguments)}\))?"
            pattern = rf"(?:[∂d]{name}{same}/[∂d]{variable}|∂_{variable} ?{name}{same})(?![\w(])"
            if variable == "t":  # dV/dt follows the path, and so is no partial derivative
                pattern = pattern.replace("[∂d]", "∂")
            if sheet.has(pattern):
                section, free = f"{name}_in_{variable}", sheet.unused("y", "q", "arg")
                sheet.replace(pattern, f" {section}'({variable})")
                sheet.add(f"{section}({free}) = {name}({', '.join(free if a == variable else a for a in arguments)})")


def functions(sheet: Sheet) -> None:
    """ln 20 and cos ωt get their brackets, and X²(5) is X(5)², for a state or a function of the text's own."""
    sheet.replace(
        r"\b(ln|log|sin|cos|tan|tanh) (?!d[tWB])([^\W²³]+(?:\.\d+)?(?:\([t0]\))?)(?![\w(/^.]| (?!sin|cos|d[tWB])[\w(])",
        r"\1(\2)",
    )
    for state in sheet.equations:
        sheet.replace(rf"({re.escape(state)})([²³⁴]|\^\d)(\([\w.]+\))", r"\1\3\2")
    for name in {head[1] for left in sheet.values if (head := re.fullmatch(rf"({NAME})\([^\W\d][\w, ]*\)", left))}:
        power = re.compile(rf"{NO_LETTER_BEFORE}{re.escape(name)}([²³⁴]|\^\d|\^\{{[\d./]+\}})(?=\()")
        for entry in sheet:
            for found in reversed(list(power.finditer(text := entry.text))):
                end = closing(text, found.end()) + 1
                rest = " " * text[end : end + 1].isalnum() + text[end:]
                text = entry.text = f"{text[: found.start()]}{name}{text[found.end() : end]}{found[1]}{rest}"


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
            root = re.fullmatch(r"([^\W\d](?:_[^\W²]+|[\d₀-₉]*)|sigma|[\d.]+)(²|\^2)", numbers[-1])
            numbers[-1] = root[1] if root else f"sqrt({numbers[-1]})"
            sheet.notes.append(f"The second number of {right} is taken as a variance.")
            if logarithm := re.fullmatch(r"(?:ln|log)\((.*)\)", left):
                left, law = logarithm[1], "lognormal"
        entry.text = f"{left} ~ {law}({', '.join(numbers)})"


def motions(sheet: Sheet) -> None:
    """dz, dw, dβ and dη are motions, unless the text gives that letter an equation or a value."""
    for letter in "zZwβη":
        if not any(re.fullmatch(rf"(.* )?d?{letter}(_\w+|\d)?(\(\w\))?(/\S*)?", entry.sides[0]) for entry in sheet):
            free = next((motion for motion in "WB" if not sheet.has(f"d{motion}")), f"W_{letter}")
            sheet.replace(rf"{NO_LETTER_BEFORE}d{letter}(?![A-Za-z])", f"d{free}")


def changes(sheet: Sheet) -> None:
    """d ln S makes the logarithm the state, and another state's change on the right is written out."""
    for entry in sheet:
        if found := re.fullmatch(rf"d ?\(?(?:ln|log)\(({NAME}?){OF_TIME}?\)\)?", entry.sides[0]):
            name, state = found[1], sheet.unused(f"log_{found[1]}")
            entry.text = f"d{state} = {entry.sides[1]}"
            sheet.add(f"{name} = exp({state})")
            sheet.add(f"{state}(0) = log({_start_as_value(sheet, name)})")
    for name in {left[:-3] for left in sheet.values if left.endswith("(t)")} - sheet.equations.keys():
        if f"{name}(0)" in sheet.values:
            _start_as_value(sheet, name)
    for state, source in sheet.equations.items():
        change = rf"{NO_LETTER_BEFORE}d{re.escape(state)}{OF_TIME}?(?!\w)"
        for entry in sheet.equations.values() if re.fullmatch(change, source.sides[0]) else ():
            left, right = entry.sides
            if entry is not source and len(parts := re.split(change, right)) > 1:
                entry.text = f"{left} = " + f"({source.sides[1]})".join(parts)


def _start_as_value(sheet: Sheet, name: str) -> str:
    """Only a state has a start, so that of a process which a formula gives becomes a value."""
    sheet.replace(rf"{NO_LETTER_BEFORE}{re.escape(name)}(\(0\)|_0\b|₀)", f"{name}_start")
    return f"{name}_start"


def sums(sheet: Sheet) -> None:
    """Σ_{i=1}^N reaches to the end of its term, or to a dt. So does ∏, if no more than one factor stands there."""
    sign = re.compile(r"([Σ∑Π∏])_\{(\w) ?= ?(\w+)\}\^(?:\{([^{}]+)\}|(\d+|\w(?:_\w)?))")
    for entry in sheet:
        for found in reversed(list(sign.finditer(entry.text))):
            rest = entry.text[found.end() :]
            end = re.search(r"(?<=[^\s^]) ?[-+−–<>≤≥]| dt\b|(?<![\0(\[{⟨])[)\]}⟩]|$", outside(rest))
            assert end is not None  # the pattern matches the end, too
            term, index, low, high = rest[: end.start()].strip(), found[2], found[3], found[4] or found[5]
            if found[1] in "Σ∑":
                whole = _term_by_term(sheet, term, index, low, high) or f"sum({term}, {index} = {low}..{high})"
            elif re.fullmatch(_FACTOR, outside(term)):
                whole = f"prod({term}, {index} = {low}..{high})"
            else:
                raise UntranslatableError  # the other factors may be meant once, or once for each index
            entry.text = f"{entry.text[: found.start()]} {whole}{rest[end.start() :]}".replace("  ", " ")


def _term_by_term(sheet: Sheet, term: str, index: str, low: str, high: str) -> str | None:
    """The sum written out, if its term reads a_j and the text gives a_1, a_2 and so on as separate names."""
    subscript = rf"_(?:{index}(?![A-Za-z\d])|\{{{index}\}})"
    given = {left.partition("(")[0] for left in sheet.values} | sheet.equations.keys()
    stems = re.findall(rf"([^\W\d_]){subscript}", term)
    if not any(f"{stem}_{low}" in given and f"{stem}_{index}" not in given for stem in stems):
        return None
    first, last = sheet.number(low), sheet.number(high)
    reads_index = re.search(rf"(?<![A-Za-z]){index}(?![A-Za-z])", re.sub(subscript, "", term))
    if first is None or last is None or not 0 <= first <= last <= _MOST_TERMS or first % 1 or last % 1 or reads_index:
        return None
    numbered = (re.sub(subscript, f"_{k}", term) for k in range(int(first), int(last) + 1))
    if not high.isdigit():
        sheet.notes.append(f"The sum up to {high} is written out, and no longer changes with {high}.")
    return f"({' + '.join(numbered)})"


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
