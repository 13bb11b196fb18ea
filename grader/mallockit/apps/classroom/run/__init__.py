"""Grading many hand-ins side by side, and resuming."""
