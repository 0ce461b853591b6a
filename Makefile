PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
PACKAGE ?= mwbench

.PHONY: demo test check lint typecheck validate clients

demo: $(VENV)/.installed
	$(BIN)/mwbench demo

# Three workers serve two cores, since the tests of faults on the bus mostly wait.
# Many tests start mwbench afresh, so its bytecode is kept.
test: $(VENV)/.installed-test
	@$(BIN)/python -m mwbench.gui.system
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3 --dist worksteal

validate: $(VENV)/.installed-test
	$(BIN)/pytest -n 2 --dist worksteal -m validation --timeout 0

check: lint typecheck

lint: $(VENV)/.installed-check
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' package-dir mapping, so it reads a tree of links under the import names.
typecheck: $(VENV)/.installed-check
	@mkdir -p .typecheck/mwbench
	@for part in mwbench/* instruments calibration models gui; do ln -sfn "../../$$part" ".typecheck/mwbench/$${part##*/}"; done
	cd .typecheck && $(BIN)/mypy --config-file ../pyproject.toml -p $(PACKAGE)

# With these installed, `make test` also points third-party drivers at the simulators.
clients: $(VENV)/.installed
	$(BIN)/pip install --quiet -e ".[clients]"

$(VENV)/.installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -e .
	touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(BIN)/pip install --quiet -e ".[$*,cluster]"
	touch $@
