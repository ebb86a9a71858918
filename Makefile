PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest
TESTS ?= -n 2

.PHONY: demo test test-lowest test-clouds lint bench

demo: .venv/installed
	$(BIN)/stratawave demo demo-output --overwrite

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

# The tests with each library at the lowest version that pyproject.toml declares.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '"[A-Za-z0-9_-]+(\[[a-z,]+\])?>=[0-9.]+"' pyproject.toml \
		| sed -E 's/"//g; s/\[.*\]//; s/>=/==/' > $(LOWEST)/lowest.txt
	@# Left to itself, pip would try hundreds of versions of boto3 to suit an old s3fs.
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/lowest.txt s3fs 'aiobotocore[boto3]<3'
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/lowest.txt --editable '.[dev]'
	$(LOWEST)/bin/pytest -q $(TESTS)

# Jobs on emulators of Google Cloud Storage and Azure Blob Storage. This needs npm.
test-clouds: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --editable '.[cloud]' gcp-storage-emulator
	npm install --silent --prefix .venv/azurite azurite
	PATH="$(CURDIR)/$(BIN):$(CURDIR)/.venv/azurite/node_modules/.bin:$$PATH" \
		$(BIN)/pytest -q tests/cluster/test_emulators.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
