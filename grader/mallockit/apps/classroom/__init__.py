"""Grading a whole class: `mallockit class`. See docs/class.md."""
