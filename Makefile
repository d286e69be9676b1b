# Each target makes the environment it needs. PYTHON and VENV choose which:
#   make test PYTHON=python3.13 VENV=.venv-new
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: demo quick test lowest lint docs notebooks bench studies reproduce

demo: $(VENV)/.base
	$(BIN)/bayeslca select votes --missing mar

quick: $(VENV)/.test
	$(BIN)/$(PYTEST) -m "not slow"

test: $(VENV)/.test
	$(BIN)/$(PYTEST)

# The tests, with each dependency at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet --upgrade "pip>=25.1"
	grep -oE '"[a-z0-9-]+(\[[a-z]+\])?>=[0-9.]+' pyproject.toml \
		| sed -E 's/"//; s/\[.*\]//; s/>=/==/' | grep -v hatchling > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt \
		--editable ".[formats,dask]" --group test
	.venv-lowest/bin/$(PYTEST) -W ignore::DeprecationWarning

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/docs. Any warning fails it.
docs: $(VENV)/.docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs build/docs

# Runs every notebook. NOTEBOOKS=--write stores the new outputs.
notebooks: $(VENV)/.notebooks
	$(BIN)/python notebooks/run.py $(NOTEBOOKS)

# These three rewrite the measured tables in docs/.
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed

# One that fails, or lacks its data, does not stop the others.
STUDIES ?= outside reliability priors gaps studies searches cautious sets kinds surveys short_forms
studies: $(VENV)/.base
	failed=; for name in $(STUDIES); do \
		$(BIN)/python -m benchmarks.$$name || failed="$$failed $$name"; \
	done; test -z "$$failed" || { echo "Not all rerun:$$failed"; exit 1; }

reproduce: $(VENV)/.base
	$(BIN)/python -m benchmarks.paper

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs $(VENV)/.notebooks $(VENV)/.bench: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[formats,dask]" --group $*
	touch $@
