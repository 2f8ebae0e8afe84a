# Each target sets up what it needs in .venv. For another interpreter: make test PYTHON=python3.13
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: demo test lint docs figures bench notebooks opensees lock slurm wine lowest

demo: $(VENV)/.base
	$(BIN)/rsm init frame build/demo --force
	$(BIN)/rsm run build/demo/study.toml
	$(BIN)/rsm compare build/demo/study.toml

# The test processes already fill the cores, so threads within them only contend.
test: $(VENV)/.test
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	rm -rf build/docs docs/reference/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

figures: $(VENV)/.test
	REDRAW=1 $(BIN)/python -m pytest tests/test_manual.py -k "test_examples and tutorials"

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

notebooks: $(VENV)/.notebooks
	$(BIN)/jupyter lab notebooks

# OpenSeesPy has no wheel for every platform; its tests skip where it is missing.
opensees: $(VENV)/.base
	-$(INSTALL) --only-binary :all: "openseespy>=3.7.1"

# Needs Debian's slurm-wlm and munge. Starts a one-node cluster on the loopback address, and stops it.
slurm: $(VENV)/.test
	.ci/slurm $(BIN)/python -m pytest tests/models/test_slurm.py

# Needs Debian's wine, wine64 and binutils-mingw-w64-x86-64, and micromamba for Windows' Python.
wine: $(VENV)/.base
	$(INSTALL) uv
	.ci/wine $(BIN)/python

# The tests, with the lowest version of each library that pyproject.toml allows.
# A later pyparsing warns of how that Matplotlib calls it.
lowest: $(VENV)/.base
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest --resolution lowest-direct --editable ".[dask]"
	$(BIN)/uv pip install --quiet --python build/lowest --editable ".[test]" "pyparsing<3.3"
	OMP_NUM_THREADS=1 build/lowest/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lock: $(VENV)/.base
	$(INSTALL) uv
	echo "# The versions that make installs. To renew: make lock" > requirements.lock.new
	$(BIN)/uv pip compile pyproject.toml --extra test --extra lint --extra docs --extra dask --extra notebooks \
		--universal --python-version 3.11 --no-header --no-annotate >> requirements.lock.new
	mv requirements.lock.new requirements.lock

$(VENV)/.base: pyproject.toml requirements.lock
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed." >&2; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs $(VENV)/.bench $(VENV)/.notebooks: $(VENV)/.%: $(VENV)/.base
	$(INSTALL) --editable ".[$*]"
	touch $@
