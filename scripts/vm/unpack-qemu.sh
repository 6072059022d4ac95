#!/usr/bin/env bash
# Unpacks Debian 13's QEMU with all its libraries, since Debian 12's has no igb. It installs nothing,
# and leaves the machine's apt settings and lists alone.
# Usage: unpack-qemu.sh FOLDER
set -euo pipefail
target=$(realpath -m "$1")
partial=$target.partial

say() { echo "node-dpdk: $*" >&2; }

mirror=$(bash "$(dirname "$0")/../debian/mirror.sh")
[[ -n $mirror ]] || { say "apt knows no Debian mirror; run apt-get update, and try again" && exit 1; }

rm -rf "$partial" && mkdir -p "$partial"/apt/{{lists,archives}/partial,empty}
cd "$partial/apt"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >sources.list
touch nothing
# To this apt nothing is installed. Run as root, it would warn that its own user cannot write here.
options=(
  -o "Dir::Etc::SourceList=$PWD/sources.list" -o "Dir::Etc::SourceParts=$PWD/empty"
  -o "Dir::Etc::Preferences=$PWD/nothing" -o "Dir::Etc::PreferencesParts=$PWD/empty"
  -o "Dir::State::Lists=$PWD/lists" -o "Dir::State::Status=$PWD/nothing" -o "Dir::Cache=$PWD"
  -o APT::Default-Release=trixie -o Debug::NoLocking=true -o APT::Sandbox::User=root
)

say "downloading QEMU from Debian 13"
apt-get "${options[@]}" update -qq
apt-get "${options[@]}" install -qq --download-only --no-install-recommends qemu-system-x86
for package in archives/*.deb; do dpkg-deb --extract "$package" ..; done

cd /
rm -rf "$partial/apt"
mv "$partial" "$target"
