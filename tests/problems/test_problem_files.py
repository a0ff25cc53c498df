"""Problem files as people save them."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trcv.errors import ProblemError
from trcv.problems import PRESETS, Problem, dump_problem, limits, load_problem, parse_problem, preset

TEXT = """\
name = "Population à l'équilibre"
horizon = 2
payoff = "N²"

[parameters]
mu = -0.5

[state.N]
initial = 0.3
drift = "mu·N"
diffusion = ["0.2×N"]
"""
PROBLEM = Problem(
    name="Population à l'équilibre",
    horizon=2,
    payoff="N²",
    parameters={"mu": -0.5},
    states={"N": {"initial": 0.3, "drift": "mu·N", "diffusion": ["0.2×N"]}},
)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_make_no_difference(tmp_path, encoding, newline):
    path = tmp_path / "problem.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert load_problem(path) == PROBLEM


@pytest.mark.parametrize(
    "text",
    [
        re.sub(r'"(.*)"', r"“\1”", TEXT),
        TEXT.replace("-0.5", "−0.5"),
        TEXT.replace(" = ", "\u00a0=\u00a0"),
        TEXT.replace("é", "e\u0301"),
        f"```toml\n{TEXT}```\n",
    ],
    ids=["curly quotes", "minus sign", "no-break spaces", "separate accents", "code fence"],
)
def test_text_from_a_word_processor_or_a_chat_is_read(text):
    assert parse_problem(text) == PROBLEM


def test_greek_keys_need_no_quotes_and_titles_keep_their_typography():
    problem = parse_problem(TEXT.replace("mu =", "μ =").replace("N", "Ψ").replace("Population", "“A” – B"))
    assert (problem.state_names, dict(problem.parameters)) == (("Ψ",), {"μ": -0.5})
    assert problem.name.startswith("“A” – B")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.3", "0,3", "Line 9 is not valid TOML. It has a decimal comma"),
        ('["0.2×N"]', "[0,2]", "Line 11: 0,2 looks like a decimal comma"),
        ("horizon = 2", "horizon = 2\ncorrelation = [[1,0]]", "decimal comma"),
        ("0.3", ".3", "digit on each side"),
        ('"mu·N"', "mu*N", "in quotes"),
        ('"mu·N"', r'"\mu N"', "backslash"),
        ("horizon = 2", "horizon: 2", "equals sign"),
        ("horizon = 2", "horizon =", "value is missing"),
        ("mu = -0.5", "mu = 1\nmu = 2", "given before"),
        ("horizon", "horizont", "Did you mean 'horizon'"),
        ("horizon", "T", "Did you mean 'horizon'"),
        ("[state.", "[states.", "Did you mean 'state'"),
        ("horizon = 2", "", "horizon: This key is missing"),
        ("horizon = 2", "horizon = 2026-01-01", "not a date"),
        ("mu = -0.5", 'mu = 1\ninterpretation = "ito"', "Move 'interpretation' to the top"),
        ("initial = 0.3", "initial = 0.3\nreference = 1", "Move 'reference' to the top"),
    ],
)
def test_a_slip_in_a_file_is_named(old, new, words):
    with pytest.raises(ProblemError, match=re.escape(words)):
        parse_problem(TEXT.replace(old, new))


def test_a_list_without_spaces_is_no_decimal_comma():
    second = "[state.M]\ninitial = 0\ndrift = 0\ndiffusion = [0,1]"
    assert parse_problem(TEXT.replace('["0.2×N"]', "[1,0]") + second).noises == 2


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"PK\x03\x04\x00\x00\x00\x00\xff", "not text"),
        ('name = "Население"'.encode("cp1251"), "Save it as TOML, in UTF-8"),
        (TEXT.encode() + b"# \xe9", "Save it as TOML, in UTF-8"),
        (b"#" * (limits.FILE_BYTES + 1), "larger than"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"a = " + b"9" * 5000, "too many digits"),
    ],
    ids=["empty", "archive", "other code page", "mixed encodings", "large", "deep", "long number"],
)
def test_content_that_is_no_problem_file(content, words):
    with pytest.raises(ProblemError, match=words):
        parse_problem(content)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "growth.toml").touch()
    with pytest.raises(ProblemError, match=r"Did you mean 'growth\.toml'"):
        load_problem(tmp_path / "grwoth.toml")


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_survives_saving(name):
    assert parse_problem(dump_problem(preset(name))) == preset(name)


def test_the_examples_in_the_manual_load():
    manual = (Path(__file__).parents[2] / "docs" / "problem-files.md").read_text(encoding="utf-8")
    examples = [parse_problem(block.split("```")[0]) for block in manual.split("```toml")[1:]]
    assert [(problem.dimension, problem.warnings) for problem in examples] == [(2, ()), (2, ()), (1, ())]


@st.composite
def problems(draw):
    names = draw(
        st.lists(st.from_regex(r"[a-zA-Zλσé][a-z0-9_]{0,3}", fullmatch=True), min_size=2, max_size=5, unique=True)
    )
    split = draw(st.integers(1, len(names)))
    numbers = st.floats(-1e30, 1e30) | st.integers(-9, 9)
    formulas = numbers | st.sampled_from([*names, " 1e-3", "007", f"−{names[0]}²\n× {names[1]}"])
    noises = draw(st.integers(1, 2))
    state = st.fixed_dictionaries(
        {"initial": numbers, "drift": formulas, "diffusion": st.lists(formulas, min_size=noises, max_size=noises)},
        optional={"lower": st.just(-1e31), "upper": st.just("10^31")},
    )
    rho = draw(st.floats(-1, 1))
    return Problem(
        states={name: draw(state) for name in names[:split]},
        parameters={name: draw(numbers) for name in names[split:]},
        payoff=draw(formulas),
        horizon=draw(st.floats(1e-9, 1e9)),
        name=draw(st.text(max_size=20)),
        description=draw(st.text(max_size=20)),
        correlation=[[1, rho], [rho, 1]] if noises == 2 and draw(st.booleans()) else None,
        interpretation=draw(st.sampled_from(["ito", "stratonovich"])),
        reference=draw(st.none() | numbers),
    )


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(problems())
def test_any_problem_survives_toml_and_json(problem):
    assert parse_problem(dump_problem(problem).encode()) == problem
    assert Problem.from_dict(json.loads(json.dumps(problem.to_dict(), allow_nan=False))) == problem


def test_a_problem_is_saved_and_loaded_in_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    PROBLEM.save("~/mine.toml")
    assert load_problem("~/mine.toml") == load_problem(tmp_path / "mine.toml") == PROBLEM
    with pytest.raises(ProblemError, match="Cannot write"):
        PROBLEM.save(tmp_path / "missing" / "mine.toml")
