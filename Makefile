PYTHON ?= python3
BIN := .venv/bin
EXPERIMENTS := $(filter-out experiments/common.py,$(sort $(wildcard experiments/*.py)))

.PHONY: demo test test-fast validate reference lint docs figures docs-figures bench $(EXPERIMENTS)

demo: .venv/installed
	$(BIN)/txrx run

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

test-fast: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not slow"

validate: .venv/installed-dev
	PYTHONPATH=.:tests $(BIN)/python -m validation

reference: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 TXRX_PROGRESS=off $(BIN)/python tests/agreement.py 0 1000

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/mypy

docs: .venv/installed-dev
	$(BIN)/sphinx-build -q -W --keep-going -c docs -d site/.doctrees . site
	@echo "Open site/index.html"

figures: .venv/installed
	@$(MAKE) --no-print-directory -j 2 $(EXPERIMENTS)

$(EXPERIMENTS):
	@echo "[$$(echo $(EXPERIMENTS) | tr ' ' '\n' | grep -n $@ | cut -d: -f1)/$(words $(EXPERIMENTS))] $@"
	@OPENBLAS_NUM_THREADS=1 $(BIN)/python $@

docs-figures: figures
	cp experiments/output/*.png docs/figures/

bench: .venv/installed .venv-peer/installed
	$(BIN)/python benchmarks/run.py --peer .venv-peer/bin/python

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/installed

.venv-peer/installed:
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/python -m pip install -q torch==2.13.0 sionna-no-rt
	touch $@
