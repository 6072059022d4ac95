#!/usr/bin/env bash
# Makes prebuilds/linux-x64/dpdk-RELEASE.node for each DPDK ABI, in a root of the Debian that has it.
# Debian's flags for DPDK name its baseline CPU, whatever this machine has.
set -euo pipefail
cd "$(dirname "$0")/.."

# npm also runs a script of this name before each `npm run build`, and only its title tells which.
if [[ ${npm_lifecycle_event:-} == prebuild ]] && ! grep -qa prebuild "/proc/$PPID/cmdline"; then
  exit 0
fi

node=/exchange/$(bash scripts/get-node.sh 20)
in_root() {
  bash scripts/debian/in-root.sh "$1" "$2" env "PATH=/usr/sbin:/usr/bin:$node" bash -ec '
    NODE_DPDK_WERROR=ON bash scripts/setup.sh
    release=$(pkg-config --modversion libdpdk | cut -d. -f1,2)
    rm -rf prebuilds
    npx prebuildify --napi --strip --name "dpdk-$release" --node-gyp scripts/debian/as-node-gyp.sh
    install -m 644 prebuilds/*/*.node /exchange/prebuilds/'
}

rm -rf .cache/exchange/prebuilds
mkdir -p .cache/exchange/prebuilds
in_root .cache/debian12 bookworm
in_root "${NODE_DPDK_DEBIAN13_CACHE:-.cache/debian13}" trixie

rm -rf prebuilds
mkdir -p prebuilds/linux-x64
cp .cache/exchange/prebuilds/*.node prebuilds/linux-x64/
ls prebuilds/*/*
