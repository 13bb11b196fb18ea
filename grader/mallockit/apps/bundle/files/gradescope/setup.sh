#!/usr/bin/env bash
# Gradescope runs this once, when it builds the image.
set -euo pipefail

for_32_bit=
if [[ $for_32_bit ]] || ! hash g++ make python3 2>/dev/null; then
  apt-get update
  DEBIAN_FRONTEND=noninteractive apt-get install -y g++ make python3 ${for_32_bit:+"$for_32_bit"}
fi
sh "$(dirname "$0")/autograde" --prepare
