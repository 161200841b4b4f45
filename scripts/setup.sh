#!/usr/bin/env bash
# Sourced by the other scripts: makes .venv and installs the checkout into it, once.
# Usage: install_gridpheno [EXTRAS [OPTIONS OF PIP]]

install_gridpheno() {
  local target=".${1:+[$1]}" stamp=".venv/installed-${1:-base}" python
  if [ ! -x .venv/bin/python ]; then
    for python in ${PYTHON:-python3 python python3.13 python3.12 python3.11} ""; do
      "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
    done
    if [ -z "$python" ]; then
      echo "gridpheno needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
      return 2
    fi
    "$python" -m venv .venv
  fi
  if ! cmp -s pyproject.toml "$stamp"; then
    echo "Installing into .venv ..." >&2
    # The pip that came with Python 3.11 takes twice as long as today's.
    .venv/bin/python -m pip install --quiet --upgrade pip
    .venv/bin/python -m pip install --quiet "${@:2}" --editable "$target"
    cp pyproject.toml "$stamp"
  fi
}
