"""Replays one trace, and shows the heap. See docs/traces.md."""
