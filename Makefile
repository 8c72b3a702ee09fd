PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
PINS := envs/constraints.txt

# Without cached bytecode, each of a run's many short processes compiles the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-browser test-lowest lint docs latex bench install

demo: install
	$(BIN)/snakemake --cores $(CORES)

# mypy uses one core, so the libraries are compiled meanwhile.
test: .venv/installed
	$(MAKE) --no-print-directory --jobs 2 lint .venv/compiled
	$(BIN)/pytest --numprocesses $(CORES) --dist loadfile --no-loadscope-reorder

# The review's page in Chromium: the one on the PATH, or else that of `playwright install chromium`.
test-browser: .venv/installed
	$(BIN)/pip install --quiet --constraint $(PINS) --editable '.[browser]'
	$(BIN)/pytest tests/triage/browser_review.py

# The lowest version of each dependency that pyproject.toml allows, without the slow tests.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest --numprocesses $(CORES) --dist loadfile --ignore tests/workflow/test_whole_workflow.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/mypy

# The manual as a site: open site/index.html. A broken link or anchor fails.
docs: .venv/docs-installed
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir site/.doctrees . site

# Compiles every .tex file of the demo into results/latex/main.pdf. It needs pdflatex and bibtex.
latex: install
	$(BIN)/snakemake --cores $(CORES) all manuscript
	$(BIN)/python tests/latex/compile.py results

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
	$(BIN)/python tests/benchmarks/audit.py
	$(BIN)/python tests/benchmarks/date_formats.py

install: .venv/compiled

# uv installs many times faster than pip, but does not read pip's settings. So pip fetches PyTorch,
# for which they may name a CPU build, and takes over if uv reaches no index.
.venv/installed: pyproject.toml $(PINS)
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --no-deps --constraint $(PINS) torch uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraint $(PINS) --editable '.[dev]' \
		|| $(BIN)/pip install --quiet --no-compile --constraint $(PINS) --editable '.[dev]'
	touch $@

# compileall fails on some libraries' templates, which are never imported.
.venv/compiled: .venv/installed
	$(BIN)/python -m compileall -qq -j 0 -x '/(tests|mypyc?|pip|pytorch_lightning)/' .venv/lib workflow/src || true
	touch $@

.venv/docs-installed: .venv/installed
	$(BIN)/pip install --quiet --constraint $(PINS) --editable '.[docs]'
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
