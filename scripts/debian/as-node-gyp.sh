#!/usr/bin/env bash
# What prebuildify runs in place of node-gyp, whose arguments mean nothing to cmake-js.
set -euo pipefail
npx cmake-js build --log-level error --parallel "$(nproc)"
# prebuildify takes the addon away, so the next set-up must link it again.
rm -f build/.stamp
