#!/usr/bin/env bash
# Installs what is missing and builds what is out of date. It prints to stderr only, and nothing
# when there is nothing to do.
# Usage: setup.sh [test|system|bench|debian13|fuzz|sanitized|vm]...   (each adds its lane's tools)
set -euo pipefail
cd "$(dirname "$0")/.."
exec >&2

say() { echo "node-dpdk: $*"; }

# Debian's libdpdk-dev brings every library and driver.
packages=(g++ make cmake pkgconf libdpdk-dev libpcap-dev libmnl-dev)
for lane in "$@"; do
  case $lane in
    test) packages+=(dpdk-dev python3) ;;
    system)
      packages+=(iproute2 iputils-ping traceroute iperf3 ethtool graphviz procps tcpdump tshark tmux)
      packages+=(xz-utils python3-prometheus-client)
      # For Open vSwitch.
      packages+=(libunbound8 libcap-ng0 libxdp1)
      # Installing bird2 would remove another version of BIRD, which may be in use.
      [[ -x /usr/sbin/bird ]] || packages+=(bird2)
      ;;
    bench) packages+=(iproute2 gcc dpdk-dev dpdk-doc) ;;
    debian13) packages+=(debootstrap debian-archive-keyring rsync) ;;
    fuzz) packages+=(clang libclang-rt-dev llvm ninja-build iproute2) ;;
    sanitized) packages+=(patchelf rsync) ;;
    vm)
      packages+=(debian-archive-keyring cpio kmod xz-utils iproute2 pciutils python3 systemd)
      packages+=(iputils-ping iperf3 ethtool)
      ;;
    *) say "unknown lane: $lane" && exit 2 ;;
  esac
done

install_packages() {
  if ! command -v dpkg-query >/dev/null; then
    pkg-config --exists libdpdk libpcap libmnl && return
    say "this is not Debian; install the equivalents of: ${packages[*]}"
    exit 1
  fi
  local installed missing=() as_root=() status=0
  installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "${packages[@]}" 2>/dev/null || true)
  for package in "${packages[@]}"; do
    grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      say "there is no sudo; as root, run: apt-get install ${missing[*]}"
      exit 1
    fi
    as_root=(sudo)
  fi
  say "installing Debian packages${as_root:+ with sudo}: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq || say "some package lists could not be updated; trying anyway"
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" || status=$?
  # Debian starts and enables a daemon that it installs. The tests start BIRDs of their own.
  if [[ " ${missing[*]} " == *" bird2 "* && -e /etc/init.d/bird ]]; then
    "${as_root[@]}" env PATH="$PATH:/usr/sbin:/sbin" \
      sh -c 'update-rc.d bird disable && invoke-rc.d bird stop' ||
      say "the bird service may still be on; run: systemctl disable --now bird"
  fi
  return $status
}

# Takes one program out of the first of these packages that apt knows. Installing them would start
# a service.
unpack_tool() {
  local tool=$1 package folder=.cache/unpacking
  command -v "$tool" >/dev/null || [[ -x .cache/$tool ]] && return
  for package in "${@:2}"; do
    [[ $(apt-cache show "$package" 2>/dev/null) == Package:* ]] && break
  done
  say "unpacking $tool from Debian's $package package into .cache/"
  rm -rf $folder && mkdir -p $folder
  # Run as root, apt would warn that its own user cannot write here.
  if (cd $folder && apt-get download -qq -o APT::Sandbox::User=root "$package"); then
    dpkg-deb --fsys-tarfile $folder/*.deb | tar -x -C $folder "./usr/bin/$tool"
    mv "$folder/usr/bin/$tool" .cache/
  else
    say "the tests need $tool; run apt-get update, or put it on the PATH"
  fi
  rm -rf $folder
}

# True unless the stamp exists and is newer than all the given files and folders.
outdated() {
  [[ ! -e $1 || -n $(find "${@:2}" -newer "$1" -print -quit) ]]
}

# Runs a step, and dates its stamp from before it, so that an edit made meanwhile is not missed.
step() {
  local stamp=$1 started
  started=$(date '+%F %T.%N')
  "${@:2}"
  touch -d "$started" "$stamp"
}

build_addon() {
  say "building the addon"
  local werror=${NODE_DPDK_WERROR:-OFF}
  # CMake keeps the paths of the DPDK that it first found.
  [[ $(cat build/.dpdk-version 2>/dev/null) == "$dpdk_version" ]] || rm -rf build
  npx cmake-js configure --log-level error "--CDNODE_DPDK_WERROR=$werror" >/dev/null
  npx cmake-js build --log-level error --parallel "$(nproc)"
  echo "$dpdk_version" >build/.dpdk-version
  # An addon with sanitizers does not load in a plain Node.js.
  [[ -z ${NODE_DPDK_FLAGS:-} ]] || return 0
  if [[ $werror == ON ]]; then bash scripts/boundary.sh --check; else bash scripts/boundary.sh; fi
}

build_typescript() {
  say "compiling TypeScript"
  npx tsc -p lib
  # The compiler leaves the output of a deleted file, which `npm pack` would ship.
  find dist -name '*.js' | while read -r file; do
    file=${file%.js}
    [[ -e lib/${file#dist/}.ts ]] || rm -f "$file".{js,d.ts}
  done
  npx tsc -p .
}

if ! node -e 'const [a, b] = process.versions.node.split("."); process.exit(a > 20 || (a == 20 && b >= 19) ? 0 : 1)'; then
  say "Node.js 20.19 or later is needed, and this is $(node --version); see https://nodejs.org/en/download"
  exit 1
fi

# Two programs started side by side must not both build.
exec 9<scripts/setup.sh
flock 9

install_packages
if [[ " $* " == *" test "* ]]; then
  # Debian 12 has it in dpdk-dev.
  unpack_tool dpdk-telemetry.py dpdk
fi
if [[ " $* " == *" system "* ]]; then
  unpack_tool promtool promtool prometheus
  bash scripts/unpack-ovs.sh || say "without Open vSwitch, the test of LACP against it cannot run"
  bash scripts/driver-headers.sh || say "without those headers, the tests on net_strict cannot run"
fi
if [[ " $* " == *" vm "* ]]; then
  unpack_tool dpdk-devbind.py dpdk
  unpack_tool dpdk-hugepages.py dpdk
fi
dpdk_version=$(pkg-config --modversion libdpdk)

if outdated node_modules/.package-lock.json package-lock.json; then
  say "installing npm packages"
  npm ci --include=dev --ignore-scripts --no-audit --no-fund
fi
if outdated build/.stamp native CMakeLists.txt ||
  [[ $(cat build/.dpdk-version) != "$dpdk_version" || -n ${NODE_DPDK_WERROR:-} ]]; then
  step build/.stamp build_addon
fi
if outdated dist/.stamp lib examples scripts tsconfig*.json || [[ ! -d out ]]; then
  step dist/.stamp build_typescript
fi
