import base64
import json
import random
import zlib
from pathlib import Path

import pytest

from tests.dashboard.apps import typed_problem
from trcv import TrcvError
from trcv.dashboard import link
from trcv.problems import PRESETS, Problem, preset


def packed(data):
    return "1." + base64.urlsafe_b64encode(zlib.compress(data)).decode().rstrip("=")


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_fits_in_a_link_at_its_largest_dimension(name):
    problem = preset(name, dimension=PRESETS[name].dimensions[-1])
    assert link.decode_problem(link.encode_problem(problem)) == problem


def test_a_problem_needs_no_percent_escapes():
    text = link.encode_problem(typed_problem("Ω & <b>x</b>"))
    assert text.replace("-", "").replace("_", "").replace(".", "").isalnum()
    assert link.decode_problem(text).name == "Ω & <b>x</b>"


def test_a_problem_too_large_for_a_link_has_none():
    generator = random.Random(1)
    drifts = [" + ".join(f"{generator.random()!r}*t^{power}" for power in range(40)) for _ in range(20)]
    states = {f"x{i}": {"initial": 0, "drift": drift, "diffusion": [1]} for i, drift in enumerate(drifts)}
    assert link.encode_problem(Problem(states=states, payoff="x0")) is None


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "damaged"),
        ("1.é", "damaged"),
        (link.encode_problem(typed_problem())[:-3], "cut short"),
        (packed(b"[1]"), "damaged"),
        (packed(b"[" * 100_000), "damaged"),
        (packed(b'{"name": "' + b" " * 1_000_000 + b'"}'), "damaged"),
        (packed(json.dumps(typed_problem().to_dict() | {"payoff": "nothing"}).encode()), "nothing"),
        ("2.abc", "newer version"),
        ("1." + "A" * 7000, "longer than"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_problem_is_refused_with_the_reason(text, reason):
    with pytest.raises(TrcvError, match=reason):
        link.decode_problem(text)


@pytest.mark.parametrize("text", ["", "x", "nan", "inf", "1e999", "2.5", "0", "11", "1,5"])
def test_a_bad_whole_number_is_refused_with_the_range(text):
    with pytest.raises(TrcvError, match="whole number from 1 up to 10"):
        link.decode_number(text, 1, 10, whole=True)


def test_choices_are_read_by_value():
    options = [None, True, 0.001, 2, "euler"]
    assert [link.decode_choice(link.encode(option), options) for option in options] == options
    assert link.decode_choice("1e-3", options) == 0.001


def test_the_first_version_of_a_typed_problem_is_still_read():
    sample = json.loads((Path(__file__).parents[1] / "release/4e4d7df/links.json").read_text(encoding="utf-8"))["typed"]
    assert link.decode_problem(sample.split("sde=")[1].split("&")[0]) == typed_problem()
