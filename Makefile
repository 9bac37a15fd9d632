PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python
# rpy2 is compiled against R, so it is installed only where R is.
R_EXTRA := $(if $(shell command -v R),r,)

.PHONY: demo test lint vignettes benchmarks study

demo: $(VENV)/.core
	$(BIN)/adaptbases demo

test: $(VENV)/.dev$(R_EXTRA)
	$(BIN)/python -m pytest --numprocesses=logical

lint: $(VENV)/.dev$(R_EXTRA)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

vignettes: $(VENV)/.dev$(R_EXTRA)
	$(BIN)/python vignettes/run.py

benchmarks: $(VENV)/.bench
	$(BIN)/python -m benchmarks

study: $(VENV)/.bench
	$(BIN)/python -m benchmarks.study --replicates 10

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.core: pyproject.toml | $(BIN)/uv
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/uv
	$(INSTALL) --editable ".[dev,dask]"
	@touch $@

$(VENV)/.devr: $(VENV)/.dev
	$(INSTALL) --editable ".[r]"
	@touch $@

$(VENV)/.bench: $(VENV)/.devr
	$(INSTALL) --editable ".[bench]"
	@touch $@
