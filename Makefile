PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest

.PHONY: demo test test-lowest lint docs

demo: .venv/installed
	$(BIN)/tsardi demo --overwrite

test: .venv/installed-test
	$(BIN)/pytest --numprocesses 2

# The tests again, on the oldest release of each dependency that pyproject.toml allows.
test-lowest: | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv venv --quiet --seed --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[test]'
	$(LOWEST)/bin/pytest --numprocesses 2

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Once the real light curves are all here, the tests use them.
ifneq ($(wildcard data/.complete),)
export TSARDI_DATA ?= $(CURDIR)/data
endif

.PHONY: data
data: .venv/installed-test
	$(BIN)/python tools/fetch_data.py data
	touch data/.complete

docs: .venv/installed-docs
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs build/docs

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[docs]'
	touch $@ .venv/installed
