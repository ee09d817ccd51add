PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-newest lint gpu-report

demo: $(VENV)/installed
	$(BIN)/jaxsched solve ta01 --time-limit 10

test: $(VENV)/installed
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# The newest JAX needs a newer Python than the oldest that jaxsched runs on.
test-newest: NEWEST_PYTHON ?= python3.13
test-newest:
	$(MAKE) PYTHON=$(NEWEST_PYTHON) VENV=.venv-newest .venv-newest/installed
	.venv-newest/bin/python -m pip install --quiet --upgrade jax jaxlib
	$(MAKE) VENV=.venv-newest test

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The GPU compiler gets an environment of its own: with it, JAX looks for a GPU at every start.
gpu-report:
	$(MAKE) VENV=.venv-gpu-report EXTRA=gpu-report .venv-gpu-report/installed
	.venv-gpu-report/bin/python -m bench gpu-report

$(VENV)/installed: EXTRA ?= dev
$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jaxsched needs Python 3.11 or newer: name one, as in make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRA)]"
	touch $@
