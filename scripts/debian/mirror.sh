#!/usr/bin/env bash
# Prints Debian's main archive as apt knows it, as opposed to the security and third-party ones.
apt-get indextargets --format '$(REPO_URI)' \
  'Origin: Debian' 'Label: Debian' 'Component: main' 'Created-By: Packages' | sed -n 1p
