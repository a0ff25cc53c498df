"""Write the notebook of "Getting started" anew from its page, which is the one source of both.

python -m benchmarks.notebook
"""

import ast
import json
import re
from pathlib import Path
from typing import Any

PAGE = Path(__file__).resolve().parents[1] / "docs" / "getting-started.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")
# A block of Python, and after it the picture or the text that it gives, which a notebook shows by itself.
EXAMPLE = re.compile(
    r"```python\n(?P<code>.*?)\n```\n(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\)\n|\n```text\n(?P<printed>.*?)\n```\n)?",
    re.DOTALL,
)


def notebook(page: str) -> dict[str, Any]:
    """Return a page as a notebook without outputs, in Jupyter's format 4.4."""

    def cell(kind: str, text: str, **more: Any) -> dict[str, Any]:
        return {"cell_type": kind, "metadata": {}, "source": text.strip().splitlines(keepends=True), **more}

    cells, position = [], 0
    for example in EXAMPLE.finditer(page):
        cells.append(cell("markdown", page[position : example.start()]))
        cells.append(cell("code", example["code"], execution_count=None, outputs=[]))
        position = example.end()
    cells.append(cell("markdown", page[position:]))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 4}


def run_cell(code: str, names: dict[str, Any]) -> Any:
    """Run a cell among ``names``, and return the value of its last line, which must be an expression."""
    *statements, last = ast.parse(code).body
    exec(compile(ast.Module(statements, []), PAGE.name, "exec"), names)
    return eval(ast.unparse(last), names)


def main() -> None:
    text = json.dumps(notebook(PAGE.read_text(encoding="utf-8")), indent=1, ensure_ascii=False)
    NOTEBOOK.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
