PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench reference clean

demo: $(VENV)/.demo  ## a year of Huntorf; PRICES=file.csv uses real prices
	$(BIN)/cosim run huntorf $(if $(PRICES),--prices "$(PRICES)")

test: lint
	$(BIN)/pytest -n auto --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev  ## rewrites the first table of docs/performance.md
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[bench]"
	$(BIN)/python benchmarks/speed.py --write

reference: $(VENV)/.dev
	$(BIN)/python -m cosim.commands.reference > docs/scenario-reference.md

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "caes-cosim needs Python 3.11 or newer")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: setup.cfg constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e .
	touch $@

$(VENV)/.dev: setup.cfg constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[dev,grid,minlp,fmi,sizing]"
	touch $@ $(VENV)/.demo
