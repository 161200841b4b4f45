#!/usr/bin/env bash
# Installs what the tests need, then runs the linters, MkDocs and pytest, which gets the arguments.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh
# Most installed modules are never imported. Python compiles and keeps those that are.
unset PYTHONDONTWRITEBYTECODE
install_gridpheno test --no-compile
.venv/bin/ruff check .
.venv/bin/ruff format --check .
.venv/bin/lint-imports --no-cache --no-logo
.venv/bin/mkdocs build
# The processes below fill the cores already.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
# No step needs mypy's answer, so it runs in the time that the others leave.
nice .venv/bin/mypy &
mypy=$!
# Every test process would otherwise compile the kernel, and all that the tests import, for itself.
.venv/bin/pytest -q tests/kernel/test_start.py &
kernel=$!
collected=$(.venv/bin/pytest -qq --collect-only "$@") || { echo "$collected"; exit 1; }
wait $kernel
.venv/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal "$@"
wait $mypy || { echo "mypy failed: see its messages above." >&2; exit 1; }
