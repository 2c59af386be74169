PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
# A study's default parameter file is STUDY.yaml; its presets are STUDY.VARIANT.yaml.
STUDIES := $(sort $(basename $(basename $(notdir $(wildcard params/*.yaml)))))
BENCHMARKS ?= $(filter-out %/harness.py %/league_books.py %/peers.py,$(wildcard benchmarks/*.py))
# A file stays on one worker, for its fixtures, and the files go out in the order that tests/conftest.py gives them.
PYTEST := $(BIN)/pytest --dist loadfile --no-loadscope-reorder

.PHONY: reports lab lint quick test bench pins

reports: $(READY)
	$(BIN)/riskkit run $(STUDIES)

lab: $(READY)
	$(BIN)/riskkit lab

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# No kernels, clusters, browsers or long simulations.
quick: lint
	$(PYTEST) -n 2 -m "not slow"

# The tests start hundreds of processes, which would each compile the package where Python may not cache it.
# A third worker uses the time that the others spend waiting for those processes.
test: lint
	$(BIN)/python -m compileall -q riskkit
	$(PYTEST) -n 3

.venv-peers/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv --clear .venv-peers
	.venv-peers/bin/python -m pip install --quiet -r benchmarks/peers.txt
	touch $@

bench: $(READY) .venv-peers/.installed
	for file in $(BENCHMARKS); do echo "== $$file"; $(BIN)/python $$file || exit; done

# Pin the newest versions that pyproject.toml allows.
pins:
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "riskkit needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@
