#!/usr/bin/env bash
# Compiles the examples of the released commit against today's declarations, and runs its tests of
# the public API on today's build. test/released.config.js chooses them.
# Usage: test-released.sh [--all] [JEST ARGUMENT]...   (--all adds the slower half)
set -euo pipefail
cd "$(dirname "$0")/.."

released=$(node -p 'require("./package.json").config.released')

say() { echo "node-dpdk: $*" >&2; }

if ! git cat-file -e "$released^{commit}" 2>/dev/null; then
  if [[ $(git rev-parse --is-shallow-repository 2>/dev/null) == true ]]; then
    say "this clone is shallow, and lacks the released commit $released; run: git fetch --unshallow"
  else
    say "this needs a git clone whose history has the released commit $released"
  fi
  exit 1
fi
if [[ ${1:-} == --all ]]; then export NODE_DPDK_RELEASED_ALL=1 && shift; fi
bash scripts/setup.sh test system

# The released tree, with today's package in place of its sources, and without a script whose tools
# are not installed.
copy=.cache/released
rm -rf $copy
mkdir -p $copy/{build/Release,.cache}
git archive $released -- . ':!lib' ':!native' ':!scripts/api-report.ts' | tar -x -C $copy
cp -r dist $copy
cp build/Release/node_dpdk.node $copy/build/Release
find .cache -maxdepth 1 -type f -exec ln -sr -t $copy/.cache {} +
ln -sr node_modules $copy
# Its commands, such as `npm start`, stay, and build nothing.
node -e 'const { scripts } = require(process.argv[1]);
  fs.writeFileSync(process.argv[1], JSON.stringify({ ...require("./package.json"), scripts }))' \
  "$PWD/$copy/package.json"
: >$copy/scripts/setup.sh

say "compiling the examples of $released"
npx tsc -p $copy
config=$PWD/test/released.config.js
cd $copy
exec node node_modules/jest/bin/jest.js --config "$config" "$@"
