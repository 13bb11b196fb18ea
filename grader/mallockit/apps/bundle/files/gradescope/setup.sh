#!/usr/bin/env bash
# Gradescope runs this once, when it builds the image.
set -euo pipefail

if ! hash g++ make python3 2>/dev/null; then
  apt-get update
  DEBIAN_FRONTEND=noninteractive apt-get install -y g++ make python3
fi
sh "$(dirname "$0")/autograde" --prepare
