PYTHON ?= python3
CORES ?= 4
BIN := .venv/bin

.PHONY: run test test-fast test-long test-cluster test-install lint docs reference benchmark

run: .venv/.has-base
	$(BIN)/thermassim run config.yaml --cores $(CORES)

test: .venv/.has-test
	$(BIN)/python -m pytest -n auto --dist worksteal

# Only the quick tests that need neither Snakemake nor a subprocess.
test-fast: .venv/.has-test
	$(BIN)/python -m pytest -n auto --dist worksteal --in-process --skip-slow --ignore tests/pipeline -rfE

# Coverage over hundreds of trials. It prints the figures that the docs quote.
test-long: .venv/.has-test
	$(BIN)/python -m pytest -m long -n auto -rP

# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
test-cluster: .venv/.has-test .venv/.has-cluster
	tests/with-slurm $(BIN)/python -m pytest -m cluster

# Builds a wheel and installs it into a new environment, so it needs the package index.
test-install: .venv/.has-test
	$(BIN)/python -m pytest -m install

lint: .venv/.has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow

# Any warning, such as a broken link or anchor, fails the build. It starts afresh, because Sphinx
# would not check the links of an unchanged page again.
docs: .venv/.has-docs
	rm -rf dist/site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site . dist/site
	@echo "Open dist/site/docs/index.html in a browser."

# Writes docs/configuration.md and docs/api.md. A test fails while they are out of date.
reference: .venv/.has-base
	$(BIN)/python docs/site/generate.py

benchmark: .venv/.has-benchmark
	$(BIN)/python benchmarks/kernels.py
	$(BIN)/python benchmarks/methods.py
	$(BIN)/python benchmarks/sampler.py
	$(BIN)/python benchmarks/interpolation.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/maps.py
	$(BIN)/python benchmarks/asteroid.py
	$(BIN)/python benchmarks/tables.py
	$(BIN)/python benchmarks/pipeline.py
	$(BIN)/python benchmarks/release.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable "$(if $(filter base,$*),.,.[$*])"
	touch $@
