"""The manual's tables and links agree with the code. Those of the warnings have a file of their own."""

import dataclasses
import json
import re
from pathlib import Path

import pytest

import trcv
from benchmarks import notebook
from trcv.dashboard import link
from trcv.estimators import METHODS
from trcv.estimators.control_variates import base, basis
from trcv.estimators.options import OPTIONS
from trcv.formulas.functions import FUNCTIONS, PATH_FUNCTIONS
from trcv.formulas.syntax import limits as formula
from trcv.kernels import codegen
from trcv.problems import limits as problem
from trcv.problems.presets import PRESETS
from trcv.reports.course import STEPS
from trcv.schemes import SCHEMES, operators
from trcv.simulation import sampling, tree
from trcv.simulation.resources import costs
from trcv.studies import checks
from trcv.studies.curves import simulation
from trcv.studies.decay import grids, plan
from trcv.studies.running import runner
from trcv.studies.storage import file_format

ROOT = Path(__file__).resolve().parents[2]
FILES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in FILES}


def table(page, header):
    """The rows, as lists of cells, of the first table of a page whose header begins with ``header``."""
    lines = PAGES[page].split(f"\n| {header} |")[1].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def quoted(rows, column=0):
    """All that stands between backticks in one column."""
    return [name for row in rows for name in re.findall(r"`([^`]+)`", row[column])]


def anchors(path):
    headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_every_link_within_the_project_leads_somewhere(path):
    prose = re.sub(r"```.*?```|`[^`]*`", "", PAGES[path.name], flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = path.parent / name if name else path
        assert target.is_file(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert [path.name for path in FILES[1:] if f"(docs/{path.name})" not in PAGES["README.md"]] == []
    shown = {name for text in PAGES.values() for name in re.findall(r"images/([\w.-]+)\)", text)}
    assert shown == {path.name for path in ROOT.glob("docs/images/*")}


def test_the_notebook_is_its_page():
    stored = json.loads(notebook.NOTEBOOK.read_text(encoding="utf-8"))
    assert stored == notebook.notebook(PAGES[notebook.PAGE.name]), "Run python -m benchmarks.notebook."


def test_every_method_and_scheme_is_described_and_credited():
    assert quoted(table("which-method.md", "Name")) == list(METHODS)
    assert set(quoted(table("methods.md", "Scheme"))) == set(SCHEMES)
    assert {*METHODS, *SCHEMES} <= set(quoted(table("bibliography.md", "For")))


def test_the_reference_has_every_public_name():
    assert [name for name in trcv.__all__ if not re.search(rf"`{name}[`(]", PAGES["reference.md"])] == []


def test_the_options_are_those_of_estimate_with_their_defaults_and_choices():
    rows = {name: row for row in table("reference.md", "Option") for name in quoted([row])}
    assert set(rows) == {*OPTIONS, "seed", "workers", "progress"}
    for name, spec in OPTIONS.items():
        assert spec.default is None or rows[name][1].strip('`"') == link.encode(spec.default), name
        assert all(f'`"{choice}"`' in " ".join(rows[name]) for choice in spec.choices), name


def test_the_fields_are_those_of_a_result():
    listed = set(quoted(table("reference.md", "Field"), 0))
    fields = {field.name for field in dataclasses.fields(trcv.Result) if not field.name.startswith("_")}
    assert {name for name in listed - fields if not hasattr(trcv.Result, name)} == set()
    assert fields <= listed | set(quoted(table("reference.md", "Field"), 1))


def test_the_presets_are_listed_with_their_dimensions():
    ends = {name: sorted({preset.dimensions[0], preset.dimensions[-1]}) for name, preset in PRESETS.items()}
    expected = [[f"`{name}`", " to ".join(map(str, sizes))] for name, sizes in ends.items()]
    assert [row[:2] for row in table("problem-files.md", "Name")] == expected


def test_every_function_of_the_formulas_is_listed():
    assert [
        name for name in (*FUNCTIONS, *PATH_FUNCTIONS) if not re.search(rf"`{name}[`(]", PAGES["problem-files.md"])
    ] == []


def test_the_inputs_of_links_are_those_of_the_pages():
    files = [*ROOT.glob("trcv/dashboard/**/*.py"), *ROOT.glob("pages/*.py")]
    source = "\n".join(file.read_text(encoding="utf-8") for file in files)
    read = re.findall(r'\b(?:inputs\.(?:choices?|number|toggle|text)|state\.read)\(\s*"([\w.]+)"', source)
    of_a_page = re.findall(r'"((?:inside|decay|mlmc|sweep|learn|complexity)\.[a-z_]+)"', source)
    listed = {name for name in quoted(table("dashboard.md", "Parameter")) if name.islower()}
    assert {*read, *of_a_page} <= listed
    assert [name for name in listed - set(OPTIONS) if f'"{name}"' not in source] == []
    assert quoted(table("dashboard.md", "Chapter"), 1) == list(STEPS)


def test_the_limits_are_those_of_the_code():
    listed = [[float(number.replace(",", "")) for number in row[1].split(";")] for row in table("limits.md", "What")]
    assert listed == [
        [problem.FILE_BYTES],
        [problem.STATES, problem.NOISES, problem.PARAMETERS, problem.DEFINITIONS, problem.DRAWS],
        [problem.TABLES, problem.TABLE_POINTS],
        [problem.PATH_FUNCTIONS, problem.DATES, problem.KNOWN],
        [formula.FORMULA_LENGTH, problem.TOTAL_FORMULA_LENGTH],
        [formula.NAME_LENGTH, problem.TITLE_LENGTH, problem.DESCRIPTION_LENGTH],
        [formula.NESTING, formula.EXPONENT],
        [problem.SIZE, problem.TOTAL_SIZE, problem.DEFINITION_DEPTH],
        [formula.EXPANSION_STEPS, formula.EXPANSION_DEPTH],
        [problem.ITO_OPERATIONS, operators.MAX_OPERATIONS, codegen.MAX_STATEMENTS],
        [base.MAX_TERMS, basis.MAX_SIZE, base._MAX_COEFFICIENTS],
        [sampling.MAX_STEPS, sampling._MAX_NUMBERS_PER_PATH],
        [costs.MAX_BYTES / 1e9, costs.MAX_RUN_SECONDS / 3600],
        [tree.MAX_LEAVES],
        [simulation.MOST_PATHS, simulation.MOST_TIMES, simulation.MOST_ROWS],
        [checks.MAX_RUNS, checks.MAX_CELLS, runner.MAX_DAYS],
        [plan.MAX_STEP_COUNTS, grids.MAX_STEPS],
        [file_format.MAX_BYTES / 1e6, file_format.MAX_LINES, file_format.MAX_LINE_BYTES / 1e6],
        [link.MAX_PROBLEM_CHARACTERS],
    ]
