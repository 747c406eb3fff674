PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet

.PHONY: demo test check paper benchmark quality docs release-check

demo: $(VENV)/.demo
	@$(BIN)/python examples/nci60.py

# The site is built from here, after the install, which then covers it too.
test: $(VENV)/.test
	$(MAKE) docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

# Without the tests that start processes, compile kernels, read many files or build the site.
SLOW := cli building/test_points.py building/test_matrix_free.py support/test_kernel.py \
	plugins/test_installed.py plot/test_heatmap.py plot/test_numbers.py estimator/test_pruned_trees.py \
	test_docs.py test_examples.py test_public_api.py

check: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	TREEPRUNE_EXAMPLES=20 $(BIN)/pytest -q -n 2 $(addprefix --ignore=tests/,$(SLOW))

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

$(VENV)/.release: | $(BIN)/python
	$(PIP) build packaging "tomli; python_version < '3.11'"
	touch $@
