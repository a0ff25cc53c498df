"""The examples of the README and the docs. Each page runs from top to bottom, in a folder of its own."""

import importlib.util
import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from plotly.graph_objects import Figure

import trcv
from benchmarks import notebook
from trcv.cli import main
from trcv.estimators import METHODS

ROOT = Path(__file__).resolve().parents[2]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
ONLY_PARSED = {"dashboard", "--paper", "--scheduler"}  # they never end, take minutes, or need a cluster
OTHER_TOOLS = {"pip", "source", "docker"}

pytestmark = pytest.mark.slow


def blocks(page):
    return re.findall(r"^ *```(\w*)\n(.*?)^ *```", PAGES[page], re.MULTILINE | re.DOTALL)


def parse(arguments):
    with main.make_context("trcv", list(arguments)) as context:
        name, command, rest = main.resolve_command(context, list(arguments))
        command.make_context(name, rest, parent=context)


def run(line):
    words = shlex.split(line, comments=True)
    while words and re.match(r"\w+=", words[0]):  # a variable of the environment
        words.pop(0)
    match words:
        case ["trcv", *arguments] if ONLY_PARSED.intersection(arguments):
            parse(arguments)
        case ["trcv", *arguments]:
            outcome = CliRunner().invoke(main, arguments, catch_exceptions=False)
            assert outcome.exit_code == 0 and outcome.output, f"{line}\n{outcome.output}"
        case ["make", target, *_]:
            assert re.search(rf"^{target}:", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE), line
        case ["python", "-m", module, *_]:
            assert importlib.util.find_spec(module), line
        case [program, *_]:
            assert program in OTHER_TOOLS, f"No test knows how to check: {line}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page) and page != notebook.PAGE.name])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"trcv": trcv}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page, "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                run(line)
        elif language == "toml":  # it stands for each problem file that the page names
            for name in {"problem.toml", *re.findall(r"[\w-]+\.toml", PAGES[page])}:
                Path(name).write_text(code, encoding="utf-8")
            trcv.load_problem("problem.toml")
        else:
            assert language == "text", f"Mark this block as python, sh, toml or text:\n{code}"


def test_the_notebook_runs_and_gives_what_its_page_says():
    cells = json.loads(notebook.NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    names = {}
    shown = [notebook.run_cell("".join(cell["source"]), names) for cell in cells if cell["cell_type"] == "code"]
    examples = list(notebook.EXAMPLE.finditer(PAGES[notebook.PAGE.name]))
    assert [isinstance(each, Figure) for each in shown] == [bool(example["picture"]) for example in examples]

    (printed,) = [example["printed"] for example in examples if example["printed"]]
    result = names["result"]
    assert not names["problem"].warnings and result.converged
    assert result.value == pytest.approx(float(printed.split(",")[0]), abs=3 * result.eps)
    assert list(names["study"].comparison.by_error().leaders) == ["auto"]
    assert names["curve"].trends("value")["auto"].shape == "falls"


def test_the_commands_within_sentences_parse():
    quoted = [shlex.split(line) for text in PAGES.values() for line in re.findall(r"`trcv (\w+ [^`]+)`", text)]
    assert quoted
    for arguments in quoted:
        if "--help" not in arguments:
            parse(arguments)


@pytest.mark.parametrize("page", ["README.md", "dashboard.md"])
def test_a_method_s_name_is_spelled_out_where_it_first_stands(page):
    text = " ".join(PAGES[page].split())
    for method in METHODS.values():
        if method.label.isupper() and (first := re.search(rf"\b{method.label}\b", text)):
            assert text[first.start() - 1] + text[first.end()] == "()", method.label
