#!/usr/bin/env bash
# Runs the linters on all code. With --fix it rewrites what it can.
set -euo pipefail
cd "$(dirname "$0")/.."
mapfile -t native < <(find native scripts test -name '*.cc' -o -name '*.c' -o -name '*.h')

if [[ ${1:-} == --fix ]]; then
  npx clang-format -i "${native[@]}"
  npx prettier --log-level warn --write .
  npx eslint --fix .
else
  npx clang-format --dry-run --Werror "${native[@]}"
  npx prettier --log-level warn --check .
  npx eslint --max-warnings 0 .
fi
