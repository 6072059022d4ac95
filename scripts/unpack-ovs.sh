#!/usr/bin/env bash
# Unpacks Debian's Open vSwitch into .cache/openvswitch, as the LACP partner of the system tests.
# Installing it would start its services.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=.cache/openvswitch
[[ ! -d $folder ]] || exit 0
echo "node-dpdk: unpacking Open vSwitch from Debian's packages into .cache/" >&2
rm -rf $folder.new && mkdir -p $folder.new/all
trap 'rm -rf $folder.new' EXIT
# Run as root, apt would warn that its own user cannot write here.
(cd $folder.new && apt-get download -qq -o APT::Sandbox::User=root openvswitch-common openvswitch-switch)
for package in "$folder".new/*.deb; do dpkg-deb -x "$package" $folder.new/all; done
mkdir $folder.new/kept
for name in ovs-vswitchd ovs-vsctl ovs-appctl ovsdb-server ovsdb-tool vswitch.ovsschema; do
  mv "$(find $folder.new/all -type f -name $name -print -quit)" $folder.new/kept/
done
mv $folder.new/kept $folder
