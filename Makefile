# Each target makes the environment it needs. PYTHON and VENV choose which:
#   make test PYTHON=python3.13 VENV=.venv-new
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint notebooks bench studies reproduce

demo: $(VENV)/.base
	$(BIN)/bayeslca select votes --missing mar

test: $(VENV)/.test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Runs every notebook. NOTEBOOKS=--write stores the new outputs.
notebooks: $(VENV)/.notebooks
	$(BIN)/python notebooks/run.py $(NOTEBOOKS)

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed

studies: $(VENV)/.base
	$(BIN)/python -m benchmarks.studies
	$(BIN)/python -m benchmarks.searches
	$(BIN)/python -m benchmarks.reliability

reproduce: $(VENV)/.base
	$(BIN)/python -m benchmarks.paper

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.notebooks $(VENV)/.bench: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[formats,dask]" --group $*
	touch $@
