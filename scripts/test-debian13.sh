#!/usr/bin/env bash
# Runs every tier of the tests in a Debian 13 root, which has DPDK 24.11, with Debian's own Node.js.
# Usage: test-debian13.sh [JEST ARGUMENT]...
# The root is kept between runs in .cache/debian13, or in $NODE_DPDK_DEBIAN13_CACHE.
set -euo pipefail
cd "$(dirname "$0")/.."

exec bash scripts/debian/in-root.sh "${NODE_DPDK_DEBIAN13_CACHE:-.cache/debian13}" trixie bash -ec '
  if ! command -v npm >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends nodejs npm >/dev/null
  fi
  NODE_DPDK_WERROR=ON bash scripts/setup.sh test system
  exec npx jest "$@"' - "$@"
