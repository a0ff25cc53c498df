"""What each statement of ``equations`` is: an equation, a start, a value, the payoff and so on.

Only the left sides are judged here, and any text is accepted: what cannot be read is noted as a fault. To add a kind of
line, write a method of ``_Sorter`` that returns its ``Statement``, and list it in ``sorted``. If the line begins with a
word and has no sign, list that word in ``statements.KEYWORDS``. A kind that is named like a key of a problem file, as
the payoff is, then fills that key by itself.
"""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from trcv.formulas.syntax.advice import LATEX, RANDOM_NUMBERS, SECOND_ORDER, THE_LAWS, UNTIL
from trcv.formulas.syntax.idioms import idiom_error
from trcv.formulas.syntax.limits import NAME_LENGTH
from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.tokens import Source
from trcv.problems.reading.laws import LAW
from trcv.problems.reading.mentions import DIFFERENTIAL, MOTION_TAIL, uses
from trcv.problems.reading.paper import EXAMPLE, Paper, Statement
from trcv.problems.reading.statements import KEYWORDS, Piece, Span, cut, indices_in, listed, without_comments
from trcv.problems.reading.stopping import INFINITY

_KEYS = {
    "f": "payoff",
    "payoff": "payoff",
    "Payoff": "payoff",
    "horizon": "horizon",
    "Horizon": "horizon",
    "until": "until",
}
_OF_TIME = r"(?:_\{t\}|_t|ₜ|\s*\(\s*t\s*\)|\[t\])"
_CHANGE = re.compile(
    rf"(?P<factor>[^=]*?[\s*·)])??d\s*(?P<state>\w+?)(?P<timed>{_OF_TIME}|t)?"
    rf"(?:\s*/\s*(?P<divisor>\w+?)(?P<also_timed>{_OF_TIME})?)?"
)
_START = re.compile(r"(?P<state>\w+?)\s*(\(\s*(t\s*=\s*)?0\s*\)|(?P<plain>_?[0₀]))")
_HEAD = re.compile(rf"(?P<name>{NAME.pattern})\s*(?:\((?P<arguments>[\w\s,]+)\))?")
_INDEX = re.compile(r"(?<=\w)\[(?!t\])([^\[\]]*)\]|(?<=\w)_\{([^{}]*)\}|(?<=[^\W_])_([^\W_]+)")
_MOTION = re.compile(rf"(?:d|(?<![^\W\d]))([WB](?:(?!d[WB])\w)*{MOTION_TAIL.pattern}(?:\[[^\]]*\](?:_t|\(t\))?)?)")
_PAIR = re.compile(r"(?i:d|corr|cov|E|)\s*(?:[(\[⟨<]\s*@\s*[,*·]?\s*@\s*[)\]⟩>](?:_t|\(t\))?|@\s*[*·]?\s*@)")


@functools.lru_cache(maxsize=64)
def read_paper(text: str, own: frozenset[str], states: frozenset[str], elsewhere: str) -> Paper:
    """``own`` and ``states`` are the canonical names that the other keys give, and ``elsewhere`` is their formulas."""
    return _Sorter(Source(without_comments(text), "equations"), own, states, elsewhere).paper()


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


class _Left(NamedTuple):
    """A left side without its index."""

    text: str
    subscript: Span | None


class _Sorter:
    def __init__(self, source: Source, own: frozenset[str], states: frozenset[str], elsewhere: str) -> None:
        self.source, self.text, self.own, self.declared = source, source.text, own, states
        self.pieces, self.ranges = cut(self.text, own)
        self.indices = {index for span in self.ranges for index in indices_in(self.text[slice(*span)])}
        formulas = (elsewhere, *(self.text[slice(*piece.right)] for piece in self.pieces))
        self.mentioned = {canonical(use.name) for formula in formulas for use in uses(formula, own, in_equation=True)}
        self.families: set[str] = set()
        self.states: dict[str, str] = {}  # their spellings
        self.started: set[str] = set()  # those with a line such as x(0) = 1
        self.endless: int | None = None
        self.faults: list[tuple[str, int]] = []

    def paper(self) -> Paper:
        for left in filter(lambda left: left.subscript, map(self.left, self.pieces)):
            words = set(map(canonical, NAME.findall(left.text.partition("/")[0].partition("(")[0])[-1:]))
            self.families |= words | {word.removeprefix("d") for word in words}
        lefts = [self.left(piece) for piece in self.pieces]
        # What the other statements are depends on the states.
        found = [self.correlation(*each) or self.equation(*each) for each in zip(self.pieces, lefts, strict=True)]
        self.states = {canonical(each.name): each.name for each in reversed(found) if each and each.kind == "equation"}
        starts = filter(None, (_START.fullmatch(left.text) for left in lefts))
        self.started = {canonical(start["state"]) for start in starts if not start["plain"]}
        statements: list[Statement] = []
        for statement, piece, left in zip(found, self.pieces, lefts, strict=True):
            statements += [statement] if statement else self.sorted(piece, left)
        running = {canonical(word) for each in statements for word in _words(self.text[slice(*each.piece.left)])}
        for start, end in self.ranges:
            for index in indices_in(self.text[start:end]) - running:
                message = f"No left side has the index {index}. Write a family as dx[{index}] =, or remove this range."
                self.faults.append((message, start))
        statements = [entry for each in statements for entry in self.entries(each)]
        return Paper(self.source, tuple(statements), tuple(self.ranges), next(iter(self.faults), None), self.endless)

    def entries(self, statement: Statement) -> Iterator[Statement]:
        """The statement; or for a list, as in w = [0.2, 0.8] or x(0) = (1, 2), one for each member from 1 on."""
        is_plain = statement.kind == "value" or (
            statement.kind == "start" and canonical(statement.name) in self.families
        )
        if not is_plain or statement.subscript or len(spans := listed(self.text, statement.piece.right)) < 2:
            yield statement
            return
        kind = "member" if statement.kind == "value" else "start"
        for entry, span in enumerate(spans, 1):
            yield Statement(kind, statement.piece._replace(right=span), statement.name, (span[0], span[0]), entry=entry)

    def sorted(self, piece: Piece, left: _Left) -> list[Statement]:
        for kind in (self.no_horizon, self.keyword, self.draw, self.key, self.start, self.definition):
            if (statements := kind(piece, left)) is not None:
                return statements
        return self.fault(piece, self.advice(piece, left.text))

    def fault(self, piece: Piece, message: str) -> list[Statement]:
        if error := idiom_error(self.source, self.own | self.states.keys(), piece.left[0], piece.right[1]):
            message = str(error).partition("\n")[0].removeprefix("equations: ")
        self.faults.append((message, piece.left[0]))
        return []

    def left(self, piece: Piece) -> _Left:
        """x[i], x_{i+1} and x_i have an index. So has x_1 if x is a family, but V_{th} is the name V_th."""
        spans: list[Span] = []

        def without_index(found: re.Match[str]) -> str:
            inside, (start, end) = found[found.lastindex or 0], found.span(found.lastindex or 0)
            stem = canonical(re.split(r"\W", found.string[: found.start()])[-1])
            is_counted = stem in self.families and inside != "t"
            if found.lastindex == 1 or is_counted or self.indices & set(map(canonical, NAME.findall(inside))):
                spans.append((piece.left[0] + start, piece.left[0] + end))
                return "" if self.text[slice(*spans[0])] == inside else found[0]  # dS[i]/S[i] has it twice
            return f"_{inside}" if inside.isalnum() else found[0]

        text = _INDEX.sub(without_index, self.text[slice(*piece.left)])
        return _Left(text, spans[0] if spans else None)

    def correlation(self, piece: Piece, left: _Left) -> Statement | None:
        """dW1 dW2 = rho dt, d⟨W1, W2⟩ = rho dt, or corr(W1, W2) = rho."""
        typed = self.text[slice(*piece.left)]
        motions = tuple(_MOTION.findall(typed))
        if len(motions) != 2 or typed[0] in "WB" or not _PAIR.fullmatch(_MOTION.sub("@", typed)):
            return None
        return Statement("correlation", piece, arguments=motions)

    def equation(self, piece: Piece, left: _Left) -> Statement | None:
        """dS, dS/S, dS/dt or tau dS. The line "delta = 0.1" is no equation, though "dx = 0" is."""
        if piece.sign != "=" or not (match := _CHANGE.fullmatch(left.text)):
            return None
        state, whole, typed = match["state"], match["state"] + (match["timed"] or ""), canonical(left.text)
        known = self.mentioned | self.declared
        # The t of dXt marks time only if X is used and Xt is not. A state called S_t wins over S.
        ends_in_t = match["timed"] == "t" and (canonical(whole) in self.mentioned or canonical(state) not in known)
        if canonical(whole) in self.declared or (ends_in_t and canonical(state) not in self.declared):
            state = whole
        is_likely = (canonical(state) in known or len(state) == 1) and typed not in self.mentioned and typed != "dt"
        is_likely |= canonical(state) in self.declared and typed in self.own
        is_likely |= left.text in NAME.findall(self.text, *piece.right)
        if not (NAME.fullmatch(state) and (is_likely or match["divisor"] or self.has_differential(piece))):
            return None
        divisor = match["divisor"] and match["divisor"] + (match["also_timed"] or "")
        if divisor and canonical(state) in (canonical(divisor), canonical(match["divisor"])):
            divisor = "itself"
        factor = (piece.left[0], piece.left[0] + len(match["factor"].rstrip(" *·"))) if match["factor"] else None
        if factor and (state == "t" or re.search(r"\S\s*[-+−–]", re.sub(r"\(.*\)", "x", match["factor"]))):
            return None  # further terms stand on the left
        if divisor not in (None, "itself", "dt") or (factor and left.subscript and left.subscript[0] < factor[1] + 1):
            return None
        return Statement("equation", piece, state, left.subscript, divisor=divisor, factor=factor)

    def has_differential(self, piece: Piece) -> bool:
        words = (word for word in NAME.findall(self.text, *piece.right) if DIFFERENTIAL.search(word))
        return any(word == "dt" or canonical(word) not in self.own | self.values for word in words)

    @functools.cached_property
    def values(self) -> set[str]:
        """The left sides of the lines without a differential. That of dBA = 3 looks like one where it is used."""
        plain = (piece for piece in self.pieces if not DIFFERENTIAL.search(self.text, *piece.right))
        return {canonical(self.text[slice(*piece.left)]) for piece in plain}

    def no_horizon(self, piece: Piece, left: _Left) -> list[Statement] | None:
        right = self.text[slice(*piece.right)].strip()
        if (
            right not in INFINITY
            or right in (*self.own, *self.values)
            or not (left.text in ("horizon", "T") or piece.sign == "times")
        ):
            return None
        self.endless = piece.left[0]
        return []

    def keyword(self, piece: Piece, left: _Left) -> list[Statement] | None:
        if piece.sign == "times":
            return [] if self.text[slice(*piece.right)].strip() == "T" else [Statement("horizon", piece)]
        return [Statement(piece.sign, piece)] if piece.sign in KEYWORDS else None

    def draw(self, piece: Piece, left: _Left) -> list[Statement] | None:
        """x(0) ~ normal(1, 0.5), or k ~ uniform(0, 1)."""
        if piece.sign != "~":
            return None
        if not LAW.match(self.text, *piece.right):
            return self.fault(piece, f"This is no law that trcv knows. {THE_LAWS}")
        statements = self.start(piece, left) or self.definition(piece, left)
        if statements is None or any(each.kind == "function" for each in statements):
            return self.fault(piece, RANDOM_NUMBERS)
        return statements

    def key(self, piece: Piece, left: _Left) -> list[Statement] | None:
        """The payoff as f, f(S_T) or payoff, and the horizon, unless the formulas use that word as a name."""
        head = _HEAD.fullmatch(left.text)
        if not head or left.subscript or head["name"] in self.mentioned | self.own | self.states.keys():
            return None
        arguments = {canonical(re.sub("_[tT]$", "", each.strip())) for each in (head["arguments"] or "").split(",")}
        kind, is_of_states = _KEYS.get(head["name"]), arguments != {"t"} and arguments <= {"", "t", "T", *self.states}
        return [Statement(kind, piece)] if kind and is_of_states else None

    def start(self, piece: Piece, left: _Left) -> list[Statement] | None:
        """S(0), S_0 or S0. The last two are values as well if a formula uses them."""
        if not (start := _START.fullmatch(left.text)):
            return None
        name = canonical(start["state"])
        if (state := self.states.get(name) or self.states.get(f"{name}t")) is None:
            message = f"{start['state']} has a start, but no equation. Add a line that begins d{start['state']} =."
            return None if start["plain"] else self.fault(piece, message)
        if start["plain"] and name in self.started:
            return None
        if start["plain"] and not left.subscript and canonical(left.text) in self.mentioned:
            return [Statement("start", piece._replace(right=piece.left), state), Statement("value", piece, left.text)]
        return [Statement("start", piece, state, left.subscript)]

    def definition(self, piece: Piece, left: _Left) -> list[Statement] | None:
        """A value such as r = 0.05, a function such as U(x) = x^4, or a family's member such as x[0] = 0."""
        head = _HEAD.fullmatch(re.sub("(_t|ₜ)$", "(t)", left.text) if self.is_marked(left) else left.text)
        if not head or self.has_differential(piece) or len(name := head["name"]) > NAME_LENGTH:
            return None
        typed = [each.strip() for each in head["arguments"].split(",")] if head["arguments"] else []
        arguments = tuple(stem if canonical(stem := each.removesuffix("_t")) in self.states else each for each in typed)
        if left.subscript:
            return [Statement("member", piece, name, left.subscript)] if arguments in ((), ("t",)) else None
        if canonical(name) in self.states:
            return self.fault(piece, f"{name} is a state, and takes no value. For its start, write {name}(0) =.")
        if name == "dt" and not any(each.sign == "=" and "/" in self.text[slice(*each.left)] for each in self.pieces):
            return self.fault(piece, "trcv chooses the step, or takes it from the option steps. Remove this line.")
        if not all(map(NAME.fullmatch, arguments)) or len(set(map(canonical, arguments))) < len(arguments):
            return self.fault(piece, f"A function's arguments are different names, as in {name}(x, s) = x + s.")
        return [Statement("function" if arguments else "value", piece, name, arguments=arguments)]

    def is_marked(self, left: _Left) -> bool:
        """Whether r_t = … defines r, as it does where the formulas write r or r_T too."""
        stem = canonical(re.sub("(_t|ₜ)$", "", left.text))
        if not left.text.endswith(("_t", "ₜ")) or left.subscript:
            return left.text.endswith(("_t", "ₜ"))
        is_taken = stem in (*self.own, *self.states, *self.values)  # as in σ_t = σ (1 + t)
        return not is_taken and bool({stem, f"{stem}_T"} & self.mentioned)

    def advice(self, piece: Piece, left: str) -> str:
        whole = self.text[piece.left[0] : piece.right[1]]
        if not piece.sign:
            if re.search("[<>≤≥]", whole) and not DIFFERENTIAL.search(whole):
                return f"A condition alone says nothing. A bound goes in a state's lower or upper. {UNTIL}"
            return f"This line has no equals sign. Write it like {EXAMPLE} or r = 0.05, or begin a remark with #."
        if re.search("['′’]{2}|″", left):
            return SECOND_ORDER
        if re.search(r"^\w+['′’]|[ẋẏż\u0307]|\\dot", left):
            return "For the change of a state x, write dx/dt =, or with noise dx = a dt + s dW. A name has no prime."
        if re.search(r"[\\$&]", left):
            return LATEX
        if square := re.fullmatch(r"(\w+?)(²|\^2)", left):
            return f"Give {square[1]} itself, as in {square[1]} = sqrt(0.04)."
        if "^" in left or re.search(r"\([ijk]\)", left):
            return "Put an index in square brackets, as in dx[i] = -x[i] dt + dW[i] for i = 1..n."
        if re.search(r"\bd", left) or self.has_differential(piece):
            return (
                "The left side must be like dS, dS/S, dS/dt, tau dS or dS[i]. Move other terms to the right. For "
                "d log S, make x = log S the state, and define S = exp(x)."
            )
        return "The left side must be like dS, S(0), r, U(x), x[0], dW1 dW2 or f, with names of up to 40 characters."
