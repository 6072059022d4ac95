#!/usr/bin/env bash
# Gets QEMU, and makes the guest's vmlinuz and initramfs, from Debian packages that it does not install.
# Usage: build-image.sh FOLDER
set -euo pipefail
sources=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
cd "$1"
PATH=$PATH:/usr/sbin:/sbin

say() { echo "node-dpdk: $*" >&2; }

# The guest loads these as it boots.
modules=(virtio_pci 9pnet_virtio 9p overlay autofs4 vfio_iommu_type1 vfio-pci e1000 virtio_net
  tun cls_flower sch_multiq sch_ingress act_gact act_skbedit)

unpack_packages() {
  local kernel package
  kernel=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image-/ { print $2; exit }')
  say "downloading ${kernel:-a kernel} and busybox-static for the guest"
  rm -rf partial && mkdir partial
  # Run as root, apt would warn that its own user cannot write here.
  (cd partial && apt-get download -qq -o APT::Sandbox::User=root "$kernel" busybox-static) || {
    say "the download failed; run apt-get update, and try again"
    exit 1
  }
  dpkg-deb --field partial/linux-image-*.deb Version >partial/version
  for package in partial/*.deb; do
    dpkg-deb --extract "$package" partial && rm "$package"
  done
  # Debian 13 has these under /usr.
  [[ -e partial/lib/modules ]] || ln -s usr/lib partial/lib
  [[ -e partial/bin ]] || ln -s usr/bin partial/bin
  depmod --basedir partial "$(ls partial/lib/modules)"
  mv partial packages
}

build_initramfs() {
  local file name
  rm -rf tree && mkdir -p tree/{bin,modules,host}
  cp packages/bin/busybox tree/bin/
  install -m 755 "$sources/init.sh" tree/init
  modprobe --config /dev/null --dirname "$PWD/packages" --set-version "$(ls packages/lib/modules)" \
    --show-depends --all "${modules[@]}" | sed -n 's/^insmod \(.*[^ ]\) *$/\1/p' | awk '!seen[$0]++' |
    while read -r file; do
      name=$(basename "$file" .xz)
      xz --decompress --stdout --force "$file" >"tree/modules/$name"
      echo "$name"
    done >tree/modules/order
  cp packages/boot/vmlinuz-* vmlinuz
  (cd tree && find . | cpio --quiet --create --format=newc --owner=0:0) >initramfs.partial
  mv initramfs.partial initramfs
  rm -rf tree
}

exec 9>lock
flock 9
[[ -d qemu ]] || bash "$sources/unpack-qemu.sh" qemu
[[ -e packages/version ]] || { rm -rf packages vfio && unpack_packages; }
[[ -d vfio ]] || bash "$sources/build-vfio.sh" "$(ls packages/lib/modules)" "$(<packages/version)" vfio
if [[ ! -e initramfs || -n $(find "$sources" packages -maxdepth 1 -newer initramfs) ]]; then
  build_initramfs
fi
