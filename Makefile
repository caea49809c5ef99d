# make                the whole paper, on all cores
# make quick          the same from few injections
# make report         the whole paper, and report.html
# make test           lint, type-check and test, in under ten minutes on two cores
# make test-fast      the tests that take about a minute in all
# make test-long      the tests that `make test` leaves out: whole searches and campaigns
# make test-lowest    searches and the quick campaign, with the oldest libraries that we allow
# make test-slurm     the quick campaign through a one-node SLURM (as root, on a throwaway machine)
# make test-htcondor  the quick campaign through a stand-in for HTCondor
# make bench          the benchmark, beside pyhough; PART=maps runs one part

PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --dist worksteal
LOWEST := build/lowest
# The HTCondor plugin warns in every Snakemake process on a machine without a pool.
export PYTHONWARNINGS ?= ignore:The environment variable CONDOR_CONFIG

.PHONY: all quick report lint test test-fast test-long test-lowest test-slurm test-htcondor bench
.NOTPARALLEL:

all: .venv/installed-base
	@$(BIN)/binarygfh campaign .

quick: .venv/installed-base
	@$(BIN)/binarygfh campaign . --quick

report: all
	@$(BIN)/binarygfh campaign . -- --report

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint
	$(BIN)/mypy

test: lint
	$(PYTEST) -m 'not long and not slurm and not htcondor'

test-fast: .venv/installed-test
	$(PYTEST) -m 'not slow and not long and not slurm and not htcondor'

test-long: .venv/installed-test
	$(PYTEST) -m 'long and not slurm and not htcondor'

test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m pytest tests/promises

test-slurm: .venv/installed-test
	scripts/with_local_slurm.sh $(BIN)/pytest -m slurm tests/workflow

test-htcondor: .venv/installed-test
	$(BIN)/pytest -m htcondor tests/workflow

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py $(PART)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"binarygfh needs Python 3.11 or later, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

extras-test := [test,slurm,htcondor]
extras-bench := [bench]

.venv/installed-%: pyproject.toml envs/pins.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint envs/pins.txt --editable '.$(extras-$*)'
	@touch $@

# The oldest numba and NumPy have no wheels for a Python after 3.12.
$(LOWEST)/installed: pyproject.toml scripts/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest_versions.py >$(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt \
		--editable . pytest hypothesis
	@touch $@
