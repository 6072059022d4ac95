#!/usr/bin/env bash
# Runs every tier of the tests on a copy of the package whose addon is built with AddressSanitizer
# and UBSan. With --build it only builds the copy.
# Usage: test-sanitized.sh --build | [JEST ARGUMENT]...
set -euo pipefail
cd "$(dirname "$0")/.."
bash scripts/setup.sh test system sanitized

copy=$PWD/.cache/sanitized
mkdir -p "$copy"/.cache
# The JavaScript is the same, so it is not compiled again.
rsync --archive --delete --include=/dist/ --include=/out/ --include=/out/{examples,scripts}/ \
  --exclude='/out/*' --exclude=/.git --exclude=/node_modules --exclude-from=.gitignore . "$copy"
find .cache -maxdepth 1 -type f -exec ln -sfr -t "$copy/.cache" {} +
ln -sfn "$PWD/node_modules" "$copy/node_modules"
cd "$copy"

# DPDK's inline functions read unaligned words, as x86 allows. The check of vtables opens a pipe, and
# so cries wolf in the tests that use up all descriptors.
flags='-fsanitize=address,undefined -fno-sanitize=alignment,vptr -fno-omit-frame-pointer -O1 -g1'
NODE_DPDK_FLAGS=$flags bash scripts/setup.sh test system
addon=build/Release/node_dpdk.node
if ! grep -q __ubsan_handle_ $addon; then
  echo "node-dpdk: the C++ was built without sanitizers; remove $copy and try again" >&2
  exit 1
fi

[[ ${1:-} != --build ]] || exit 0

# The runtime must load before all else. LD_PRELOAD would also reach ip, tshark and BIRD.
runtime=$(readelf -d $addon | grep -o 'libasan[.a-z0-9]*')
mkdir -p .cache/bin
patchelf --add-needed "$runtime" --output .cache/bin/node "$(node -p process.execPath)"

# Reports go to files, so that one from a child that a test expects to fail is seen too.
reports=$(mktemp -d)
trap 'rm -rf "$reports"' EXIT
chmod 1777 "$reports"
status=0
# V8 and DPDK free little at exit. The tests check for leaked mbufs themselves. One of them
# has the doctor load an addon that is cut short, which is a SIGBUS.
ASAN_OPTIONS=log_path=$reports/asan:detect_leaks=0:handle_sigbus=0:allocator_may_return_null=1:malloc_context_size=8:quarantine_size_mb=64 \
  UBSAN_OPTIONS=log_path=$reports/ubsan:print_stacktrace=1 \
  PATH=$copy/.cache/bin:$PATH \
  node node_modules/jest/bin/jest.js "$@" || status=$?
if grep -rqE 'ERROR|runtime error' "$reports"; then
  tail -v -n +1 "$reports"/* >&2
  exit 1
fi
exit $status
