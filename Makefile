PROFILE ?= quick
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
AXE := .venv/node_modules/axe-core/axe.min.js
PARALLEL := --numprocesses logical --maxprocesses 8 --dist loadgroup

.PHONY: help figures plots test test-install test-browser test-slurm test-lowest lint bench \
	time-quadratik agreement planning findings effects linear docs lock

help:  ## list the targets
	@grep -hE '^[a-z-]+:.*## ' Makefile | sed -E 's/:.*## /\t/' | expand -t 16

figures: $(READY)  ## rerun a quick profile, check it, draw the paper's figures (or PROFILE=smoke, paper)
ifeq ($(PROFILE),quick)
	@$(BIN)/kbqd reproduce
else
	$(BIN)/kbqd run study=all profile=$(PROFILE)
	@$(MAKE) --no-print-directory plots
endif

plots: $(READY)  ## draw from stored results
	$(BIN)/kbqd plot experiments/$(PROFILE)
ifeq ($(PROFILE),paper)
	cp figures/paper/verdicts.md docs/verdicts.md
endif

test: $(READY)  ## run the test suite, on all cores
	@# The tests start many processes, and some machines keep Python from caching what it compiles.
	@$(BIN)/python -m compileall -q kbqd
	$(BIN)/pytest $(PARALLEL)

test-install: $(READY)  ## install the wheel and the git checkout, and use them
	$(BIN)/pytest -m install

test-browser: $(READY) $(AXE)  ## open the report in Chromium or Chrome; it needs that and npm
	$(BIN)/pytest -m browser

test-slurm: $(READY)  ## start a one-node Slurm, test on it, stop it (as root, on Debian)
	scripts/with-slurm $(BIN)/pytest -m slurm

test-lowest: $(READY)  ## run the test suite on the oldest dependencies allowed (Python 3.11)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-lowest \
		--resolution lowest-direct -e '.[slurm,readstat,dask]'
	$(BIN)/uv pip install --quiet --python .venv-lowest hypothesis nbclient playwright polars pytest \
		pytest-xdist scikit-learn statsmodels 'xarray<2025'
	.venv-lowest/bin/pytest $(PARALLEL)

lint: $(READY)  ## ruff on all code; mypy and the allowed imports on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(READY) .venv-peers/ready  ## time kbqd beside its peers, on an idle machine
	$(BIN)/python -m benchmarks.speed $(ONLY)

time-quadratik: .venv-peers/ready  ## store the timings of the authors' package, on an idle machine
	.venv-peers/bin/python benchmarks/quadratik.py experiments/paper/analyses/time_quadratik.csv

agreement: $(READY)  ## count the decisions in which the binned path and the exact path differ
	$(BIN)/python -m benchmarks.agreement

planning: $(READY)  ## count how often solve_power's interval holds the true n
	$(BIN)/python -m benchmarks.planning

findings: $(READY)  ## simulate how often the omnibus test reports a difference of the wrong kind
	$(BIN)/python -m benchmarks.findings

effects: $(READY)  ## simulate the coverage of the intervals of the omnibus test's effects
	$(BIN)/python -m benchmarks.effects

linear: $(READY)  ## simulate the power of the omnibus test's linear path beside the full test's
	$(BIN)/python -m benchmarks.linear

docs: $(READY)  ## build the manual into site/, running its tutorials
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env docs site

lock: $(READY)  ## pin the newest versions in requirements.lock
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o requirements.lock

$(READY): pyproject.toml requirements.lock kbqd/version.py
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "kbqd needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile -r requirements.lock
	@# pip would compile on one core, and the libraries' own tests too.
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib || true
	$(BIN)/pip install --quiet --no-deps -e .
	touch $@

$(AXE): | $(READY)
	npm install --silent --no-save --no-audit --prefix .venv axe-core@4.14.1

.venv-peers/ready: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet -r $<
	touch $@
