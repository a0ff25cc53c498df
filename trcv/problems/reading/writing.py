"""From parsed formulas back to text that reads the same: one coefficient, or the equations as lines."""

from collections.abc import Mapping, Sequence

from trcv.formulas.latex import joined
from trcv.formulas.syntax.names import canonical
from trcv.formulas.syntax.parser import Formula, Names, Node


def motion_names(names: Names, states: Sequence[str], noises: int) -> list[str] | None:
    """The differentials that ``write_lines`` gives the motions; None if the user's names leave it none, or no dt."""
    taken = {*names.spellings, *(f"d{canonical(state).replace('_', '')}" for state in states if state != "t")}
    indices = [str(k) for k in range(1, noises + 1)] if noises > 1 else [""]
    choices = ([stem + index for index in indices] for stem in ("dW", "dB", "dWm", "dBm"))
    return None if "dt" in taken else next((motions for motions in choices if taken.isdisjoint(motions)), None)


def write_lines(
    formulas: Mapping[str, Formula], names: Names, states: Sequence[str], noises: int, interpretation: str
) -> str | None:
    """Lines that ``read_lines`` reads back as these drifts and diffusions; None if the user's names leave no way."""
    if (motions := motion_names(names, states, noises)) is None:
        return None
    steps = ["dt", *(("∘ " if interpretation == "stratonovich" else "") + motion for motion in motions)]
    keys = ["drift", *(f"diffusion[{k}]" for k in range(noises))]
    rows = [[unparse(formulas[f"state.{state}.{key}"].tree, names, "product") for key in keys] for state in states]
    # A motion that drives nothing is mentioned once, or the others would move up a place in the correlation.
    idle = {k for k in range(1, noises + 1) if all(row[k] == "0" for row in rows) and (noises > 1 or "∘" in steps[1])}
    lines: list[str] = []
    for state, row in zip(states, rows, strict=True):
        shown = [k for k, size in enumerate(row) if size != "0" or (k in idle and not lines)]
        terms = [steps[k] if row[k] == "1" and "∘" not in steps[k] else f"{row[k]} {steps[k]}" for k in shown]
        lines.append(f"d{state} = {joined(terms or ['0'])}")
    return "\n".join(lines)


_BINDING = ("or", "and", "not", "compare", "sum", "product", "negative", "power", "atom")  # loosest first


def unparse(node: Node, names: Names, within: str = "or") -> str:
    """A coefficient's text, in brackets if it binds more loosely than the kind ``within``."""

    def parts(kind: str) -> list[str]:
        return [unparse(child, names, kind) for child in node.children]

    def word(builtin: str) -> str:
        """Built-in words are read in any letter case, so one case that the user's names leave free will do."""
        return next((case for case in (builtin, builtin.title()) if case not in names.spellings), builtin.upper())

    match node.kind:
        case "number":
            return node.text
        case "name":
            return names.spellings[node.text]
        case "reciprocal":
            return "/" + parts("power")[0]
        case "or" | "and":
            text = f" {word(node.kind)} ".join(parts("not"))
        case "not":
            text = f"{word('not')} {parts('not')[0]}"
        case "compare":
            first, *rest = parts("sum")
            text = first + "".join(f" {sign} {part}" for sign, part in zip(node.text.split(), rest, strict=True))
        case "sum":
            text = joined(parts("product"))
        case "product":
            text = "*".join(parts("negative")).replace("*/", "/")
        case "negative":
            text = "-" + parts("product")[0]
        case "power":
            text = "^".join(parts("atom"))
        case _:
            name = names.spellings[node.text] if node.kind in ("table", "slope") else word(node.text)
            name += "'" * (node.kind == "slope")
            return f"{name}({', '.join(parts('or'))})"
    return f"({text})" if _BINDING.index(node.kind) < _BINDING.index(within) else text
