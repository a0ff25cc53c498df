"""The tokens of an equation's right side, in which dt and each motion's differential are one token."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from trcv.errors import ProblemError
from trcv.formulas.syntax.names import SUPERSCRIPT_DIGITS, canonical
from trcv.formulas.syntax.tokens import BRACKETS, Source, Token, tokenize
from trcv.formulas.syntax.tree import Names
from trcv.formulas.syntax.words import split
from trcv.notices import Notice
from trcv.problems.reading.mentions import MOTION_TAIL
from trcv.problems.reading.statements import Span, indices_in

_INDEX = re.compile(r"\[|(?<=_)\{|\((\w+)\)")
_LABEL = re.compile(r"\s*\(([0-9.]+)\)|\[(\w+)\]")


class Differentials:
    """Cuts right sides into tokens, and keeps what it saw of the motions.

    Attributes:
        raised: The motions with a raised index, which may be meant as a power.
        circled: Where those after a Stratonovich circle start.
        doubts: Warnings on motions that could be read another way.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.raised: list[Token] = []
        self.circled: set[int] = set()
        self.doubts: list[Notice] = []

    def error(self, message: str, token: Token) -> ProblemError:
        return self.source.error(message, token.start)

    def tokens(self, span: Span, names: Names) -> list[Token]:
        """The tokens without the circles. That of a motion with indices ends in "[", and their bracket follows it."""
        raw = tokenize(self.source, *span)
        names = names.binding({index: index for index in indices_in(self.source.text[slice(*span)])})
        tokens: list[Token] = []
        circles, covered = [], span[0]
        for token, following in zip(raw, [*raw[1:], raw[-1]], strict=True):
            if token.start < covered and token.kind != "end":
                continue
            is_letter_o = token.text == "o" and "o" not in names.spellings and following.text[:1] in "d(["
            if token.kind == "∘" or is_letter_o:
                circles.append((len(tokens), token))
            elif token.kind != "name" or split(token, names):
                tokens.append(token)
            else:
                *factors, last = self.unglued(token, names)
                merged, covered = self.name(last, span[1], names)
                tokens += [*factors, *merged]
        for index, circle in circles:
            self.mark_circled(tokens[index:], circle)
        return tokens

    def unglued(self, token: Token, names: Names) -> Iterator[Token]:
        """σS and dW of σSdW, as it is printed."""
        if not (glued := re.search(r"(?<=.)(dt$|d[WB])", token.text)):
            yield token
        elif token.text[0] == "d" and re.match("d(t|[WB])", token.text):
            raise self.error(f"Put a space or a * before the differential in '{token.text}'.", token)
        else:
            yield token._replace(text=token.text[: glued.start()])
            yield Token("name", token.text[glued.start() :], token.start + glued.start())

    def name(self, token: Token, end: int, names: Names) -> tuple[list[Token], int]:
        """The tokens that an unknown word begins, and where they end."""
        name = canonical(token.text)
        if name in names.spellings:
            return [token], token.end
        if name == "dt":
            self.doubt_factor(token, token.end, end)
            return [Token("differential", "dt", token.start)], token.end
        if re.match("d[WB]", name):
            return self.motion(token, end, names)
        if name[0] == "d" and (state := re.sub("_t$", "", name[1:])) in names.states:
            typed = names.spellings[state]
            product = f" If this is d times {typed}, write d {typed}." * ("d" in names.spellings)
            message = f"Only dt and the motions can stand on the right.{product} For the change of {typed}, write out"
            raise self.error(f"{message} the terms of d{typed}.", token)
        if re.fullmatch(r"d[wbZz](_?\d+|_\w+)?(_?t)?", name):
            raise self.error("A Brownian motion is dW or dB with any suffix, such as dW1 and dW2. Rename this.", token)
        return [token], token.end

    def motion(self, token: Token, end: int, names: Names) -> tuple[list[Token], int]:
        """dW1, dW_1, dW^1_t and dW_{1}(t) are one motion, whose token has the text dW1."""
        tail = MOTION_TAIL.match(self.source.text, token.end, end)
        assert tail is not None  # the pattern matches nothing, too
        suffix = re.sub(f"(?=[{SUPERSCRIPT_DIGITS}])(?<![{SUPERSCRIPT_DIGITS}])", "^", token.text[2:] + tail[0])
        suffix = re.sub(r"(?<=\d)t\b", "", unicodedata.normalize("NFKC", suffix))
        indices = [index for index in re.findall(r"[^\W_]+", canonical(suffix)) if index != "t"]
        running = [index for index in indices if index in names.bound]
        merged = Token("differential", token.text[:2] + "_".join(i for i in indices if i not in running), token.start)
        if "^" in suffix:
            if len(indices) != 1:
                raise self.error("A differential cannot have a power: the equation must be linear in them.", token)
            self.raised.append(merged)
        indexed = merged._replace(text=merged.text + "[")
        if running:  # dW_i is dW[i]
            written = Source(f"[{','.join(running)}]", self.source.field)
            return [indexed, *(each._replace(start=token.start) for each in tokenize(written)[:-1])], tail.end()
        bracket = _INDEX.match(self.source.text, tail.end(), end)
        if (
            bracket
            and (names.families or names.bound)
            and (not bracket[1] or bracket[1].isdigit() or bracket[1] in names.bound)
        ):
            return [indexed], tail.end()
        self.doubt_factor(token, tail.end(), end)
        return [merged], tail.end()

    def doubt_factor(self, differential: Token, start: int, end: int) -> None:
        """A stored problem may have the products dW[2] and dt (3.1), though they look like an index and a label."""
        if bracket := _LABEL.match(self.source.text, start, end):
            name, factor = differential.text, bracket[1] or bracket[2]
            motion = f" For a motion of its own, write {name}{factor}." * (name != "dt" and factor.isalnum())
            self.doubts.append(
                Notice(
                    "index-read-as-product",
                    f"equations: {bracket[0].strip()} after {name} is read as the factor {factor}. If that is meant, "
                    f"put it before {name}. If it numbers the equation, remove it.{motion}",
                )
            )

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
