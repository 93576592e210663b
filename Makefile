# Every target sets up .venv first. PYTHON=/path/to/python chooses the interpreter for a new .venv.
export PATH := $(CURDIR)/.venv/bin:$(PATH)
# The tests start hundreds of Pythons. Without byte code, each would compile the package and the tests again.
unexport PYTHONDONTWRITEBYTECODE
# Ranks that share a core crawl, so the tests on two ranks come after the others.
ALONE = .venv/bin/python -m pytest -n 2 --dist worksteal --ignore tests/test_under_mpi.py
ON_TWO_RANKS = .venv/bin/python -m pytest tests/test_under_mpi.py

.PHONY: help setup demo test test-slow test-all lint lint-containers containers

help:
	@echo 'make setup      install everything into .venv'
	@echo 'make demo       run a small coupled case on two ranks, and draw it, into runs/demo'
	@echo 'make test       run the tests, without the slow ones'
	@echo 'make test-slow  run the slow tests alone'
	@echo 'make test-all   run both'
	@echo 'make lint       check style, types and imports'
	@echo 'make containers lint and build both images, and run them (as root, with buildah and mmdebstrap)'

setup:
	@bash scripts/setup.sh

demo: setup
	@bash scripts/demo.sh

test: setup
	$(ALONE) -m "not slow"
	$(ON_TWO_RANKS) -m "not slow"

test-slow: setup
	$(ALONE) -m slow
	$(ON_TWO_RANKS) -m slow

test-all: test test-slow

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache --no-logo

lint-containers: setup
	bash scripts/lint_containers.sh

containers: lint-containers
	bash scripts/check_containers.sh
