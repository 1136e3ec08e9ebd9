PYTHON ?= python3

BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
C_SOURCES = $(shell find zephyr_app boards tests -name '*.[ch]' -o -name '*.cc')

.PHONY: demo setup test test-zephyr lint format system-packages

demo: .venv/base-installed
	$(BIN)/mcucam demo

setup: .venv/all-installed
	@sh scripts/install-system-packages $(PYTHON) tests

test: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

test-zephyr: setup
	$(BIN)/pytest -m zephyr

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/clang-format --dry-run --Werror $(C_SOURCES)

format: setup
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_SOURCES)

system-packages:
	@sh scripts/install-system-packages $(PYTHON)

$(BIN)/pip: | system-packages
	$(PYTHON) -m venv .venv

.venv/base-installed: pyproject.toml constraints.txt | $(BIN)/pip system-packages
	@echo "Installing mcucam and PyTorch into .venv; this takes a few minutes"
	$(INSTALL) .
	@touch $@

.venv/all-installed: pyproject.toml constraints.txt | $(BIN)/pip system-packages
	@echo "Installing mcucam with every extra into .venv; this takes a few minutes"
	$(INSTALL) '.[train,zephyr,dev]'
	@touch .venv/base-installed $@
