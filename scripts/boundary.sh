#!/usr/bin/env bash
# Writes lib/support/boundary.ts from the addon's own declarations. With --check it only compares.
set -euo pipefail
cd "$(dirname "$0")/.."
file=lib/support/boundary.ts
declared=$(node -p 'require("./build/Release/node_dpdk.node").declarations()')

[[ $declared != "$(cat $file 2>/dev/null)" ]] || exit 0
if [[ ${1:-} == --check ]]; then
  diff -u $file - <<<"$declared" >&2 || true
  echo "node-dpdk: $file does not match native/; run \"npm run build\" and commit it" >&2
  exit 1
fi
echo "$declared" >$file
