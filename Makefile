PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt $(PIP_FLAGS)
SAMPLE_DAY := data/cases.csv --hospital data/hospital.toml --date 2026-03-02 --at 10:00

.PHONY: lab test test-long compiled lint docs references pictures constraints installs bench bench-quick

lab: $(VENV)/.base
	$(BIN)/orlib lab $(ARGS)

test: compiled
	$(PYTEST) -m "not long" $(ARGS)

test-long: compiled
	$(PYTEST) -m long $(ARGS)

# Each test process would otherwise compile both the search and the engine for itself.
compiled: $(VENV)/.dev
	$(BIN)/orlib solve $(SAMPLE_DAY) >/dev/null & $(BIN)/orlib advise $(SAMPLE_DAY) >/dev/null; wait

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --nitpicky docs docs/_build
	@echo "Open docs/_build/index.html"

references: $(VENV)/.dev
	$(BIN)/python -m docs.scripts.references

pictures: $(VENV)/.dev
	$(BIN)/python -m docs.scripts.pictures

# Pins the newest versions that pyproject.toml allows, for every supported Python and system.
constraints: $(VENV)/.dev
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--upgrade --no-header --no-annotate --output-file constraints.txt

installs: $(VENV)/.dev
	$(BIN)/python -m tests.installs $(ARGS)

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

bench-quick: $(VENV)/.bench
	$(BIN)/python -m benchmarks --quick $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev,docs]"
	touch $@

$(VENV)/.bench: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev,bench]"
	touch $@
