import pytest

from trcv.errors import OptionError
from trcv.studies import notation


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^-5", [2**-5]),
        ("2**-5, 1e-3, −1", [2**-5, 0.001, -1]),
        ("2^(-2)..2^(-4)", [0.25, 0.125, 0.0625]),
        ("1..3,8", [1, 2, 3, 8]),
        ("-1..1", [-1, 0, 1]),
        ("0..0.4:5", [0, 0.1, 0.2, 0.3, 0.4]),
    ],
)
def test_lists(text, expected):
    assert notation.numbers(text) == expected


def test_whole_numbers_keep_every_digit():
    assert [notation.parse_integer(text) for text in ("1e6", "2^12", str(2**62 + 1))] == [10**6, 4096, 2**62 + 1]


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (notation.number, "0,5", "comma"),
        (notation.number, "2-5", "dropped a"),
        (notation.number, "nan", "not a finite number"),
        (notation.number, "9^999999", "not a finite number"),
        (notation.number, "0^-1", "not a finite number"),
        (notation.parse_integer, "2.5", "not a whole number"),
        (notation.numbers, "1,,2", "not a finite number"),
        (notation.numbers, "0..0.5", "how many values"),
        (notation.numbers, "1..1e15", "from 1 to 2,000 values"),
        (notation.numbers, "0..1:0", "from 1 to 2,000 values"),
    ],
)
def test_mistakes_are_named(parse, text, message):
    with pytest.raises(OptionError, match=message):
        parse(text)
