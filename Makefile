# make                the whole paper, on all cores
# make quick          the same from few injections
# make report         the whole paper, and report.html
# make test           lint, type-check and test
# make test-fast      the tests that take about a minute in all
# make test-slurm     the quick campaign through a one-node SLURM (as root, on a throwaway machine)
# make test-htcondor  the quick campaign through a stand-in for HTCondor
# make bench          the benchmark, beside pyhough

PYTHON ?= python3
BIN := .venv/bin
# The HTCondor plugin warns in every Snakemake process on a machine without a pool.
export PYTHONWARNINGS ?= ignore:The environment variable CONDOR_CONFIG

.PHONY: all quick report lint test test-fast test-slurm test-htcondor bench
.NOTPARALLEL:

all: .venv/installed-base
	@$(BIN)/binarygfh campaign .

quick: .venv/installed-base
	@$(BIN)/binarygfh campaign . --quick

report: all
	$(BIN)/snakemake --report report.html

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint
	$(BIN)/mypy

test: lint
	$(BIN)/pytest --numprocesses auto --dist worksteal

test-fast: .venv/installed-test
	$(BIN)/pytest --numprocesses auto --dist worksteal -m 'not slow and not slurm and not htcondor'

test-slurm: .venv/installed-test
	scripts/with_local_slurm.sh $(BIN)/pytest -m slurm tests/workflow

test-htcondor: .venv/installed-test
	$(BIN)/pytest -m htcondor tests/workflow

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"binarygfh needs Python 3.11 or later, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

extras-test := [test,slurm,htcondor]
extras-bench := [bench]

.venv/installed-%: pyproject.toml envs/pins.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint envs/pins.txt --editable '.$(extras-$*)'
	@touch $@
