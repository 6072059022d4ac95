#!/usr/bin/env bash
# Keeps `npm pack` from shipping a prebuild of other sources than those in native/.
set -euo pipefail
cd "$(dirname "$0")/.."
shopt -s nullglob
prebuilds=(prebuilds/*/*.node)
((${#prebuilds[@]})) || exit 0

digest=$(cmake -P native/digest.cmake)
stale=$(grep -LaF "$digest" "${prebuilds[@]}" || true)
[[ -n $stale ]] || exit 0
echo "node-dpdk: built from other sources than these: ${stale//$'\n'/, }" >&2
echo "node-dpdk: run \"npm run prebuild\", or remove prebuilds/ to pack the sources alone" >&2
exit 1
