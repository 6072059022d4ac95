#!/usr/bin/env bash
# Runs the checks in test/vm in QEMU guests that have hugepages and PCI NICs.
# It needs no root, and uses KVM where it can unless $NODE_DPDK_VM_KVM is 0.
# A guest sees the host's files read-only, and no outside network.
# Usage: test-vm.sh [TEXT]...   (only the checks whose "file: name" contains one of the texts)
# $NODE_DPDK_VM_TIMEOUT is each guest's time limit in seconds.
set -euo pipefail
cd "$(dirname "$0")/.."

say() { echo "node-dpdk: $*" >&2; }

[[ $(uname -m) == x86_64 ]] || { say "the guest runs the host's programs, so both must be x86-64" && exit 1; }
bash scripts/setup.sh vm
guests=$(node test/vm/guests.js "$@")
cache=.cache/vm
bash scripts/vm/build-image.sh "$cache"

run=$(mktemp -d)
trap 'rm -rf "$run"' EXIT
# The guest runs this copy of Node.js, which its unprivileged user can reach wherever it came from.
cp "$(node -p process.execPath)" "$run/node"
cp scripts/vm/tools/* "$run"
for tool in dpdk-devbind.py dpdk-hugepages.py; do
  cp "$(PATH=$PATH:.cache command -v $tool)" "$run"
done
{
  printf '%q ' exec node test/vm/main.js "$@"
  echo
} >"$run/command"
chmod -R a+rX "$run"

result=0
for guest in $guests; do
  if [[ $guest == host ]]; then
    say "running the checks that boot guests of their own"
    PATH=$PATH:/usr/sbin:/sbin node test/vm/main.js --host "$@" || result=$?
  else
    say "booting the $guest guest"
    bash scripts/vm/boot.sh "$guest" "$cache" "$run" || result=$?
  fi
done
exit "$result"
