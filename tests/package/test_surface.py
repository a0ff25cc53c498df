"""What ``import trcv`` offers, and how it is documented."""

import ast
import doctest
import importlib
import inspect
import pydoc
import subprocess
import sys
from pathlib import Path

import pytest

import trcv

PACKAGE = Path(trcv.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def python(code):
    return subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True).split()


def test_importing_the_package_loads_nothing_heavy_and_its_parts_stay_reachable():
    loaded = "print(len({'numpy', 'sympy', 'numba', 'pandas', 'plotly'} & set(sys.modules)))"
    said = python(f"import sys, trcv; dir(trcv); trcv.errors.TrcvError; {loaded}; print(trcv.studies.__name__)")
    assert said == ["0", "trcv.studies"]


def test_editors_help_and_a_star_import_see_the_same_names():
    tree = ast.parse((PACKAGE / "__init__.py").read_text(encoding="utf-8"))
    for_editors = {
        alias.name: getattr(importlib.import_module(node.module), alias.name)
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("trcv")
        for alias in node.names
    }
    starred = {}
    exec("from trcv import *", starred)
    del starred["__builtins__"]
    assert starred == for_editors
    assert {name for name in dir(trcv) if not name.startswith("_")} == set(trcv.__all__)
    manual = pydoc.render_doc(trcv, renderer=pydoc.plaintext)
    assert [name for name in trcv.__all__ if f"{name}(" not in manual] == []
    assert trcv.__version__ in manual


def test_an_unknown_name_is_an_attribute_error():
    assert not any(hasattr(trcv, name) for name in ("estimat", "__wrapped__", "__main__", "a.b", ""))


def test_every_kind_of_error_is_exported():
    kinds = {name for name, value in vars(trcv.errors).items() if inspect.isclass(value) and name.endswith("Error")}
    assert kinds <= set(trcv.__all__)


@pytest.mark.parametrize("name", trcv.__all__)
def test_a_public_name_says_what_it_takes_gives_and_raises(name):
    subject = getattr(trcv, name)
    text = inspect.cleandoc(subject.__doc__ or "")
    if inspect.isfunction(subject):
        wanted = ["Args:", "Returns:", "Raises:", "Example:", ">>> ", *inspect.signature(subject).parameters]
    elif issubclass(subject, Exception):
        wanted = ["."]
    else:
        wanted = ["Attributes:"]
    assert [part for part in wanted if part not in text] == []


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_the_docstrings_hold(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(module), globs={"trcv": trcv}, optionflags=doctest.ELLIPSIS)
    assert outcome.attempted and not outcome.failed
