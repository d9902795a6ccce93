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

CROSS_CC ?= aarch64-linux-gnu-gcc
EMULATOR ?= qemu-aarch64
# The floating-point flags are those of setup.py.
HARNESS_FLAGS := -ffp-contract=off -fno-math-errno -fno-trapping-math -Isrc -Wall -Werror

.PHONY: demo test lint perf test-neon clean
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

test-neon: build/harness-arm64
	$(EMULATOR) $< neon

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

build/harness-arm64: $(shell find src tests/native/c)
	@command -v $(CROSS_CC) >/dev/null && command -v $(EMULATOR) >/dev/null || \
		{ echo "Needs $(CROSS_CC) and $(EMULATOR): apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user"; exit 1; }
	@mkdir -p build
	$(CROSS_CC) -O3 -static $(HARNESS_FLAGS) $(filter %.c,$^) -lm -o $@
