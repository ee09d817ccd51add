PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Without bytecode, each of the tests' hundreds of processes would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-strict test-newest lint docs benchmarks gpu-report gpu-compilers

demo: $(VENV)/installed
	$(BIN)/jaxsched solve ta01 --time-limit 10

test: $(VENV)/installed
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/installed
	$(PYTEST) -m slow

# The other runs leave XLA's optimiser off, and trust every index in a twin.
test-strict: $(VENV)/installed
	JAXSCHED_CHECK_BOUNDS=1 $(PYTEST) --optimized -m strict

# The newest JAX needs a newer Python than the oldest that jaxsched runs on.
test-newest: NEWEST_PYTHON ?= python3.13
test-newest:
	$(MAKE) PYTHON=$(NEWEST_PYTHON) VENV=.venv-newest .venv-newest/installed
	.venv-newest/bin/python -m pip install --quiet --upgrade jax jaxlib
	$(MAKE) VENV=.venv-newest test test-slow

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning fails the build, and a broken link is one.
docs: $(VENV)/installed
	$(BIN)/python docs/generate.py
	JAX_PLATFORMS=cpu $(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

benchmarks: $(VENV)/installed gpu-compilers
	$(BIN)/python -m bench manual

gpu-report: gpu-compilers
	.venv-gpu-report/bin/python -m bench gpu-report

# They get an environment of their own: with them, JAX looks for a GPU at every start.
gpu-compilers:
	$(MAKE) VENV=.venv-gpu-report EXTRA=gpu-report .venv-gpu-report/installed

$(VENV)/installed: EXTRA ?= dev,docs
$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jaxsched needs Python 3.11 or newer: name one, as in make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRA)]"
	touch $@
