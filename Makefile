PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: setup demo test lint generate check-install check-lowest compare mutate bench validate lock

setup: $(READY)

$(READY): pyproject.toml requirements-dev.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements-dev.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

demo: setup
	$(BIN)/pressure-tool optimize-prv sample_networks/jowitt_xu.inp --leak-coefficient 1e-8 \
		--min-pressure 30m --limits-at all --out demo

test: setup
	$(BIN)/python -m pytest --quiet --numprocesses auto

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The files that follow from the registry of studies: the summary's schema, and the API's types.
generate: setup
	$(BIN)/python -m codegen

# The built wheel, in a new environment outside the checkout.
check-install: setup
	PYTHON=$(PYTHON) .ci/check-install

# The tests, or those that TESTS names, on the lowest versions that pyproject.toml allows. Not part of .ci/run.
check-lowest:
	PYTHON=$(PYTHON) .ci/check-lowest $(or $(TESTS),--numprocesses auto)

# Every command against the git ref REF, byte for byte, and then KL's time.
compare: setup
	$(BIN)/python -m validation.comparison $(or $(REF),HEAD) --timings 15

# Plants small faults in the modules that NAMES picks, or in all of validation/mutation/targets.py.
mutate: setup
	$(BIN)/python -m pip install --quiet --constraint requirements-dev.lock cosmic-ray==8.9.0
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m validation.mutation $(NAMES)

# NAMES picks benchmarks, and DATA is the folder of public data: see docs/benchmarks.md.
bench: setup
	$(BIN)/python -m benchmarks $(NAMES) $(if $(DATA),--data $(DATA))

# DATA is a folder of models; without it, those that epyt and wntr install.
validate: setup
	$(BIN)/python -m validation $(DATA)
	$(BIN)/python -m validation.harm $(DATA)
	$(BIN)/python -m validation.placement
	$(BIN)/python -m validation.leak_verdicts
	$(BIN)/python -m validation.calibration
	$(BIN)/python -m validation.leaks_after_calibration
	$(BIN)/python -m validation.watching

lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate --all-extras --group dev \
		pyproject.toml --output-file requirements-dev.lock
