PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-bounds lint generate bench pins

demo: .venv/.runs
	$(BIN)/mst demo

# The search is compiled first, once, so that no test has to wait for it.
test: .venv/.develops
	$(BIN)/python -c "from mstserver import search; search.prepare()"
	$(BIN)/pytest --numprocesses 2 --dist worksteal -ra $(ARGS)

# The search again, compiled so that an index out of range is an error.
test-bounds: export NUMBA_BOUNDSCHECK = 1
test-bounds: .venv/.develops
	$(BIN)/python -c "from mstserver import search; search.prepare()"
	$(BIN)/pytest --quiet tests/search

lint: .venv/.develops
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking --against protos/released.binpb
	$(BIN)/buf lint schema
	$(BIN)/buf breaking schema --against schema/released.binpb
	$(BIN)/python tools/generate.py --check
	$(BIN)/python tools/api_docs.py --check

generate: .venv/.develops
	$(BIN)/python tools/generate.py
	$(BIN)/python tools/api_docs.py

bench: .venv/.develops
	@test -n "$(DATA)" || { echo "Usage: make bench DATA=FOLDER; docs/benchmarks.md says what it holds."; exit 2; }
	$(BIN)/python -m benchmarks --data "$(DATA)" $(ARGS)

pins: .venv/.develops
	{ echo "# The versions that the tests run on. Made by \`make pins\`."; \
	  $(BIN)/python -m pip freeze --exclude-editable; } > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' || \
	  { echo "mstserver needs Python 3.11 to 3.14. Name one, as in: make PYTHON=python3.13"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.runs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/.develops: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev,bench,postgres,minizinc,pumpkin]'
	touch $@ .venv/.runs
