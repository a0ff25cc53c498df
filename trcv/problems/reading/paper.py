"""What each statement of ``equations`` is: an equation, a start, a value, the payoff and so on.

Only the left sides are judged here, and any text is accepted: what cannot be read is noted as a fault. To add a kind of
line, write a method of ``_Sorter`` that returns its ``Statement``, and list it in ``sorted``. If the line begins with a
word and has no sign, list that word in ``statements.KEYWORDS``. A kind that is named like a key of a problem file, as
the payoff is, then fills that key by itself.
"""

import functools
import re
from collections.abc import Collection, Iterator, Mapping, Set
from dataclasses import dataclass
from typing import NamedTuple

from trcv.errors import ProblemError
from trcv.formulas.functions import PATH_FUNCTIONS
from trcv.formulas.syntax.advice import LATEX, RANDOM_NUMBERS, SECOND_ORDER, THE_LAWS, UNTIL
from trcv.formulas.syntax.idioms import idiom_error
from trcv.formulas.syntax.limits import NAME_LENGTH
from trcv.formulas.syntax.names import NAME, canonical
from trcv.formulas.syntax.tokens import Source
from trcv.formulas.syntax.tree import Names
from trcv.problems.reading.laws import LAW
from trcv.problems.reading.mentions import BUILT_IN, DIFFERENTIAL, MOTION_TAIL, Use, names_in, uses
from trcv.problems.reading.statements import KEYWORDS, Piece, Span, cut, indices_in, listed, without_comments

EXAMPLE = "dS = r S dt + sigma S dW"
_KEYS = {"f": "payoff", "payoff": "payoff", "Payoff": "payoff", "horizon": "horizon", "Horizon": "horizon"}
_KEYS |= {"until": "until"}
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


class Statement(NamedTuple):
    """One statement, as places in the text.

    Attributes:
        kind: "equation", "start", "value", "function", "member", "correlation", or a key such as "payoff".
        piece: Its two sides, its sign and the ranges after it.
        name: The state, value, function or family that it is about, as it is spelled.
        subscript: What stands between the brackets of x[i] on the left.
        arguments: Of a function, their names; of a correlation, its two motions.
        divisor: Of an equation, "dt" for dx/dt, and "itself" for dS/S.
        factor: Of an equation, the tau of tau dV.
        entry: Of a member that a list gives, its index. Its ``subscript`` is then empty.
    """

    kind: str
    piece: Piece
    name: str = ""
    subscript: Span | None = None
    arguments: tuple[str, ...] = ()
    divisor: str | None = None
    factor: Span | None = None
    entry: int | None = None

    @property
    def start(self) -> int:
        return self.piece.left[0]


@dataclass(frozen=True)
class Paper:
    """A text's statements. ``fault`` is the first thing wrong with their left sides."""

    source: Source  # the text without its comments
    statements: tuple[Statement, ...] = ()
    ranges: tuple[Span, ...] = ()  # all that follow statements
    fault: tuple[str, int] | None = None

    def of_kind(self, *kinds: str) -> list[Statement]:
        return [statement for statement in self.statements if statement.kind in kinds]

    def named(self, *kinds: str) -> dict[str, Statement]:
        """The first statement of these kinds about each canonical name."""
        found: dict[str, Statement] = {}
        for statement in self.of_kind(*kinds):
            found.setdefault(canonical(statement.name), statement)
        return found

    def text(self, span: Span) -> str:
        return " ".join(self.source.text[slice(*span)].split())

    def right(self, statement: Statement) -> str:
        return self.text(statement.piece.right)

    def error(self, message: str, statement: Statement) -> ProblemError:
        return self.source.error(message, statement.start)

    @functools.cached_property
    def indices(self) -> set[str]:
        """The names that run over a range after a statement."""
        return self.ranged(self.ranges)

    def ranged(self, spans: Collection[Span]) -> set[str]:
        """The names that these stretches give a range. In "for i, j = 1..n" the i stands alone."""
        texts = map(self.text, spans)
        return {index for text in texts for index in ([canonical(text)] if NAME.fullmatch(text) else indices_in(text))}

    @functools.cached_property
    def families(self) -> frozenset[str]:
        return frozenset(canonical(each.name) for each in self.statements if each.subscript and each.name)

    @functools.cached_property
    def names(self) -> dict[str, str]:
        """The spelling of each name that the statements give."""
        return {name: each.name for name, each in self.named("equation", "value", "function", "member").items()}

    @property
    def function_as_payoff(self) -> str | None:
        """f(X), if the lines have one state X and a function f(x) that nothing uses."""
        states, function = self.named("equation"), self.named("function").get("f")
        used = {use.name for each in self.statements for use in self.uses(each, {*self.names})}
        is_payoff = (
            function
            and function.arguments != ("t",)
            and len(function.arguments) == len(states) == 1
            and not (self.families or "f" in used)
        )
        return f"f({next(iter(states.values())).name})" if is_payoff else None

    def vocabulary(self, others: Collection[str]) -> Names:
        """The names of the lines and the canonical ``others``, before it is known which of them are definitions."""
        indices = {*indices_in(self.source.text), *"ijk"} if self.families else ()
        spellings, states = (
            {name: name for name in (*BUILT_IN, *others, *indices)} | self.names,
            frozenset(self.named("equation")),
        )
        timed = frozenset({*others, *self.names})
        return Names(spellings, states=states, timed=timed, families=self.families, starts=True)

    def moving(self, others: Collection[str], formulas: Mapping[str, str]) -> set[str]:
        """The names that change along a path, among those of the lines and those with the ``formulas``.

        They read the time, a state or a path function, or the equations write them with a time, as r(t) or r_t.
        """
        names = self.vocabulary(others)
        own = {*names.spellings, *PATH_FUNCTIONS} - {"e", "pi"}
        found = {name: list(uses(text, own)) for name, text in formulas.items()}
        for each in self.of_kind("value", "function", "member"):
            found.setdefault(canonical(each.name), []).extend(self.uses(each, own))
        reads = {
            name: {read for use in words for read in names_in(use, names) or [use.name.lower()]}
            for name, words in found.items()
        }
        moves = {*names.states, *({"t", *PATH_FUNCTIONS} - {*others, *self.names})}
        for use in (use for each in self.of_kind("equation") for use in self.uses(each, own)):
            stem = canonical(use.name if use.argument == "t" else re.sub("(_t|ₜ)$", "", use.name))
            if (
                (use.argument == "t" or canonical(use.name) not in own)
                and stem in found
                and stem not in (*self.named("function"), "T")
            ):
                moves.add(stem)
        while more := {name for name in reads.keys() - moves if reads[name] & moves}:
            moves |= more
        return moves & found.keys()

    def uses(self, statement: Statement, own: Set[str]) -> Iterator[Use]:
        """The words of a statement's formulas, without its own arguments and indices."""
        bound = set(map(canonical, statement.arguments))
        if statement.subscript:  # an index that is one letter and has no value runs, also without a range
            bound |= {each.strip() for each in self.text(statement.subscript).split(",")} & {*"ijkl"} - {*own}
        if statement.kind == "correlation":
            bound |= {*"ijk"} - {*own}
        if statement.subscript or statement.kind == "correlation":
            bound |= self.indices
        for span in filter(
            None, (statement.factor, statement.subscript, statement.piece.right, *statement.piece.ranges)
        ):
            found = uses(self.text(span), {*own, *bound}, in_equation=statement.kind in ("equation", "correlation"))
            yield from (use for use in found if canonical(use.name) not in bound)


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
        self.pieces, self.ranges = cut(self.text)
        self.indices = {index for span in self.ranges for index in indices_in(self.text[slice(*span)])}
        formulas = (elsewhere, *(self.text[slice(*piece.right)] for piece in self.pieces))
        self.mentioned = {canonical(use.name) for formula in formulas for use in uses(formula, own, in_equation=True)}
        self.families: set[str] = set()
        self.states: dict[str, str] = {}  # their spellings
        self.started: set[str] = set()  # those with a line such as x(0) = 1
        self.faults: list[tuple[str, int]] = []

    def paper(self) -> Paper:
        for left in filter(lambda left: left.subscript, map(self.left, self.pieces)):
            word = NAME.search(left.text)
            self.families |= {canonical(word[0]), canonical(word[0]).removeprefix("d")} if word else set()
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
        return Paper(self.source, tuple(statements), tuple(self.ranges), next(iter(self.faults), None))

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
        for kind in (self.keyword, self.draw, self.key, self.start, self.definition):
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
            inside = found[found.lastindex or 0]
            stem = canonical(re.split(r"\W", found.string[: found.start()])[-1])
            is_counted = stem in self.families and inside != "t"
            if found.lastindex == 1 or is_counted or self.indices & set(map(canonical, NAME.findall(inside))):
                if not spans or self.text[slice(*spans[0])] == inside:  # dS[i]/S[i] has it twice
                    spans.append(
                        (
                            piece.left[0] + found.start(found.lastindex or 0),
                            piece.left[0] + found.end(found.lastindex or 0),
                        )
                    )
                    return ""
                return found[0]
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
        """The left sides of lines such as dBA = 3, which look like a differential where they are used."""
        plain = (piece for piece in self.pieces if not DIFFERENTIAL.search(self.text, *piece.right))
        return {canonical(self.text[slice(*piece.left)]) for piece in plain}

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
        kind = _KEYS.get(head["name"])
        return [Statement(kind, piece)] if kind and {"t"} != arguments <= {"", "t", "T", *self.states} else None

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
        stem = re.sub("(_t|ₜ)$", "", left.text)
        return stem != left.text and (
            bool(left.subscript) or bool({canonical(stem), f"{canonical(stem)}_T"} & self.mentioned)
        )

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
