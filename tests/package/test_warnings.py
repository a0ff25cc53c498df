"""The source, the table of codes in trcv/notices.py and docs/warnings.md agree."""

import ast
import re
from pathlib import Path

import pytest

import trcv
from trcv.notices import CODES, Notice, is_doubt
from trcv.studies.storage.migrations import UNCODED

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
WARNS = re.compile(r"(^|\.)(Notice|(?<!warnings\.)warn)$")


def texts(node):
    return {part.value for part in ast.walk(node) if isinstance(part, ast.Constant) and isinstance(part.value, str)}


@pytest.fixture(scope="module")
def nodes():
    files = [*ROOT.glob("trcv/**/*.py"), *ROOT.glob("pages/*.py")]
    return [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]


def test_the_table_holds_exactly_the_codes_that_the_source_gives(nodes):
    """A code is given as the first argument of ``Notice`` or of a ``warn``, and is written out there."""
    calls = [node for node in nodes if isinstance(node, ast.Call) and node.args]
    given = [call.args[0] for call in calls if WARNS.search(ast.unparse(call.func))]
    assert {UNCODED}.union(*map(texts, given)) == set(CODES)


def test_the_source_compares_a_code_only_with_codes_in_the_table(nodes):
    comparisons = [node for node in nodes if isinstance(node, ast.Compare) and getattr(node.left, "attr", "") == "code"]
    assert set() < set().union(*map(texts, comparisons)) <= set(CODES)


def test_the_manual_gives_each_code_once_with_its_meaning():
    rows = [line for line in PAGE.splitlines() if line.startswith("| `")]
    assert sorted(rows) == sorted(f"| `{name}` | {code.meaning} |" for name, code in CODES.items())


def test_the_manual_lists_as_doubts_the_codes_that_keep_a_result_from_being_confirmed():
    section = PAGE.split("\n## Doubts\n")[1].split("\n## ")[0]
    listed = set(re.findall(r"^\| `([\w-]+)`", section, re.MULTILINE))
    assert listed == {name for name in CODES if is_doubt(Notice(name, ""))}


def test_a_study_file_with_a_code_that_is_not_in_the_table_opens_and_reports_it(tmp_path):
    stored = (ROOT / "tests/release/887acd1/sweep-v2.jsonl").read_text(encoding="utf-8")
    file = tmp_path / "study.jsonl"
    warned = '"warnings":[{"code":"from-another-release","sentence":"Take care."}]'
    file.write_text(stored.replace('"warnings":[]', warned, 1), encoding="utf-8")
    study = trcv.load_study(file)
    (warning,) = study.warnings
    assert (warning.code, is_doubt(warning)) == ("from-another-release", False)
    assert "Take care." in str(trcv.report(study))
