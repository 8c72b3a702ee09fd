PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin

.PHONY: demo test test-lowest lint bench install

demo: install
	$(BIN)/snakemake --cores $(CORES)

test: lint
	$(BIN)/pytest --numprocesses $(CORES) --dist loadfile --no-loadscope-reorder

# The lowest version of each dependency that pyproject.toml allows, without the slow tests.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest --numprocesses $(CORES) --dist loadfile --ignore tests/workflow/test_whole_workflow.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/mypy

bench: install .venv-peers/installed
	$(BIN)/python tests/benchmarks/arima.py
	$(BIN)/python tests/benchmarks/shapelets.py
	$(BIN)/python tests/benchmarks/attention.py
	$(BIN)/snakemake --cores $(CORES) triage --quiet all --config results=results/bench
	$(BIN)/python tests/benchmarks/triage.py results/bench
	$(BIN)/python tests/benchmarks/triage_stress.py results/bench
	$(BIN)/python tests/benchmarks/prepare.py
	$(BIN)/python tests/benchmarks/waveforms.py
	$(BIN)/python tests/benchmarks/networks.py

install: .venv/installed

# pip compiles on one core, so that is left to compileall, which fails on some libraries' templates.
.venv/installed: pyproject.toml envs/constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint envs/constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib || true
	touch $@

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	sed -nE 's/^    "([a-z0-9-]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml > .venv-lowest/pins.txt
	.venv-lowest/bin/pip install --quiet --no-compile --constraint .venv-lowest/pins.txt --editable '.[dev]'
	touch $@

# The ARIMA peers need an older pandas.
.venv-peers/installed: envs/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --requirement envs/peers.txt
	touch $@
