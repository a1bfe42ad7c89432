PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-all lint constraints

# The story starts afresh each time, in a folder and a store of its own.
demo: $(VENV)/.installed
	rm -rf demo-output && mkdir demo-output
	cd demo-output && SETTLE_STORE=runs PATH="$(abspath $(BIN)):$$PATH" sh ../fixtures/story.sh
	@printf '\nThe statements, the invoices and the letter are in demo-output/.\n'
	@printf 'To go on in the browser: $(BIN)/settle serve --store demo-output/runs\n'

# Some tests start processes, which are much slower to start without compiled files.
test: CHOSEN = -m "not slow"
test test-all: $(VENV)/.installed-test
	$(BIN)/python -m compileall -q settle plugins
	$(BIN)/python -m pytest -q -n auto $(CHOSEN)

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict settle plugins
	$(BIN)/lint-imports --no-cache

# Moves the pinned versions to the newest that pyproject.toml allows. It needs uv.
constraints:
	uv pip compile pyproject.toml --universal --python-version 3.11 --all-extras --no-annotate --no-header >constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
