#!/bin/sh
# Runs the checker in .mallockit/ with this course's rubric: ./mallockit --help

fail() {
  echo "mallockit: $1" >&2
  exit 2
}

[ "$(uname -s)" = Linux ] ||
  fail 'this needs Linux: WSL on Windows, a container on macOS. See ASSIGNMENT.md.'

kit=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)/.mallockit
[ -d "$kit" ] || fail "the handout's hidden folder .mallockit is missing; copy it here."

MALLOCKIT_RUBRIC=$kit/rubric.ini
MALLOCKIT_SETUP="make setup"
export MALLOCKIT_RUBRIC MALLOCKIT_SETUP

# The first python3 on PATH may not see Debian's modules.
probe='import sys, importlib.util as u
sys.exit(sys.version_info < (3, 10) or not u.find_spec("click"))'
for python in "$kit/venv/bin/python3" /usr/bin/python3 python3; do
  if "$python" -c "$probe" 2>/dev/null; then
    exec "$python" "$kit/grader/main.py" "$@"
  fi
done
fail "the checker's libraries are missing; run: make setup"
