PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-all lint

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

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
