PYTHON ?= python3
BIN := .venv/bin
ESLINT := .ci/eslint/node_modules/.bin/eslint

.PHONY: demo test lint lock

demo: .venv/run.stamp
	$(BIN)/presswatch demo $(ARGS)

# The tests start hundreds of processes, which must not each compile the source again.
test: .venv/dev.stamp
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/dev.stamp $(ESLINT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports
	$(ESLINT) --config .ci/eslint/eslint.config.mjs --max-warnings 0 dashboards

$(ESLINT): .ci/eslint/package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund --prefix .ci/eslint
	touch $@

# Needs uv. The run lock takes its versions from the dev lock, so users get what was tested.
lock:
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --all-extras --group dev -o requirements-dev.lock
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml -c requirements-dev.lock -o requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "presswatch needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/run.stamp: requirements.lock pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements.lock
	$(BIN)/python -m pip install -q --no-deps -e .
	touch $@

.venv/dev.stamp: requirements-dev.lock .venv/run.stamp
	$(BIN)/python -m pip install -q --no-compile -r requirements-dev.lock
	touch $@
