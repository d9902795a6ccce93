# Every target does its own set-up, in a virtual environment. docs/building.md describes them.
PYTHON ?= python3
VENV ?= .venv
PYTEST_FLAGS ?= -n auto

BIN := $(VENV)/bin
export PATH := $(abspath $(BIN)):$(PATH)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
# Folders count too, so that removing a file rebuilds.
CORE_SOURCES := setup.py pyproject.toml $(shell find src)
BUILT := $(VENV)/sspca-built
TOOLS := $(VENV)/sspca-tools

.PHONY: demo test lint perf clean
.NOTPARALLEL:

demo: $(BUILT)
	$(BIN)/sspca demo

test: $(TOOLS) $(BUILT)
	$(BIN)/python -m pytest $(PYTEST_FLAGS)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(shell find src -name '*.pyx' -o -name '*.px[di]')
	$(BIN)/mypy

perf: $(TOOLS) $(BUILT)
	$(BIN)/python -m benchmarks.gate

clean:
	rm -rf build dist wheelhouse *.egg-info sspca/native/*.so $(BUILT)

$(VENV)/bin/pip:
	$(PYTHON) -m venv $(VENV)

$(BUILT): $(CORE_SOURCES) | $(VENV)/bin/pip
	@echo "Compiling sspca into $(VENV), which takes about a minute."
	$(INSTALL) --editable .
	@touch $@

# pip compiles the core whenever it installs an extra, so this counts as a build.
$(TOOLS): pyproject.toml | $(VENV)/bin/pip
	@echo "Installing the test tools and compiling sspca into $(VENV), which takes about two minutes."
	$(INSTALL) --editable ".[test,lint]"
	@touch $@ $(BUILT)
