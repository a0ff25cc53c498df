"""Equations as they stand on paper, such as dS = r S dt + sigma S dW, read into drifts and diffusions.

A line's right side is an ordinary formula in which each differential is one token. It must be linear in those, and
the coefficients keep their places in the text, so that every later error can point into the line.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from trcv.errors import ProblemError, did_you_mean
from trcv.formulas.syntax.names import SUPERSCRIPT_DIGITS, canonical
from trcv.formulas.syntax.parser import Formula, Names, Node, parse, walk
from trcv.formulas.syntax.tokens import BRACKETS, Source, Token, tokenize
from trcv.problems import limits

_EXAMPLE = "dS = r S dt + sigma S dW"
COMMENT = re.compile(r"(#|//).*")
_PIECE = re.compile(r"(?:(?!,\s*d\w+\s*=)[^\n;])+")  # a line, or one of several equations on it
EQUALS = re.compile(r"(?<![<>=!])=")
OF_TIME = r"(?:_\{t\}|_t|ₜ|\s*\(\s*t\s*\)|\[t\])"
LEFT = re.compile(rf"d\s*(?P<state>\w+?)(?P<timed>{OF_TIME}|t)?(?:\s*/\s*(?P<divisor>\w+?)(?P<also_timed>{OF_TIME})?)?")
# What may follow a motion's name: braces, a raised index, a further subscript, and (t).
MOTION_TAIL = re.compile(
    r"(?:(?<=_)\{[\w, ]+\}|\^(?:\{\(?\w+\)?\}|\(\w+\)|[0-9]+|[^\W\d_]+)|_\{[\w, ]+\}|_[^\W_]+"
    rf"|[{SUPERSCRIPT_DIGITS}]+)*(?:\s*\(\s*t\s*\)|\[t\])?"
)


class Lines(NamedTuple):
    formulas: dict[str, Formula]  # by the fields that would hold them: state.S.drift, state.S.diffusion[0]
    motions: tuple[str, ...]  # their names without the d, in the order of the diffusion and the correlation
    interpretation: str


def read_lines(
    text: str, names: Names, states: Sequence[str], definitions: Collection[str], interpretation: str | None
) -> Lines:
    """The drift and the diffusion of each of the ``states``. ``interpretation`` is None unless it was given."""
    source = Source(COMMENT.sub(lambda comment: " " * len(comment[0]), text), "equations")
    reader = _Reader(source, names, states, definitions)
    for start, equals, end in _statements(source):
        reader.read(start, equals, end)
    if missing := [state for state in states if state not in reader.terms]:
        message = f"There is no line for {missing[0]}. Add one that begins d{missing[0]} =, with 0 if it stays put."
        raise source.error(message, len(source.text.rstrip()))
    motions = reader.motions()
    formulas = {}
    for state in states:
        keys = {"t": "drift"} | {motion: f"diffusion[{k}]" for k, motion in enumerate(motions)}
        for differential, key in keys.items():
            tokens = reader.tokens[state] if key == "drift" else ()
            tree = reader.terms[state].get(differential, Node("number", reader.tokens[state][0].start, "0"))
            formulas[f"state.{state}.{key}"] = Formula(source, tree, tokens)
    return Lines(formulas, motions, reader.interpretation(interpretation))


def _statements(source: Source) -> Iterator[tuple[int, int, int]]:
    """Where each equation starts, has its equals sign, and ends. It may run on over several lines."""
    text, found = source.text, []
    for piece in _PIECE.finditer(text):
        start = piece.end() - len(piece[0].lstrip())
        if start == piece.end():
            continue
        if equals := EQUALS.search(text, start, piece.end()):
            found.append([start, equals.start(), 0])
        elif not found or not _runs_on(text[found[-1][0] : start], text[start]):
            raise source.error(f"This line has no equals sign. Write it like {_EXAMPLE}.", start)
        found[-1][2] = start + len(text[start : piece.end()].rstrip())
    for start, middle, end in found:
        yield start, middle, end - (text[end - 1] in ",.")  # the punctuation of a paper


def _runs_on(before: str, following: str) -> bool:
    unclosed = sum(map(before.count, BRACKETS)) > sum(map(before.count, BRACKETS.values()))
    return unclosed or following in "+-−–" or before.rstrip()[-1] in "=+-−–*/"


class _Reader:
    def __init__(self, source: Source, names: Names, states: Sequence[str], definitions: Collection[str]) -> None:
        self.source, self.names = source, names
        self.states = {canonical(state): state for state in states}
        self.timed = {*self.states, *map(canonical, definitions)}  # these may be written S_t or S(t)
        self.terms: dict[str, dict[str, Node]] = {}  # for each state, the coefficient of "t" and of each motion
        self.tokens: dict[str, list[Token]] = {}
        self.noises: list[Token] = []  # every mention of a motion
        self.raised: list[Token] = []  # those with a raised index
        self.circled: set[int] = set()  # where those after a Stratonovich circle start

    def error(self, message: str, place: Token | Node) -> ProblemError:
        return self.source.error(message, place.start if isinstance(place, Token) else place.position)

    def read(self, start: int, equals: int, end: int) -> None:
        state, divisor = self.left_side(start, equals)
        if state in self.terms:
            raise self.source.error(f"{state} has a line already. Put all its terms in one.", start)
        self.tokens[state] = tokens = self.right_side(equals + 1, end)
        tree = parse(self.source, self.names, tokens).tree
        if divisor == "dt":
            if stray := _first_differential(tree):
                raise self.error(
                    f"With d{state}/dt on the left, no differential can stand here. Write d{state} =.", stray
                )
            self.terms[state] = {"t": tree}
            return
        terms = self.linear(tree)
        if divisor:
            itself = Node("name", start, canonical(state))
            terms = {differential: _product([size, itself], size.position) for differential, size in terms.items()}
        self.terms[state] = terms

    def left_side(self, start: int, equals: int) -> tuple[str, str | None]:
        """The state, and what its differential is divided by: itself, "dt" or nothing."""
        typed = self.source.text[start:equals].strip()
        if match := LEFT.fullmatch(typed) if len(typed) < limits.TITLE_LENGTH else None:
            state, divisor = self.state(match["state"], match["timed"]), match["divisor"]
            if state and (divisor is None or self.state(divisor, match["also_timed"]) == state):
                return state, divisor and "itself"
            if state and (divisor, match["also_timed"]) == ("dt", None):
                return state, "dt"
            if not state:
                name = match["state"] + "t" * (match["timed"] == "t")
                advice = did_you_mean(name, self.states.values()) or f" Add it, with its initial value: [state.{name}]."
                if not re.match(r"[WB]\w*d[WB]", name):
                    raise self.source.error(f"'{name}' is not one of the states.{advice}", start)
        if len(re.findall("d[WB]|⟨|<", typed)) > 1 or typed.lower().startswith(("corr", "d⟨", "d<")):
            message = 'Give correlations in the key correlation, such as [[1, "rho"], ["rho", 1]], and not as a line.'
        elif not re.search(r"\bd", typed):
            message = "Only equations go here. Give a start in the state's initial, a number in the parameters, "
            message += "and a formula in the definitions."
        else:
            message = "The left side must be like dS, dS/S or dS/dt. Move any factor to the right. For d log S, "
            message += "make x = log S the state, and define S as exp(x)."
        raise self.source.error(message, start)

    def state(self, stem: str, suffix: str | None) -> str | None:
        """The state that a name means, which may have a mark of time after it. A state called S_t wins over S."""
        whole = canonical(stem + (suffix or ""))
        return self.states.get(whole) or self.states.get(canonical(stem))

    def right_side(self, start: int, end: int) -> list[Token]:
        """The tokens, with one for each differential, and without circles and marks of time."""
        raw = tokenize(self.source, start, end)
        tokens: list[Token] = []
        circles, covered = [], start
        for token, following in zip(raw, [*raw[1:], raw[-1]], strict=True):
            if token.start < covered and token.kind != "end":
                continue
            is_letter_o = token.text == "o" and "o" not in self.names.spellings and following.text[:1] in "d(["
            if token.kind == "∘" or is_letter_o:
                circles.append((len(tokens), token))
            elif token.kind == "name":
                merged, covered = self.name(token, end)
                tokens.append(merged)
            else:
                tokens.append(token)
        for index, circle in circles:
            self.mark_circled(tokens[index:], circle)
        return tokens

    def name(self, token: Token, end: int) -> tuple[Token, int]:
        """The token that a name begins, and where that ends."""
        text, name, spellings = self.source.text, canonical(token.text), self.names.spellings
        marked = re.compile(rf"(?<=_)\{{t\}}|{OF_TIME}").match(text, token.end, end)
        if name in spellings:
            return token, marked.end() if marked and name in self.timed else token.end
        if name == "dt":
            return Token("differential", "dt", token.start), token.end
        if token.text.endswith("_") and marked and name[:-1] in self.timed:
            return token._replace(text=token.text[:-1]), marked.end()
        if (stem := re.sub("(_t|ₜ)$", "", token.text)) != token.text and canonical(stem) in self.timed:
            return token._replace(text=stem), token.end
        if (run_on := re.search(r"(?<=.)(dt$|d[WB])", name)) and (
            name[0] == "d" or name[: run_on.start()] in spellings
        ):
            raise self.error(f"Put a space or a * before the differential in '{token.text}'.", token)
        if re.match("d[WB]", name):
            return self.motion(token, end)
        if name[0] == "d" and (state := self.state(re.sub("_t$", "", name[1:]), None)):
            raise self.error(f"Only dt and the motions can stand on the right. Write out the terms of d{state}.", token)
        if re.fullmatch(r"d[wbZz](_?\d+|_\w+)?(_?t)?", name):
            raise self.error("A Brownian motion is dW or dB with any suffix, such as dW1 and dW2. Rename this.", token)
        return token, token.end

    def motion(self, token: Token, end: int) -> tuple[Token, int]:
        """dW1, dW_1, dW^1_t and dW_{1}(t) are one motion, whose token has the text dW1."""
        tail = MOTION_TAIL.match(self.source.text, token.end, end)
        assert tail is not None  # the pattern matches nothing, too
        suffix = re.sub(f"(?=[{SUPERSCRIPT_DIGITS}])(?<![{SUPERSCRIPT_DIGITS}])", "^", token.text[2:] + tail[0])
        suffix = re.sub(r"(?<=\d)t\b", "", unicodedata.normalize("NFKC", suffix))
        indices = [index for index in re.findall(r"[^\W_]+", canonical(suffix)) if index != "t"]
        merged = Token("differential", token.text[:2] + "_".join(indices), token.start)
        if "^" in suffix:
            if len(indices) != 1:
                raise self.error("A differential cannot have a power: the equation must be linear in them.", token)
            self.raised.append(merged)
        self.noises.append(merged)
        return merged, tail.end()

    def mark_circled(self, following: Sequence[Token], circle: Token) -> None:
        depth, motions = 0, set()
        for token in following:
            depth += (token.kind in BRACKETS) - (token.kind in BRACKETS.values())
            if token.kind == "differential" and token.text != "dt":
                motions.add(token.start)
            if depth <= 0:
                break
        if not motions:
            raise self.error("The Stratonovich circle goes just before a motion, as in sigma S ∘ dW.", circle)
        self.circled |= motions

    def linear(self, node: Node) -> dict[str, Node]:
        """The coefficient of each differential, by its name without the d."""
        if node.kind == "differential":
            return {node.text[1:]: Node("number", node.position, "1")}
        if _first_differential(node) is None:
            if node.kind == "number" and float(node.text) == 0:
                return {}
            hidden = " Here 'dt' is one of your own names: rename it." * ("dt" in self.names.spellings)
            raise self.error(
                f"This term has no dt or dW. Add one, or put brackets round a sum: (a - x) dt.{hidden}", node
            )
        if node.kind == "sum":
            parts: dict[str, list[Node]] = {}
            for term in node.children:
                for differential, size in self.linear(term).items():
                    parts.setdefault(differential, []).append(size)
            return {
                differential: sizes[0] if len(sizes) == 1 else Node("sum", sizes[0].position, children=tuple(sizes))
                for differential, sizes in parts.items()
            }
        if node.kind == "negative":
            return {name: node._replace(children=(size,)) for name, size in self.linear(node.children[0]).items()}
        inside = [(index, found) for index, child in enumerate(node.children) if (found := _first_differential(child))]
        if node.kind != "product":
            message = "A differential cannot stand in a power, a divisor, a function or a condition."
            raise self.error(f"{message} Let it multiply its term, as in {_EXAMPLE}.", inside[0][1])
        if len(inside) > 1:
            raise self.error("Two differentials are multiplied here. Is a + missing between two terms?", inside[1][1])
        index, factors = inside[0][0], node.children
        return {
            differential: _product([*factors[:index], size, *factors[index + 1 :]], node.position)
            for differential, size in self.linear(factors[index]).items()
        }

    def motions(self) -> tuple[str, ...]:
        """Their names in natural order, in which W2 comes before W10. A problem without noise has one all the same."""
        first = {token.text[1:]: token for token in reversed(self.noises)}
        for token in self.raised:
            if token.text[2:] == "2" and token.text[1] + "1" not in first:
                message = f"This may be a square or a second motion. Write {token.text} for a motion."
                raise self.error(f"{message} An equation must be linear in the differentials.", token)
        for motion, token in first.items():
            for state in (state for name, state in self.states.items() if name.replace("_", "") == motion):
                # With the line dW = dW, the state is the motion, and both readings agree.
                if [(name, size.text) for name, size in self.terms[state].items()] != [(motion, "1")]:
                    other = "dB" if motion[0] == "W" else "dW"
                    message = f"d{motion} may be a motion or the change of your state {state}."
                    raise self.error(f"{message} Call the motion {other}, or write out the terms of d{state}.", token)
        if len(first) > limits.NOISES:
            raise self.error(f"There are {len(first)} motions, and the limit is {limits.NOISES}.", self.noises[-1])
        return tuple(sorted(first, key=_natural)) or ("W",)

    def interpretation(self, given: str | None) -> str:
        if not self.circled:
            return given or "ito"
        if given == "ito":
            message = "A circle means Stratonovich's sense, but the interpretation is 'ito'. Remove one of the two."
            raise self.source.error(message, min(self.circled))
        for state, tokens in self.tokens.items():
            for token in tokens:
                size = self.terms[state].get(token.text[1:]) if token in self.noises else None
                # Where the noise does not depend on the state, the two senses agree.
                if size and token.start not in self.circled and any(node.text in self.timed for node in walk(size)):
                    message = "This motion has no circle, and another has one. All the equations take one sense."
                    raise self.error(f"{message} Give each motion a circle, or none.", token)
        return "stratonovich"


def _first_differential(node: Node) -> Node | None:
    return next((part for part in walk(node) if part.kind == "differential"), None)


def _product(factors: Sequence[Node], position: int) -> Node:
    """The product, without the 1 that a differential leaves behind."""
    kept = [part for factor in factors for part in (factor.children if factor.kind == "product" else [factor])]
    kept = [factor for factor in kept if (factor.kind, factor.text) != ("number", "1")]
    if not kept or kept[0].kind == "reciprocal":
        kept.insert(0, Node("number", position, "1"))
    return kept[0] if len(kept) == 1 else Node("product", position, children=tuple(kept))


def _natural(name: str) -> tuple[list[tuple[int, str]], str]:
    parts = re.split(r"([0-9]+)", name.lower())
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if index % 2 else (0, part) for index, part in enumerate(parts)
    ], name
