#!/usr/bin/env bash
# Sets up, then runs a compiled program in the folder that npm was called from.
# Usage: run.sh examples/NAME [ARGUMENT]...
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
bash "$root/scripts/setup.sh"
cd "${INIT_CWD:-.}"
exec node "$root/out/$1.js" "${@:2}"
