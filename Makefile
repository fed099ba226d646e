# Needs Python 3.11+, make and, for the tests, g++. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tests compile the kernels with NVRTC, which needs no GPU but does not exist for macOS.
TEST_EXTRAS := dev$(if $(filter Darwin,$(shell uname)),,$(shell echo ,cuda12))
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-slow gpu-check test-gpu lint docs

demo: $(VENV)/installed
	mkdir -p results
	$(BIN)/dltm-gpu solve examples/network.dltm --k 50 --output results/exact.txt
	$(BIN)/dltm-gpu solve examples/network.dltm --k 50 --uncertainty 0.05 --time 2 \
		--output results/seeds.txt --report results/report.html

test: $(VENV)/installed-dev
	$(BIN)/dltm-gpu doctor --compile
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/installed-dev
	$(PYTEST) -m slow

# These two install nothing, since a GPU node may have no network. They take $(VENV) if it is there.
HERE := $(if $(wildcard $(BIN)/python),$(BIN)/python,$(PYTHON))
SECONDS_TO_CHECK ?= 300

gpu-check:
	mkdir -p results
	$(HERE) -m dltm_gpu doctor --backend cuda --benchmark --time $(SECONDS_TO_CHECK) --output results/gpu-check.md

test-gpu:
	$(HERE) -m pytest tests/backends --card

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: $(VENV)/installed-dev
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile --editable ".[$(TEST_EXTRAS)]"
	touch $@ $(VENV)/installed
