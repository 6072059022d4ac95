#!/bin/busybox sh
# The guest's first process. It runs the shared command on the host's files, writes the exit status
# to the second serial port and powers off. If it fails, the kernel panics and QEMU ends.
set -e
/bin/busybox --install -s /bin
export PATH=/bin

while read -r module; do insmod "/modules/$module"; done </modules/order

share() {
  mkdir -p "$2"
  mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose "$1" "$2"
}
share host /host
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
mount -t cgroup2 cgroup2 /host/sys/fs/cgroup
mount -t devtmpfs devtmpfs /host/dev
mount -t tmpfs tmpfs /host/tmp
mount -t tmpfs -o mode=755 tmpfs /host/run
share project /host/run/project
share run /host/run/lane

# Lines end as they do on the host, whose terminal or log receives them.
stty -onlcr

status=0
env -i HOME=/tmp PATH=/run/lane:/usr/sbin:/usr/bin:/sbin:/bin \
  /bin/chroot /host /bin/bash -c 'cd /run/project && source /run/lane/command' || status=$?

echo "$status" >/host/dev/ttyS1
# Setting the terminal waits until its output has been sent.
stty onlcr
poweroff -f
