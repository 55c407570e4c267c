PYTHON ?= python3
BIN := .venv/bin
# Without compiled bytecode, every worker takes ten times longer to start. pip compiles none for an
# editable package, and nor does Python where PYTHONDONTWRITEBYTECODE is set.
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check --compile

.PHONY: run test check docs bench test-peers test-lowest test-newest

run: .venv/installed
	$(BIN)/perilune run paper --out paper.zarr
	$(BIN)/perilune report paper.zarr --out paper.html

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every page is read afresh, since a changed heading can break a link on a page that has not changed.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/manual
	@echo "Open build/manual/docs/index.html"

bench test-peers: export PERILUNE_PEERS_PYTHON := $(CURDIR)/.peers/bin/python

bench: .venv/installed .peers/installed
	$(BIN)/python benchmarks/campaign_speed.py
	$(BIN)/python benchmarks/optimizer_shot.py
	$(BIN)/python benchmarks/low_orbit.py
	$(BIN)/python benchmarks/lanes.py

test-peers: .venv/installed-dev .peers/installed
	$(BIN)/pytest -k "basilisk or heyoka"

# With no pins. Set PYTHON to the newest Python too, since libraries drop the older ones.
test-newest:
	$(PYTHON) -m venv --clear build/newest
	build/newest/bin/python $(PIP_INSTALL) --editable ".[dev]"
	build/newest/bin/pytest -n 2 --dist worksteal

test-lowest:
	$(PYTHON) tests/packaging/lowest.py

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python $(PIP_INSTALL) --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q analysis campaign cluster models
	touch $@

.venv/installed-dev .venv/installed-docs: .venv/installed-%: .venv/installed
	$(BIN)/python $(PIP_INSTALL) --constraint constraints.txt --editable ".[$*]"
	touch $@

.peers/installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .peers
	.peers/bin/python $(PIP_INSTALL) --requirement $<
	touch $@
