#!/usr/bin/env bash
# Runs the checks in test/vm in a QEMU guest that has hugepages, an IOMMU and PCI NICs.
# It needs neither root nor KVM. The guest sees the host's files read-only, and no outside network.
# Usage: test-vm.sh [TEXT]...   (only the checks whose "file: name" contains one of the texts)
# $NODE_DPDK_VM_TIMEOUT is the time limit in seconds.
set -euo pipefail
cd "$(dirname "$0")/.."

say() { echo "node-dpdk: $*" >&2; }

[[ $(uname -m) == x86_64 ]] || { say "the guest runs the host's programs, so both must be x86-64" && exit 1; }
bash scripts/setup.sh vm
cache=.cache/vm
bash scripts/vm/build-image.sh "$cache"

run=$(mktemp -d)
trap 'rm -rf "$run"' EXIT
# The guest runs this copy of Node.js, which its unprivileged user can reach wherever it came from.
cp "$(node -p process.execPath)" "$run/node"
{
  printf '%q ' exec node test/vm/main.js "$@"
  echo
} >"$run/command"
chmod -R a+rX "$run"

qemu=(
  qemu-system-x86_64 -nodefaults -no-user-config -display none -no-reboot
  -machine q35,kernel-irqchip=split -accel tcg -cpu max -smp 2 -m 3G
  -device intel-iommu,intremap=on
  -kernel "$cache/vmlinuz" -initrd "$cache/initramfs"
  -append 'console=ttyS0 loglevel=3 panic=-1 intel_iommu=on mitigations=off node_dpdk_guest'
  -serial stdio -serial "file:$run/status"
)

# share TAG FOLDER
share() {
  qemu+=(-virtfs "local,mount_tag=$1,path=${2//,/,,},security_model=none,readonly=on,multidevs=remap")
}
share host /
share project "$PWD"
share run "$run"

# nic SLOT HUB DEVICE: two NICs on one hub are joined as by a cable.
# test/vm/support/machine.js names them by these slots.
nic() {
  qemu+=(-netdev "hubport,id=nic$1,hubid=$2")
  qemu+=(-device "$3,netdev=nic$1,addr=$1,mac=02:00:00:00:00:$1,romfile=")
}
virtio=virtio-net-pci,disable-legacy=on,iommu_platform=on
# QEMU's e1000e would drop a frame whose buffer spans two pages that the IOMMU maps apart.
nic 10 0 e1000
nic 11 0 e1000
nic 12 1 $virtio
nic 13 1 $virtio
# Without mergeable buffers, net_virtio can use its vector receive function.
nic 14 2 $virtio,mrg_rxbuf=off
nic 15 2 $virtio,mrg_rxbuf=off

limit=${NODE_DPDK_VM_TIMEOUT:-1800}
say "booting the guest"
result=0
timeout --foreground --kill-after=10 "$limit" "${qemu[@]}" </dev/null \
  2> >(grep -v 'is not connected to host network' >&2) || result=$?

if ((result == 124 || result == 137)); then
  say "the guest was stopped after $limit seconds; raise NODE_DPDK_VM_TIMEOUT if it was only slow"
  exit 124
fi
status=$(tr -dc 0-9 2>/dev/null <"$run/status" || true)
[[ -n $status ]] || { say "the guest ended without a result" && exit 1; }
exit "$status"
