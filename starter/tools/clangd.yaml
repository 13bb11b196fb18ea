# The Makefile's flags, for editors that use clangd.
CompileFlags:
  Add: [-Wall, -Wextra]
---
If:
  PathMatch: .*\.c
CompileFlags:
  Add: [-std=gnu11]
---
If:
  PathMatch: .*\.(cc|cpp|h|hpp)
CompileFlags:
  Add: [-xc++, -std=c++20]
