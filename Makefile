PYTHON ?= python3
BIN := .venv/bin

.PHONY: build test lint bench

build: .venv/installed
	$(BIN)/casegen build

test: .venv/installed
	$(BIN)/pytest --nbval -n 2 --dist loadscope -rs

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/pip install --quiet -e ".[bench]"
	$(BIN)/python benchmarks/run.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@
