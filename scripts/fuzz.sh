#!/usr/bin/env bash
# Runs libFuzzer on the native code that reads packets and netlink messages. See test/fuzz/.
set -euo pipefail
cd "$(dirname "$0")/.."

all=(netlink routing flow nodes offloads)
usage="Usage: npm run fuzz -- [TARGET]... [--seconds N]   fuzzes each for N seconds (600)
       npm run fuzz -- [TARGET]... --seeds         runs the seeds alone, past findings among them
       npm run fuzz -- TARGET --replay FILE        runs one input
       npm run fuzz -- [TARGET]... --build         only builds them
Targets: ${all[*]}"
refuse() {
  printf 'node-dpdk: %s\n%s\n' "$1" "$usage" >&2
  exit 2
}

targets=() seconds=600 replay= seeds= only_build=
while (($#)); do
  case $1 in
    --seconds)
      # To libFuzzer, 0 means for ever.
      [[ ${2:-} =~ ^[1-9][0-9]{0,8}$ ]] || refuse "--seconds needs a whole number above 0"
      seconds=$2 && shift
      ;;
    --seeds) seeds=yes ;;
    --build) only_build=yes ;;
    --help) echo "$usage" && exit ;;
    --replay)
      replay=$(cd "${INIT_CWD:-.}" && realpath -qe -- "${2:-}") || true
      [[ -f $replay ]] || refuse "--replay needs a file, and \"${2:-}\" is none"
      shift
      ;;
    *)
      [[ $1 != *' '* && " ${all[*]} " == *" $1 "* ]] || refuse "unknown target or option: $1"
      targets+=("$1")
      ;;
  esac
  shift
done
[[ -z $replay || ${#targets[@]} == 1 ]] || refuse "--replay needs one target"
((${#targets[@]})) || targets=("${all[@]}")

bash scripts/setup.sh fuzz
cache=$PWD/.cache/fuzz
build=$cache/build-$(pkg-config --modversion libdpdk)
mkdir -p "$build" "$cache/findings"
(
  # Targets may be run side by side, and must not both build.
  flock 9
  export CCACHE_SLOPPINESS=pch_defines,time_macros
  [[ -e $build/build.ninja ]] || CXX=clang++ cmake -S test/fuzz -B "$build" -G Ninja \
    -DCMAKE_CXX_COMPILER_LAUNCHER="$(command -v ccache || true)" >/dev/null
  cmake --build "$build" --parallel "$(nproc)" --target "${targets[@]}"
) 9>"$build/.lock" >&2
[[ -z $only_build ]] || exit 0

# The routing target and netlink's seeds each make a network namespace of their own.
as_root=()
((EUID == 0)) || as_root=(unshare --map-root-user)
export PATH=$PATH:/usr/sbin:/sbin UBSAN_OPTIONS=print_stacktrace=1

[[ -z $replay ]] || exec "${as_root[@]}" "$build/${targets[0]}" -timeout=60 "$replay"

status=0
for target in "${targets[@]}"; do
  corpus=$cache/corpus/$target log=$cache/$target.log
  effort=-max_total_time=$seconds doing="fuzzing for $seconds s"
  if [[ -n $seeds ]]; then
    corpus=$cache/seeds effort=-runs=0 doing="running the seeds"
    rm -rf "$corpus"
  fi
  mkdir -p "$corpus"
  "${as_root[@]}" node test/fuzz/seeds.js "$target" "$corpus"
  echo "$target: $doing, with its log in $log"
  # Leaks are looked for once, at the end.
  if "${as_root[@]}" "$build/$target" "$corpus" "$effort" -max_len=4096 \
    -timeout=60 -detect_leaks=0 -print_funcs=0 -print_coverage=1 \
    -artifact_prefix="$cache/findings/$target-" >"$log" 2>&1; then
    echo "$target: clean $(grep -E '^#[0-9]+\s+DONE' "$log")"
    continue
  fi
  status=1
  grep -vE '^(#[0-9]|(UN)?COVERED_FUNC|  UNCOVERED_PC)' "$log" | tail -n 100
  finding=$(sed -n 's/.*Test unit written to //p' "$log")
  echo "$target: FAILED${finding:+; to see it again: npm run fuzz -- $target --replay $finding}"
done
exit $status
