#!/usr/bin/env bash
# Installs gridpheno into .venv and maps the bundled sample. Arguments go to `gridpheno demo`.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/setup.sh
install_gridpheno
if [ $# -eq 0 ]; then
  set -- --output "$PWD/gridpheno-demo" --overwrite
fi
.venv/bin/gridpheno demo "$@"
