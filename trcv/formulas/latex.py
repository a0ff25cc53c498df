"""Names and parsed formulas as LaTeX, in the order in which they were typed."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from trcv.formulas.functions import FUNCTIONS
from trcv.formulas.syntax.names import GREEK
from trcv.formulas.syntax.parser import Node

NEW_LINE = r" \\[3pt] "  # KaTeX lets the fractions of two lines touch
END = "the end"  # among the symbols, the key of the time at which a path ends, if that is not T
_CONDITIONS = ("compare", "and", "or", "not")
_SIGNS = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}
LINE_WIDTH = 34  # in visible characters, roughly: what fits a phone
# TeX, and so MathJax, has no command for a Greek capital that looks like a Latin one.
_LIKE_LATIN = {GREEK[greek]: latin for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)}
# The commands in our formulas, and in SymPy's, that are macros in KaTeX, each with an equal that is not.
_MACROS = {
    r"\\,": r"\\mkern3mu ",
    r"\\:": r"\\mkern4mu ",
    r"\\;": r"\\mkern5mu ",
    r"\\!": r"\\mkern-3mu ",
    r"\\quad\b": r"\\mkern18mu ",
    r"\\neq?\b": r"\\mathrel{{=}\\mkern-11.5mu{/}\\mkern2.5mu}",
    r"\\operatorname\*\{([^{}]*)\}": r"\\mathop{{}\\mathrm{\1}}\\limits",
    r"\\operatorname\{([^{}]*)\}": r"\\mathop{{}\\mathrm{\1}}\\nolimits",
}
_MOST_MACROS = 50  # KaTeX stops at 1,000 expansions, and none of these takes over 20


def symbol(name: str) -> str:
    """A name with its Greek letters and its subscript: sigma_S, x1, λ₀. What is drawn may be called k[3] or x(0)."""
    plain = unicodedata.normalize("NFKC", name)
    if plain.endswith("(0)"):
        return f"{symbol(plain.removesuffix('(0)'))}(0)"
    if indexed := re.fullmatch(r"(\w+)\[([-0-9, ]+)\]", plain):
        return member(symbol(indexed[1]), [Node("number", 0, indexed[2])], {})
    parts = re.fullmatch(r"([^_]+)_(.+)", plain) or re.fullmatch(r"([^\d_]+)([0-9]+)", plain)
    return f"{_word(parts[1])}_{{{_word(parts[2])}}}" if parts else _word(plain)


def _word(word: str) -> str:
    if (spelled := GREEK.get(word, word)) in GREEK.values():
        return rf"\mathrm{{{_LIKE_LATIN[spelled]}}}" if spelled in _LIKE_LATIN else "\\" + spelled
    if re.fullmatch("[A-Za-z]|[0-9]+", word):
        return word
    # Within \text, MathJax would print the backslash of an underscore.
    return r"\_".join(rf"\text{{{part}}}" if part else "" for part in re.sub(r"\W", "", word).split("_"))


def within_macro_limit(text: str) -> str:
    """``text``, written without macros if it has more than KaTeX expands. A shorter one stays easier to read."""
    if len(re.findall("|".join(_MACROS), text)) > _MOST_MACROS:
        for macro, equal in _MACROS.items():
            text = re.sub(macro, equal, text)
    return text


def number(text: str) -> str:
    digits, _, exponent = text.lower().partition("e")
    return rf"{digits} \times 10^{{{exponent.removeprefix('+')}}}" if exponent else digits


def bracketed(text: str) -> str:
    # A line cannot be broken between \left and \right.
    return rf"\bigl({text}\bigr)" if width(text) > LINE_WIDTH / 2 else rf"\left({text}\right)"


def width(text: str) -> int:
    """Roughly how many characters wide ``text`` is set."""
    text = re.sub(r"\*(\{[a-z\\ ]+\})_\{(?:[^{}]|\{[^{}]*\})*\}", r"\1", text)  # a path function's dates stand under it
    bare = re.sub(r"\\(left|right|big[lr]|mathrm|mathbf|mathopen|operatorname|text|frac|[,!])|[{}^_& ]", "", text)
    letters = re.sub(r"\\(?!sin|cos|tan|exp|log|m[ai]|arc)[A-Za-z]+", "x", bare).replace("\\", "")
    return len(letters) + len(re.findall("[+=-]", letters))  # these have space around them


def wrapped(line: str) -> str:
    """A line of an aligned block, broken before plus and minus signs where it is too wide."""
    terms, depth = [""], 0
    for piece in re.split(r"( [+-] )", line):
        if depth == 0 and piece in (" + ", " - "):
            terms.append("")
        terms[-1] += piece
        depth += len(re.findall(r"\{|\\left\b", piece)) - len(re.findall(r"\}|\\right\b", piece))
    lines = terms[:1]
    for term in terms[1:]:
        if width(lines[-1] + term) > LINE_WIDTH:
            lines.append(r"&\quad")
        lines[-1] += term
    return NEW_LINE.join(lines)


def render(node: Node, symbols: Mapping[str, str]) -> str:
    """``symbols`` maps canonical names to their LaTeX."""
    match node.kind:
        case "number":
            return number(node.text)
        case "name":
            return symbols.get(node.text) or symbol(node.text)
        case "bound":
            return symbol(node.text)
        case "member":
            return member(symbols[node.text], node.children, symbols)
        case "differential":
            return differential(node, symbols)
        case "start" | "final":
            return f"{render(node.children[0], symbols)}({'0' if node.kind == 'start' else symbols.get(END, 'T')})"
        case "over":
            return _over(node, symbols)
        case "compare" | "and" | "or" | "not":
            return rf"\mathbf{{1}}\mathopen{{}}\left[{as_statement(node, symbols)}\right]"
        case "if":
            return rf"{{\left\lbrace\begin{{array}}{{ll}} {_cases(node, symbols)} \end{{array}}\right\rbrace}}"
        case "path":
            return _path_function(node, symbols)
        case "table" | "slope" | "apply":
            name = symbols[node.text.rstrip("'")]
            primes = "'" * (node.text.count("'") + (node.kind == "slope"))
            return rf"{name}{primes}\mathopen{{}}" + bracketed(
                ", ".join(render(each, symbols) for each in node.children)
            )
        case "sum":
            return joined(
                [factor(term, symbols) if term.kind == "sum" else render(term, symbols) for term in node.children]
            )
        case "negative":
            inner = node.children[0]
            text = render(inner, symbols)
            return "-" + (bracketed(text) if inner.kind == "sum" or text.startswith("-") else text)
        case "product":
            return _product(node.children, symbols)
        case "power":
            base, exponent = node.children
            text = render(base, symbols)
            is_plain = base.kind in ("name", "bound", "member", "start", "final") or (
                base.kind == "number" and "^" not in text
            )
            is_plain |= base.kind in ("table", "slope", "apply") or (base.kind == "call" and base.text != "sqrt")
            return f"{text if is_plain else bracketed(text)}^{{{render(exponent, symbols)}}}"
    arguments = ", ".join(render(child, symbols) for child in node.children)
    if node.text == "sqrt":
        return rf"\sqrt{{{arguments}}}"
    if node.text == "floor":
        return rf"\left\lfloor {arguments}\right\rfloor "
    if node.text == "abs":
        return rf"\left|{arguments}\right|"
    return FUNCTIONS[node.text].latex + r"\mathopen{}" + bracketed(arguments)


def member(family: str, indices: Sequence[Node], symbols: Mapping[str, str]) -> str:
    """A family's name in LaTeX, with indices under it."""
    under = ",".join(render(index, symbols) for index in indices)
    return family if not indices else f"{family[:-1]},{under}}}" if "_{" in family else f"{family}_{{{under}}}"


def differential(node: Node, symbols: Mapping[str, str]) -> str:
    name = symbol(f"{node.text[1]}_{node.text[2:]}".rstrip("_"))
    return r"\mathrm{d}" + member(name, node.children, symbols)


def ranges(nodes: Sequence[Node], symbols: Mapping[str, str]) -> str:
    """Ranges and the conditions on them, as in i = 1, …, n, j ≠ i."""

    def one(node: Node) -> str:
        if node.kind not in ("range", "differs"):
            return as_statement(node, symbols)
        first, last = (render(child, symbols) for child in node.children)
        return rf"{first} \ne {last}" if node.kind == "differs" else rf"{symbol(node.text)} = {first}, \ldots, {last}"

    return r",\; ".join(map(one, nodes))


def _over(node: Node, symbols: Mapping[str, str]) -> str:
    term, first, *others = node.children
    if node.text not in ("sum", "prod"):
        return rf"\operatorname*{{{node.text}}}_{{{ranges(node.children[1:], symbols)}}} {factor(term, symbols)}"
    conditions = [each for each in others if each.kind != "range"]
    signs, counted = "", [first, *(each for each in others if each.kind == "range")]
    for each in counted:
        low, high = (render(child, symbols) for child in each.children)
        only = rf",\,{ranges(conditions, symbols)}" if conditions and each is counted[-1] else ""
        signs += rf"\{node.text}_{{{symbol(each.text)} = {low}{only}}}^{{{high}}} "
    return signs + factor(term, symbols)


def _cases(node: Node, symbols: Mapping[str, str], word: str = "if") -> str:
    """The rows of an ``if``. One in its last branch goes on in the same list."""
    if node.kind != "if":
        return rf"{render(node, symbols)} & \text{{otherwise}}"
    condition, taken, other = node.children
    test = as_statement(condition, symbols) + r" \ne 0" * (condition.kind not in (*_CONDITIONS, "name", "path"))
    return rf"{render(taken, symbols)} & \text{{{word} }} {test} \\ {_cases(other, symbols, 'else if')}"


def as_statement(node: Node, symbols: Mapping[str, str]) -> str:
    """A condition as a statement, where ``render`` gives it as a number."""
    if node.kind == "compare":
        first, *rest = (render(child, symbols) for child in node.children)
        return first + "".join(f" {_SIGNS[sign]} {side}" for sign, side in zip(node.text.split(), rest, strict=True))
    if node.kind not in _CONDITIONS:
        return render(node, symbols)
    parts = [
        bracketed(as_statement(child, symbols)) if child.kind in ("and", "or") else as_statement(child, symbols)
        for child in node.children
    ]
    return rf"\text{{not }} {parts[0]}" if node.kind == "not" else rf" \text{{ {node.kind} }} ".join(parts)


def _path_function(node: Node, symbols: Mapping[str, str]) -> str:
    (argument, *dates), end = node.children, symbols.get(END, "T")
    if node.text == "integral":
        return rf"{{\int_0^{end} {factor(argument, symbols)}\,\mathrm{{d}}t}}"
    entries = dates[0].children if dates else ()
    shown = [render(entry, symbols) for entry in (entries if len(entries) <= 4 else (*entries[:2], entries[-1]))]
    when = ", ".join(shown if len(entries) <= 4 else [*shown[:2], r"\ldots", shown[2]])
    if node.text == "at":
        return rf"{{\left.{factor(argument, symbols)}\right|_{{t = {when}}}}}"
    if dates:
        when = rf"{when}\text{{ dates}}" if dates[0].kind == "count" else f"t = {when}"
    name = {"path_max": "max", "path_min": "min", "first_time": r"first\ time"}.get(node.text, node.text)
    inside = as_statement(argument, symbols) if node.text in ("ever", "first_time") else render(argument, symbols)
    times = when or rf"t \le {end}"
    return rf"\operatorname*{{{name}}}_{{{times}}}\mathopen{{}}{bracketed(inside)}"


def factor(node: Node, symbols: Mapping[str, str]) -> str:
    """The formula, in brackets if it needs them to be multiplied."""
    text = render(node, symbols)
    return bracketed(text) if node.kind == "sum" else text


def joined(terms: list[str]) -> str:
    """A sum of terms, each of which may begin with a minus sign."""
    return terms[0] + "".join(f" - {term[1:]}" if term.startswith("-") else f" + {term}" for term in terms[1:])


def _product(factors: tuple[Node, ...], symbols: Mapping[str, str]) -> str:
    if steps := [node for node in factors if node.kind == "differential"]:  # these stand last, and in no fraction
        rest = tuple(node for node in factors if node.kind != "differential")
        size = _product(rest if rest and rest[0].kind != "reciprocal" else (Node("number", 0, "1"), *rest), symbols)
        return size + "".join(symbols.get("∘" * (step.text != "dt"), r"\,") + render(step, symbols) for step in steps)
    above = [node for node in factors if node.kind != "reciprocal"]
    below = [node.children[0] for node in factors if node.kind == "reciprocal"]
    if below:
        sign = ""
        if above[0].kind == "negative":
            sign, above[0] = "-", above[0].children[0]
        top, bottom = (
            render(row[0], symbols) if len(row) == 1 else _product(tuple(row), symbols) for row in (above, below)
        )
        if width(top) > LINE_WIDTH:  # a fraction cannot be broken across lines
            return rf"{sign}\frac{{1}}{{{bottom}}}{bracketed(top)}"
        return rf"{sign}\frac{{{top}}}{{{bottom}}}"
    # A sum over a range would seem to take in the factors after it.
    text, *others = (
        bracketed(render(node, symbols)) if node.kind == "over" and node is not above[-1] else factor(node, symbols)
        for node in above
    )
    for following in others:
        following = bracketed(following) if following.startswith("-") else following
        # Side by side, 2 and 3 would read as 23, and 2 and ½ as two and a half.
        text += (r" \cdot " if re.match(r"[\d.]|\\frac", following) else r"\,") + following
    return text
