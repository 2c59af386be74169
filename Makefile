PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
# A study's default parameter file is STUDY.yaml; its presets are STUDY.VARIANT.yaml.
STUDIES := $(sort $(basename $(basename $(notdir $(wildcard params/*.yaml)))))
BENCHMARKS ?= $(filter-out %/harness.py %/league_books.py %/peers.py,$(wildcard benchmarks/*.py))
# A file stays on one worker, for its fixtures, and the files go out in the order that tests/conftest.py gives them.
PYTEST := $(BIN)/pytest --dist loadfile --no-loadscope-reorder

.PHONY: reports lab lint quick test test-clusters docs bench pins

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

# As root on Linux, with Debian's iproute2, openssh-server, openmpi-bin, slurm-wlm and munge.
test-clusters: $(READY)
	$(BIN)/python -m pip install --quiet mpi4py
	tests/clusters/nodes.sh $(BIN)/pytest tests/clusters/check_recipes.py

docs: $(READY)
	$(BIN)/sphinx-build -W --keep-going -q -b html docs docs/_build/html

.venv-peers/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv --clear .venv-peers
	.venv-peers/bin/python -m pip install --quiet -r benchmarks/peers.txt
	touch $@

bench: $(READY) .venv-peers/.installed
	for file in $(BENCHMARKS); do echo "== $$file"; $(BIN)/python $$file || exit; done

# Pin, for every Python and platform, the newest versions that pyproject.toml allows. With UPGRADE= the present pins stay.
UPGRADE ?= --upgrade
pins:
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet $(UPGRADE) --universal --python-version 3.11.0 --no-header --no-annotate \
		--extra dev pyproject.toml -o constraints.txt

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "riskkit needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@
