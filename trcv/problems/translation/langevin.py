"""Equations in Langevin's form, such as ẍ + γẋ = ξ(t) with ⟨ξ(t)ξ(t′)⟩ = q δ(t − t′), as differentials."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from trcv.problems.translation.sheet import (
    NAME,
    NO_LETTER_BEFORE,
    OF_TIME,
    Entry,
    Sheet,
    UntranslatableError,
    added,
    grouped,
    terms,
)

_DOTS = {1: "\N{COMBINING DOT ABOVE}", 2: "\N{COMBINING DIAERESIS}"}
_DERIVATIVE = re.compile(r"«(?P<state>[^«»]+):(?P<order>[12])»")  # how every spelling is held while the rules work
_INDEX = r"(?:_?(\d+)|_([^\W_t]′?)|_\{(\w′?)\}|\[(\w+)\])?"
_NOISE = rf"([^\W\d_]){_INDEX}(?:\([^()]*\)|_[ts]\b)"
_MEAN = r"(?:⟨|<|E ?[\[{(]) ?%s ?[⟩>\]})]"
_DELTA = r"δ ?\((?:\w[′'₁₂]? ?[-−] ?\w[′'₁₂]?|τ)\)"
_KRONECKER = r"δ_(?:\{[\w,′ ]+\}|\w\w)"


class _Noise(NamedTuple):
    """White noise of a strength, whose formula may read the subscript. Only a family has other subscripts too."""

    letter: str
    subscript: str
    strength: str
    is_family: bool


def langevin(sheet: Sheet) -> None:
    """Solve each equation for its highest derivative. One of second order gets its velocity as a state."""
    noises = list(_stated_noises(sheet))
    _mark_derivatives(sheet)
    equations = [(entry, top) for entry in sheet if (top := _highest(entry))]
    for entry, top in equations:
        if top["order"] == "2":
            state = top["state"]
            letter, index = re.findall(r"(.*?)(_.*|\[.*|$)", state)[0]
            velocity = sheet.unused("v" + index, f"v{letter}{index}")
            sheet.replace(re.escape(f"«{state}:1»"), f" {velocity}")
            sheet.replace(re.escape(top[0]), f"«{velocity}:1»")
            sheet.add(f"d{state} = {velocity} dt", before=entry)
    for letter in "ξηζΓWw" if equations and not noises and not sheet.has("d[WB]") else "":
        pattern = rf"{NO_LETTER_BEFORE}{letter}{_INDEX}{OF_TIME}" if letter != "ξ" else letter
        is_read = any(re.search(pattern, entry.text) for entry, _ in equations)
        if is_read and not any(re.match(f"[d«]?{letter}", entry.sides[0]) for entry in sheet):
            noises.append(_Noise(letter, "", "1", True))
            sheet.notes.append(f"{letter} is taken as white noise of unit strength.")
    states = [top["state"] for _, top in equations]
    for entry, _ in equations:
        _solve(sheet, entry, noises, states)
    for entry in sheet:
        entry.text = " ".join(entry.text.split())
    if sheet.has("«") or (noises and not equations):
        raise UntranslatableError


def _stated_noises(sheet: Sheet) -> Iterator[_Noise]:
    """Take the statements on the noises' means and correlations off the sheet."""
    for entry in sheet:
        left, right = entry.sides
        if right == "0" and re.fullmatch(_MEAN % _NOISE, left):
            entry.text = ""
        elif pair := re.fullmatch(_MEAN % f"{_NOISE} ?{_NOISE}", left):
            first, second = (next(filter(None, pair.groups()[k : k + 4]), "") for k in (1, 6))
            is_family = bool(re.search(_KRONECKER, right))
            if right != "0":
                strength, count = re.subn(_DELTA, "", re.sub(_KRONECKER, "", right))
                if count != 1 or terms(right)[1:] or pair[1] != pair[6] or (first != second and not is_family):
                    raise UntranslatableError
                yield _Noise(pair[1], first, strength.strip(" *·") or "1", is_family)
            entry.text = ""


def _mark_derivatives(sheet: Sheet) -> None:
    state = rf"({NAME}?(?:\[[^\]]*\])?){OF_TIME}?"
    sheet.replace(rf"(d[WB]\w*?){OF_TIME}?/dt", r"\1")
    sheet.replace(rf"d(?:²|\^2) ?{state}/dt(?:²|\^2)", r"«\1:2»")
    sheet.replace(rf"{NO_LETTER_BEFORE}d{state}/dt\b", r"«\1:1»")
    for entry in sheet:
        text = unicodedata.normalize("NFD", entry.text)
        for order, dots in _DOTS.items():
            text = re.sub(rf"(\w){dots}(_[^\W_t]+|\[\w+\])?{OF_TIME}?", rf"«\1\2:{order}»", text)
        entry.text = unicodedata.normalize("NFC", text)
    for name in {left[:-3] for left in sheet.values if re.fullmatch(r"\w\(0\)", left)}:
        sheet.replace(rf"{NO_LETTER_BEFORE}{name}(?:['′]{{2}}|″){OF_TIME}?", f"«{name}:2»")
        sheet.replace(rf"{NO_LETTER_BEFORE}{name}['′]{OF_TIME}?", f"«{name}:1»")


def _highest(entry: Entry) -> re.Match[str] | None:
    left = entry.sides[0]
    found = [each for each in _DERIVATIVE.finditer(left) if not left[each.end() :].startswith("(0)")]
    return max(found, key=lambda each: each["order"], default=None)


def _solve(sheet: Sheet, entry: Entry, noises: list[_Noise], states: list[str]) -> None:
    left, right = entry.sides
    leading = [term for term in terms(left) if "«" in term]
    if len(leading) != 1 or not (top := re.fullmatch(rf"\+?([^«]*){_DERIVATIVE.pattern}", leading[0])):
        raise UntranslatableError
    moved = [term for term in terms(left) if term != leading[0]]
    moved = [term[1:].strip() if term[0] in "-−–" else f"− {term.lstrip('+ ')}" for term in moved]
    drift, diffusion = [], []
    for term in (*moved, *(terms(right) if right != "0" else ())):
        noisy = _with_motions(sheet, term, noises)
        if re.search(r"d[WB]", noisy):
            diffusion.append(noisy)
            if noisy != term and any(state in term for state in states):
                sheet.notes.append("The noise is taken in Itô's sense. For Stratonovich's, put ∘ before each motion.")
        else:
            drift.append(term)
    parts = [f"{grouped(added(drift))} dt"] * bool(drift) + diffusion
    entry.text = f"{top[1].strip()} d{top['state']} = {added(parts)}".strip()


def _with_motions(sheet: Sheet, term: str, noises: list[_Noise]) -> str:
    letters = list(dict.fromkeys(noise.letter for noise in noises))

    def motion(found: re.Match[str]) -> str:
        index = next(filter(None, found.groups()[1:]), "")
        noise = next((n for n in noises if n.letter == found[1] and (n.is_family or n.subscript == index)), None)
        if noise is None:
            return found[0]
        strength = re.sub(rf"(?<=_){noise.subscript}\b", index, noise.strength) if noise.subscript else noise.strength
        name = "dW" + f"_{'abcdefgh'[letters.index(noise.letter) % 8]}" * (len(letters) > 1)
        suffix = f"[{index}]" if index and sheet.has(r"\.\.|…") else f"_{index}" * bool(index)
        return f" sqrt({strength})" * (strength != "1") + f" {name}{suffix}"

    if len(letters) > 8:
        raise UntranslatableError
    pattern = rf"{NO_LETTER_BEFORE}([{''.join(letters)}]){_INDEX}(?:{OF_TIME}|(?![\w(]))"
    return re.sub(pattern, motion, term).strip() if letters else term
