#!/usr/bin/env bash
# Sets up for one tier of the tests, and runs it.
# Usage: test.sh quick|system|stress [JEST ARGUMENT]...
set -euo pipefail
cd "$(dirname "$0")/.."

if [[ $1 == quick ]]; then bash scripts/setup.sh test; else bash scripts/setup.sh test system; fi
exec node node_modules/jest/bin/jest.js "${@:2}" --selectProjects "$1"
