#!/usr/bin/env bash
# Puts the headers that a DPDK driver needs in .cache/driver-headers/VERSION. No binary package has
# them, so they come from Debian's source package. It needs no root, and leaves apt's own state alone.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=$PWD/.cache/driver-headers/$(pkg-config --modversion libdpdk)
[[ ! -d $folder ]] || exit 0
echo "node-dpdk: fetching DPDK's driver headers from Debian's source package into .cache/" >&2
read -r source version < <(dpkg-query -W -f '${source:Package} ${source:Version}\n' libdpdk-dev)

mkdir -p "${folder%/*}"
work=$(mktemp -d "$folder.XXXXXX")
trap 'rm -rf "$work"' EXIT
mkdir -p "$work"/{parts,lists/partial,cache,tree,headers}

# The configured sources, each turned from binary packages to source packages.
list='' parts=''
eval "$(apt-config shell list Dir::Etc::SourceList/f parts Dir::Etc::SourceParts/d)"
for file in "$list" "$parts"*.list; do
  [[ ! -f $file ]] || sed -nE 's/^\s*deb\s/deb-src /p' "$file"
done >"$work/sources.list"
for file in "$parts"*.sources; do
  [[ ! -f $file ]] || sed -E 's/^Types:.*/Types: deb-src/I' "$file" >"$work/parts/${file##*/}"
done

apt=(apt-get -qq -o "Dir::Etc::SourceList=$work/sources.list" -o "Dir::Etc::SourceParts=$work/parts"
  -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work/cache" -o "APT::Sandbox::User=$(id -un)")
# The hooks of an update are meant for the machine's own lists.
printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke Post-Invoke-Success >"$work/apt.conf"
cd "$work"
# A source that has no source packages does no harm.
"${apt[@]}" -c apt.conf update || true
# The archive keeps only its latest update, and those of one stable series share their ABI.
series=$(grep -oE '[0-9]+\.[0-9]+' <<<"$version" | head -1)
"${apt[@]}" source --download-only "$source=$version" ||
  "${apt[@]}" source --download-only "$source"
tar -xf "${source}_$series"*.orig.tar.?z -C tree --strip-components=1 --wildcards \
  '*/lib/ethdev/*_driver.h' '*/lib/ethdev/ethdev_vdev.h' '*/lib/eal/include/*_driver.h' \
  '*/drivers/bus/vdev/bus_vdev_driver.h'
find tree -name '*.h' -exec mv -t headers {} +
mv -T headers "$folder"
