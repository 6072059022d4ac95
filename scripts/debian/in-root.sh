#!/usr/bin/env bash
# Runs a command on a copy of the work tree in a minimal Debian root, which is kept in FOLDER between
# runs unless --fresh is given. There, .cache/exchange is /exchange.
# Usage: in-root.sh [--fresh] FOLDER bookworm|trixie COMMAND...
set -euo pipefail
cd "$(dirname "$0")/../.."

say() { echo "node-dpdk: $*" >&2; }

# Writes the host's network settings into a folder that the root will see as /run/host.
gather_settings() {
  local folder=$1 file name
  for file in /etc/ssl/certs/ca-certificates.crt "${SSL_CERT_FILE:-}" "${NODE_EXTRA_CA_CERTS:-}" \
    "$(npm config get cafile)"; do
    if [[ -f $file ]]; then cat "$file" && echo; fi
  done >"$folder/ca.crt"

  {
    apt-config dump | grep -iE '^Acquire::(https?::|Check-|Force|Retries)' || true
    echo 'Acquire::https::CaInfo "/run/host/ca.crt";'
  } >"$folder/apt.conf"

  # The rest of npm's settings, such as prefix and nodedir, describe the host's Node.js.
  local keys='(@[^:]+:)?registry|(https[-_]|no)?proxy|strict[-_]ssl'
  for file in "$(npm config get globalconfig)" "$(npm config get userconfig)"; do
    grep -sE "^\s*($keys|//[^=]+)\s*=" "$file" || true
  done >"$folder/npmrc"

  for name in $(compgen -e | grep -ixE "CI|TERM|(NO|FORCE)_COLOR|(https?|no)_proxy|npm_config_($keys)"); do
    printf 'export %s=%q\n' "$name" "${!name}"
  done >"$folder/environment"
}

# Tracked and untracked files that git does not ignore, less those that were deleted.
gather_tree() {
  local file
  git ls-files -z --cached --others --exclude-standard --deduplicate |
    while IFS= read -rd '' file; do
      if [[ -e $file || -L $file ]]; then printf '%s\0' "$file"; fi
    done | rsync --archive --from0 --files-from=- . "$1"
}

bootstrap() {
  local root=$1 suite=$2 mirror=$3 apt_http='' apt_https=''
  say "making a Debian $suite root in $root"
  rm -rf --one-file-system "$root"
  # debootstrap downloads with wget, which knows nothing of apt's settings.
  eval "$(apt-config shell apt_http Acquire::http::Proxy apt_https Acquire::https::Proxy)"
  http_proxy=${apt_http:-${http_proxy:-}} https_proxy=${apt_https:-${https_proxy:-}} \
    unshare --mount debootstrap --variant=minbase "$suite" "$root" "$mirror" >"$root.log" 2>&1 || {
    tail "$root.log" >&2
    say "debootstrap failed; see $root.log"
    exit 1
  }
  # Packages must not start services here.
  printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
  chmod +x "$root/usr/sbin/policy-rc.d"
  touch "$root/.complete"
}

# Unlike chroot, this leaves `ip netns` and user namespaces working, and the host's files gone.
enter() {
  local root=$1 settings=$2
  mount --bind "$root" "$root"
  mount --mkdir --bind .cache/exchange "$root/exchange"
  cd "$root"
  mount -t proc proc proc
  mount --rbind /sys sys
  mount --rbind /dev dev
  mount -t tmpfs -o mode=755 tmpfs run
  mount -t tmpfs tmpfs tmp
  # The settings may hold a registry's token, so they stay in memory.
  cp -r "$settings" run/host
  chmod 600 run/host/{npmrc,environment}
  ln -sf /run/host/apt.conf etc/apt/apt.conf.d/99host
  cp --remove-destination /etc/resolv.conf /etc/hosts etc/
  pivot_root . .
  hash -r
  umount --lazy .
  cd /
}

# The first process of new mount and PID namespaces: all that it mounts or starts ends with it.
run_in_root() {
  local cache=$1 staged=$2 mirror=$3 fresh=$4 suite=$5 root=$1/root
  shift 5
  umask 022
  source "$staged/settings/environment"
  export HOME=/root LANG=C.UTF-8

  exec 9>"$cache/lock"
  flock --nonblock 9 || { say "waiting for another run in $cache" && flock 9; }
  [[ -e $root/.complete && -z $fresh ]] || bootstrap "$root" "$suite" "$mirror"

  # A file keeps its time in the root until its content changes, so builds are incremental even
  # when an older file comes back. What git ignores there, the builds included, is left alone.
  rsync --recursive --links --executability --checksum --delete \
    --filter='merge,-r .gitignore' "$staged/tree/" "$root/node-dpdk"

  enter "$root" "$staged/settings"
  export NODE_EXTRA_CA_CERTS=/run/host/ca.crt npm_config_userconfig=/run/host/npmrc
  # An interrupted run may have left packages half installed, which would block apt.
  DEBIAN_FRONTEND=noninteractive dpkg --configure --pending

  cd /node-dpdk
  "$@" 9>&-
}

main() {
  bash scripts/setup.sh debian13
  local cache mirror fresh='' as_root=()
  if [[ $1 == --fresh ]]; then fresh=yes && shift; fi
  cache=$(realpath -m "$1")
  shift
  mkdir -p "$cache" .cache/exchange

  if ((EUID != 0)); then
    command -v sudo >/dev/null || { say "this needs root, and there is no sudo" && exit 1; }
    say "using sudo to make and enter the Debian root in $cache"
    as_root=(sudo)
  fi
  [[ -n $(bash scripts/debian/mirror.sh) ]] || "${as_root[@]}" apt-get update -qq
  mirror=$(bash scripts/debian/mirror.sh)
  [[ -n $mirror ]] || { say "apt has no Debian mirror among its sources" && exit 1; }

  staged=$(mktemp -d)
  trap 'rm -rf "$staged"' EXIT
  mkdir "$staged/settings"
  gather_settings "$staged/settings"
  gather_tree "$staged/tree"

  "${as_root[@]}" env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin \
    unshare --mount --propagation private --pid --kill-child \
    bash scripts/debian/in-root.sh --in-namespaces "$cache" "$staged" "$mirror" "$fresh" "$@"
}

if [[ ${1:-} == --in-namespaces ]]; then
  run_in_root "${@:2}"
else
  main "$@"
fi
