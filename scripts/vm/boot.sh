#!/usr/bin/env bash
# Boots one guest, and exits as its command does. test/vm/support/guest.js describes each guest.
# Usage: boot.sh GUEST IMAGE-FOLDER RUN-FOLDER [VHOST-USER-SOCKET]...
set -euo pipefail
guest=$1 image=$2 run=$3

say() { echo "node-dpdk: $*" >&2; }

private=$(mktemp -d)
trap 'rm -rf "$private"' EXIT

# On a busy host the emulated timer can miss the kernel's test of it.
kernel="console=ttyS0 loglevel=3 panic=-1 no_timer_check mitigations=off node_dpdk_guest=$guest"
usr=$image/qemu/usr
qemu=(
  "$usr/lib/x86_64-linux-gnu/ld-linux-x86-64.so.2" --library-path "$usr/lib/x86_64-linux-gnu"
  "$usr/bin/qemu-system-x86_64" -L "$usr/share/qemu" -L "$usr/share/seabios"
  -nodefaults -no-user-config -display none -no-reboot -machine q35,kernel-irqchip=split -cpu max
  -kernel "$image/vmlinuz" -initrd "$image/initramfs"
)

# QEMU takes the first accelerator that starts. Without the CPU's help, as with kvm_pvm, KVM starts
# but cannot boot an ordinary kernel.
if [[ -w /dev/kvm && ${NODE_DPDK_VM_KVM:-} != 0 ]] && grep -qwE 'vmx|svm' /proc/cpuinfo; then
  qemu+=(-accel kvm)
fi
# With few host CPUs, each of the guest's would spin while it waits for one that is not running.
if (($(nproc) < 4)); then qemu+=(-accel tcg,thread=single); else qemu+=(-accel tcg); fi

# share TAG FOLDER
share() {
  qemu+=(-fsdev "local,id=$1,path=${2//,/,,},security_model=none,readonly=on,multidevs=remap")
  qemu+=(-device "virtio-9p-pci,bus=pcie.0,fsdev=$1,mount_tag=$1")
}

# nic NUMBER HUB DEVICE [PLACE]: two NICs on one hub are joined as by a cable.
nic() {
  qemu+=(-netdev "hubport,id=nic$1,hubid=$2")
  qemu+=(-device "$3,netdev=nic$1,${4:-bus=pcie.0,addr=$1},mac=02:00:00:00:00:$1,romfile=")
}
virtio=virtio-net-pci,disable-legacy=on,iommu_platform=on

case $guest in
  plain)
    kernel+=' intel_iommu=on'
    qemu+=(-smp 2 -m 3G -device intel-iommu,intremap=on)
    # QEMU's e1000e would drop a frame whose buffer spans two pages that the IOMMU maps apart.
    nic 10 0 e1000
    nic 11 0 e1000
    nic 12 1 $virtio
    nic 13 1 $virtio
    # Without mergeable buffers, net_virtio can use its vector receive function.
    nic 14 2 $virtio,mrg_rxbuf=off
    nic 15 2 $virtio,mrg_rxbuf=off
    ;;
  numa)
    # Node 1 must keep a gigabyte in one piece, so it is large and the kernel's image stays out of it.
    kernel+=" $(grep -m 1 '^intel_iommu=' docs/real-nic.md) nokaslr"
    qemu+=(-smp 4,sockets=2,cores=2 -m 7G -device intel-iommu,intremap=on,aw-bits=48)
    qemu+=(-object memory-backend-ram,id=ram0,size=2G -numa node,nodeid=0,cpus=0-1,memdev=ram0)
    qemu+=(-object memory-backend-ram,id=ram1,size=5G -numa node,nodeid=1,cpus=2-3,memdev=ram1)
    qemu+=(-device pxb-pcie,id=far,bus=pcie.0,addr=18,bus_nr=0x80,numa_node=1)
    for n in 1 2; do
      qemu+=(-device "pcie-root-port,id=slot$n,bus=far,chassis=$n")
      nic 8$n $n $virtio bus=slot$n
      nic 1$((n + 1)) $n $virtio
    done
    ;;
  no-iommu)
    qemu+=(-smp 2 -m 2G)
    nic 12 1 $virtio
    nic 13 1 $virtio
    nic 14 2 $virtio,host_mtu=1450
    nic 15 2 $virtio,host_mtu=1450
    ;;
  models)
    kernel+=' intel_iommu=on'
    qemu+=(-smp 2 -m 2G -device intel-iommu,intremap=on)
    # Its virtual functions would have to fit 16 slots further on.
    nic 08 0 igb
    nic 09 1 vmxnet3
    nic 12 0 $virtio
    nic 13 1 $virtio
    ;;
  vhost)
    # The program behind each socket must be able to map the guest's memory.
    kernel+=' net.ifnames=0'
    qemu+=(-smp 1 -m 512M -object memory-backend-memfd,id=ram,size=512M,share=on -M memory-backend=ram)
    n=10
    for socket in "${@:4}"; do
      qemu+=(-chardev "socket,id=socket$n,path=${socket//,/,,}" -netdev "vhost-user,id=nic$n,chardev=socket$n")
      qemu+=(-device "virtio-net-pci,netdev=nic$n,addr=$n,mac=02:00:00:00:00:$n,speed=10000,duplex=full,romfile=")
      n=$((n + 1))
    done
    ;;
esac
share host /
share project "$PWD"
share run "$run"

# The guest pulls and plugs its cables through its third serial port. Only that reaches the monitor,
# which could also run commands on the host.
mkfifo "$private"/monitor.{in,out}
relay_cables() {
  echo '{"execute":"qmp_capabilities"}'
  sed -unE 's/^(nic[0-9]{2}) (true|false)\r?$/{"execute":"set_link","arguments":{"name":"\1","up":\2}}/p'
}
exec 7<>"$private/monitor.in"
exec 8> >(relay_cables >&7)
qemu+=(-append "$kernel" -qmp "pipe:$private/monitor" -pidfile "$private/pid")
qemu+=(-serial stdio -serial "file:$private/status" -serial file:/dev/fd/8)

limit=${NODE_DPDK_VM_TIMEOUT:-1800}
result=0
timeout --foreground --kill-after=10 "$limit" "${qemu[@]}" </dev/null \
  2> >(grep -v 'is not connected to host network' >&2) || result=$?

if ((result == 124 || result == 137)); then
  say "the guest was stopped after $limit seconds; raise NODE_DPDK_VM_TIMEOUT if it was only slow"
  exit 124
fi
status=$(tr -dc 0-9 2>/dev/null <"$private/status" || true)
[[ -n $status ]] || { say "the guest ended without a result" && exit 1; }
exit "$status"
