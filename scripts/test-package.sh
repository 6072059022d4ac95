#!/usr/bin/env bash
# Installs the package as users do, and runs every tier of the tests on each supported Node.js.
# Usage: test-package.sh [tarball|git|node20|node22|node24]...   (default: all)
set -euo pipefail
cd "$(dirname "$0")/.."

say() { echo "node-dpdk: $*" >&2; }

tarball() {
  bash scripts/prebuild.sh
  local packed suite node
  packed=$(npm pack --silent --pack-destination .cache/exchange)
  npx publint run --strict ".cache/exchange/$packed"
  npx attw ".cache/exchange/$packed"
  node test/package/main.js here "$PWD/.cache/exchange/$packed" prebuilds/

  node=/exchange/$(bash scripts/get-node.sh 20)
  for suite in bookworm trixie; do
    bash scripts/debian/in-root.sh --fresh .cache/clean "$suite" \
      env "PATH=/usr/sbin:/usr/bin:$node" node test/package/main.js clean "/exchange/$packed"
  done
}

lanes=("$@")
((${#lanes[@]})) || lanes=(tarball git node20 node22 node24)
bash scripts/setup.sh test system
for lane in "${lanes[@]}"; do
  say "$lane"
  case $lane in
    tarball) tarball ;;
    # Git has no prebuilds, so this builds from source. It installs what is committed.
    git) node test/package/main.js here "git+file://$PWD#$(git rev-parse HEAD)" build/ ;;
    node2[024]) PATH=$PWD/.cache/exchange/$(bash scripts/get-node.sh "${lane#node}"):$PATH npx jest ;;
    *) say "unknown lane: $lane" && exit 2 ;;
  esac
done
