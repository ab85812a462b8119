PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# One file, whose name may have spaces, or else several names and patterns.
PRICE_FILES = $(if $(shell test -e "$(PRICES)" && echo yes),"$(PRICES)",$(PRICES))
# pip compiles nothing below, so Python must keep what it compiles. Otherwise every new process compiles pandas again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-all lint docs bench findings reference clean

demo: $(VENV)/.demo  ## what Huntorf earns in a synthetic year; PRICES="prices/*.csv" GAS=gas.csv CO2=70 use real data
	$(BIN)/cosim value huntorf $(if $(PRICES),--prices $(PRICE_FILES)) $(if $(GAS),--gas "$(GAS)") $(if $(CO2),--co2 "$(CO2)")

# The tests keep every core busy, so further threads would only wait.
test test-slow test-all: export OPENBLAS_NUM_THREADS = 1

test: lint docs
	$(BIN)/pytest -n auto --dist loadfile -m "not slow"

test-slow: $(VENV)/.dev  ## the notebooks, every page's examples, and studies on real worker processes
	$(BIN)/pytest -n auto -m slow --ignore tests/scenarios/test_random_scenarios.py

test-all: lint docs  ## both, and the long search over random scenarios
	$(BIN)/pytest -n auto --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev  ## builds the manual into site/; a broken link or anchor fails it
	$(BIN)/mkdocs build --strict

bench: $(VENV)/.dev  ## rewrites the table of docs/performance.md
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[bench]"
	$(BIN)/python benchmarks/speed.py --write

findings: $(VENV)/.dev  ## rewrites the tables of results in docs/, from the real data in $$COSIM_DATA
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/findings.py

reference: $(VENV)/.dev
	$(BIN)/python -m cosim.commands.reference > docs/scenario-reference.md
	$(BIN)/python -m cosim.commands.part_reference docs/parts.md

clean:
	rm -rf $(VENV) build dist site *.egg-info

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "caes-cosim needs Python 3.11 or newer")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: setup.cfg constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e .
	touch $@

$(VENV)/.dev: setup.cfg constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[dev,grid,minlp,fmi,sizing,agents]"
	touch $@ $(VENV)/.demo
