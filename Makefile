PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready

.PHONY: demo test stress stress-engine stress-modes stress-values test-arm test-kernels test-go test-lowest lint bench tables pictures compiled peer pythons

demo: compiled
	mkdir -p .cache
	$(CC) -g -pthread fixtures/app.c -o .cache/app
	$(BIN)/pytrace -e write --watch gCount .cache/app

test: compiled
	$(BIN)/pytest -q -n auto $(ARGS)

stress: stress-engine stress-modes stress-values

stress-values: compiled
	$(BIN)/python -m tests.languages.generated.run $(ARGS)

stress-modes: compiled
	$(BIN)/python -m tests.differential.stress $(ARGS)

stress-engine: compiled
	PYTRACE_STRESS=1 PYTRACE_TEST_TIMEOUT=900 $(BIN)/pytest -q -n auto --thorough tests/engine/test_stress.py

test-arm: $(READY)
	.ci/install-packages qemu-system-arm e2fsprogs cpio
	$(BIN)/python -m tests.guests.run aarch64 $(ARGS)

test-kernels: $(READY)
	.ci/install-packages qemu-system-x86 e2fsprogs cpio
	$(BIN)/python -m tests.guests.run x86_64 $(ARGS)

# Debian's Go is older, and lays out maps and debug information differently.
test-go: compiled
	test -x .cache/go/bin/go || micromamba create -q -y -p $(CURDIR)/.cache/go -c conda-forge go-nocgo=1.26
	PATH=$(CURDIR)/.cache/go/bin:$$PATH PYTRACE_TEST_BUILD=$(CURDIR)/.cache/go-fixtures \
	  $(BIN)/pytest -q -n auto --fail-on-skip -k 'test_go.py or goroutine or go_program or go_stacks' $(ARGS)

test-lowest: $(READY)
	$(BIN)/python .ci/lowest_versions.py $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: compiled
	$(BIN)/python -m tests.bench.run $(ARGS)

# The strace that tests compare with, as Debian's is older, and a gdb without XML support.
peer:
	test -x .cache/strace/bin/strace || micromamba create -q -y -p $(CURDIR)/.cache/strace -c conda-forge strace=7.2
	test -x .cache/gdb/bin/gdb || micromamba create -q -y -p $(CURDIR)/.cache/gdb -c conda-forge gdb=18.1

# The interpreters whose frames tests read, and two versions that pytrace does not know.
pythons:
	for each in 3.10:cpython 3.11:cpython 3.12:cpython 3.13:cp313 3.13t:cp313t 3.14:cp314 3.14t:cp314t 3.15:cp315; do \
	  name=$${each%:*}; test -x .cache/python-$$name/bin/python || \
	  micromamba create -q -y -p $(CURDIR)/.cache/python-$$name -c conda-forge "python=$${name%t}=*_$${each#*:}" || exit; \
	done

tables: $(READY)
	$(BIN)/pip install -q --group cross
	$(BIN)/python -m syscalls.generate
	$(BIN)/python -m syscalls.generate_ioctl_names

pictures: $(READY)
	$(BIN)/python -m docs.make_pictures

# As an install would have; PYTHONDONTWRITEBYTECODE would otherwise slow every start.
compiled: $(READY)
	$(BIN)/python -m compileall -q tracer syscalls

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q 'pip>=25.1'
	$(BIN)/pip install -q --group dev -e .
	touch $@
