PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A worker keeps to neighbouring tests, which share fixtures and compiled code, and takes another's when it runs out.
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-quick test-oldest test-newest check

run: $(VENV)/runs
	$(BIN)/trcv dashboard

test: $(VENV)/develops
	$(PYTEST) --durations 20

test-quick: $(VENV)/develops
	$(PYTEST) --durations 5 -m "not slow"

# Python 3.11, with every dependency at its lower bound in pyproject.toml.
test-oldest:
	mkdir -p build
	grep -oE '[A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > build/oldest.txt
	$(MAKE) test PYTHON=python3.11 VENV=build/oldest CONSTRAINTS="-c build/oldest.txt"

test-newest:
	$(MAKE) test PYTHON=python3.13 VENV=build/newest

check: $(VENV)/develops
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit("trcv needs Python 3.11 or newer: make PYTHON=python3.12" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/runs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -r requirements.txt
	touch $@

$(VENV)/develops: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -e ".[dev]" $(CONSTRAINTS)
	touch $@ $(VENV)/runs
