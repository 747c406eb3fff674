PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Most of the packages' modules are never imported, so compiling all of them would only slow the install.
PIP := $(BIN)/python -m pip install --quiet --no-compile
DENO := DENO_NO_UPDATE_CHECK=1 NO_COLOR=1 $(BIN)/deno
PAGE := src/treeprune/_page
# Containers often set this. Each process that a test starts would then compile all that it imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint check coverage paper benchmark quality docs release-check

demo: $(VENV)/.demo
	@$(BIN)/python examples/nci60.py

# The site is built from here, after the install, which then covers it too.
test: $(VENV)/.test
	$(MAKE) -j 2 docs lint
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(DENO) fmt --quiet --check --line-width 120 $(PAGE)/page.js $(PAGE)/page.css
	$(DENO) lint --quiet $(PAGE)/page.js
	$(DENO) check --quiet $(PAGE)/page.js

check: lint
	TREEPRUNE_EXAMPLES=20 $(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

# It does not see the lines that run only compiled, or in a process that a test starts.
coverage: $(VENV)/.coverage
	$(BIN)/pytest -q -n 2 --cov=treeprune --cov=treeprune_builtin --cov-report=term:skip-covered --cov-report=html:build/coverage

paper: $(VENV)/.paper
	$(BIN)/python examples/paper/reproduce.py

benchmark: $(VENV)/.benchmark
	$(BIN)/python benchmarks/run.py $(ONLY)

quality: $(VENV)/.benchmark
	$(BIN)/python benchmarks/quality.py $(DATA)

# From nothing each time, because Sphinx does not repeat the warnings of a page that has not changed.
docs: $(VENV)/.docs
	rm -rf build/docs build/doctrees
	$(BIN)/sphinx-build -q -W --keep-going -d build/doctrees docs build/docs
	@echo "The site is at build/docs/index.html"

release-check: $(VENV)/.release
	$(BIN)/python scripts/release_check.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(PIP) -e ".[demo]"
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(PIP) -e ".[all,docs]"
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/python
	$(PIP) -e ".[all,demo,docs,test]"
	touch $@ $(VENV)/.docs

# ISLP is wanted for one data set, not for its code, whose dependencies include PyTorch.
$(VENV)/.paper: pyproject.toml | $(BIN)/python
	$(PIP) -e ".[all,demo]"
	$(PIP) --no-deps --ignore-requires-python ISLP
	touch $@

$(VENV)/.benchmark: $(VENV)/.test benchmarks/requirements.txt
	$(PIP) -r benchmarks/requirements.txt
	touch $@

$(VENV)/.coverage: $(VENV)/.test
	$(PIP) pytest-cov
	touch $@

$(VENV)/.release: | $(BIN)/python
	$(PIP) build packaging "tomli; python_version < '3.11'"
	touch $@
