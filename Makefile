# Every target does its own set-up, in a virtual environment. docs/project/building.md describes them.
PYTHON ?= python3
VENV ?= .venv
PIP_FLAGS ?=
PYTEST_FLAGS ?= -n auto --dist worksteal
GATE_FLAGS ?=
CROSS_CC ?= aarch64-linux-gnu-gcc
EMULATOR ?= qemu-aarch64

BIN := $(VENV)/bin
export PATH := $(if $(filter /%,$(VENV)),,$(CURDIR)/)$(BIN):$(PATH)
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check --no-compile $(PIP_FLAGS)
INSTALL := $(BIN)/python $(PIP_INSTALL)
SITE_PACKAGES := -c 'import sysconfig; print(sysconfig.get_path("purelib"))'
# Stamps: when the core was last built, and when each set of tools was installed.
BUILT := $(VENV)/sspca-built
TOOLS := $(VENV)/sspca-tools
PACKAGING := $(VENV)/sspca-packaging
DOCS_VENV := $(VENV)/docs
DOCS_TOOLS := $(DOCS_VENV)/sspca-docs
# Other platforms' compilers and Pythons.
PLATFORMS := $(VENV)/platforms

# Folders count too, so that removing a file rebuilds.
CORE := $(shell find src)
HARNESS_FLAGS := -Isrc -ffp-contract=off -fno-math-errno -fno-trapping-math -Wall -Wvla
SANITIZERS := -g -fno-wrapv -fno-omit-frame-pointer -fsanitize=address,undefined,float-cast-overflow \
	-fno-sanitize-recover=all

.PHONY: demo test test-quick lint perf docs test-neon test-arm64 test-windows sanitize wheel clean
.NOTPARALLEL:

demo: $(BUILT)
	$(BIN)/sspca demo

test: $(TOOLS) $(BUILT)
	$(BIN)/python -m pytest $(PYTEST_FLAGS)

test-quick: $(TOOLS) $(BUILT)
	$(BIN)/python -m pytest -m "not slow" $(PYTEST_FLAGS)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter %.pyx %.pxd %.pxi,$(CORE))
	$(BIN)/mypy

perf: $(TOOLS) $(BUILT)
	$(BIN)/python -m benchmarks.gate $(GATE_FLAGS)

docs: $(DOCS_TOOLS) $(BUILT)
	rm -rf build/docs docs/reference/generated
	$(DOCS_VENV)/bin/python -m sphinx -M html docs build/docs --fail-on-warning --quiet
	@echo "The manual is in build/docs/html/index.html"

test-neon: build/harness-arm64
	$(EMULATOR) $< neon

test-arm64 test-windows: test-%: $(PACKAGING)
	@bash .ci/emulate $* $(PLATFORMS)/$* $(PYTEST_FLAGS)

# The tests run from a copy, so that they import the instrumented core. Python is not instrumented: the runtime must be
# loaded first, and its leaks are ignored. A report ends the process, so pytest must not hold back standard error.
sanitize: $(TOOLS) build/sanitized
	rm -rf build/sanitized-tree && mkdir build/sanitized-tree
	cp -R sspca _sspca_command.py conftest.py tests benchmarks docs README.md pyproject.toml build/sanitized-tree
	cp build/sanitized/sspca/native/*.so build/sanitized-tree/sspca/native
	cd build/sanitized-tree && \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
		PYTHONPATH="$$PWD" python -m pytest --capture=sys $(PYTEST_FLAGS)

wheel: $(PACKAGING)
	@bash .ci/build-wheel $(PLATFORMS)/manylinux

clean:
	rm -rf build dist wheelhouse *.egg-info sspca/native/*.so sspca/native/*.pyd $(BUILT)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(BUILT): $(CORE) setup.py pyproject.toml | $(BIN)/pip
	@echo "Compiling sspca for $(VENV), which takes about a minute."
	$(INSTALL) --editable .
	@touch $@

# pip compiles the core whenever it installs an extra, so this counts as a build.
$(TOOLS): pyproject.toml | $(BIN)/pip
	@echo "Installing the test tools and compiling sspca for $(VENV), which takes about two minutes."
	$(INSTALL) --editable ".[test,lint]"
	@touch $@ $(BUILT)

# An environment on top of the tests' own. So the core is not compiled again, and the older pandas that scanpy needs stays
# out of the tests. pip is given the extra's packages, since the extra itself would compile.
$(DOCS_TOOLS): $(TOOLS)
	@echo "Installing the manual's tools in $(DOCS_VENV), which takes about a minute."
	$(BIN)/python -m venv --clear --without-pip $(DOCS_VENV)
	echo "import site; site.addsitedir('$$($(BIN)/python $(SITE_PACKAGES))')" \
		> "$$($(DOCS_VENV)/bin/python $(SITE_PACKAGES))/below.pth"
	$(BIN)/python -c 'import importlib.metadata as m; print(*m.requires("sspca"), sep="\n")' \
		| sed -n '/^sspca/d; s/; extra == "docs"//p' > $(DOCS_VENV)/requirements.txt
	$(DOCS_VENV)/bin/python $(PIP_INSTALL) --no-warn-conflicts --requirement $(DOCS_VENV)/requirements.txt
	@touch $@

$(PACKAGING): Makefile | $(BIN)/pip
	$(INSTALL) build auditwheel patchelf uv "setuptools>=77" "Cython>=3.1" scipy
	@touch $@

build/sanitized: $(CORE) setup.py | $(BIN)/pip
	rm -rf $@
	SSPCA_OPENMP=1 CC=gcc CFLAGS="$(SANITIZERS)" $(INSTALL) --no-deps --target $@ .

build/harness-arm64: $(CORE) $(shell find tests/native/c)
	@command -v $(CROSS_CC) >/dev/null && command -v $(EMULATOR) >/dev/null || { echo "$(CROSS_CC) or $(EMULATOR)" \
		"is missing. On Debian: apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user"; exit 1; }
	@mkdir -p build
	@echo "Cross-compiling the core and tests/native/c for ARM64."
	@$(CROSS_CC) -O3 -static $(HARNESS_FLAGS) $(filter %.c,$^) -lm -o $@
