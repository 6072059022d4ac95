#!/usr/bin/env bash
# Builds the guest kernel's VFIO modules from Debian's source, with the no-IOMMU mode that all of
# Debian's kernels leave out.
# Usage: build-vfio.sh KERNEL-RELEASE PACKAGE-VERSION FOLDER
set -euo pipefail
release=$1 version=$2 target=$(realpath -m "$3")
partial=$target.partial
series=$(cut -d . -f 1,2 <<<"$release")

say() { echo "node-dpdk: $*" >&2; }

say "building VFIO with its no-IOMMU mode from the source of Linux $release"
rm -rf "$partial" && mkdir -p "$partial/modules"
cd "$partial"
headers=linux-headers-$release
mapfile -t parts < <(apt-cache show "$headers=$version" | grep -m 1 ^Depends: |
  grep -oE 'linux-(kbuild-[^ ,]+|headers-[^ ,]+-common)')
packages=("linux-source-$series" "$headers" "${parts[@]}")
apt-get download -qq -o APT::Sandbox::User=root "${packages[@]/%/=$version}"
for package in ./*.deb; do dpkg-deb --extract "$package" .; done

tar -xf "usr/src/linux-source-$series.tar.xz" --strip-components=2 \
  "linux-source-$series/drivers/vfio"
sed -i "s| /usr/src/| $PWD/usr/src/|" "usr/src/$headers/Makefile"
make -s -j "$(nproc)" -C "usr/src/$headers" M="$PWD/vfio" KCFLAGS='-g0 -DCONFIG_VFIO_NOIOMMU=1' \
  CONFIG_DEBUG_INFO_BTF_MODULES= CONFIG_MLX5_VFIO_PCI= CONFIG_VFIO_MDEV= modules
find vfio -name '*.ko' -exec cp -t modules {} +

cd /
mv "$partial/modules" "$target"
rm -rf "$partial"
