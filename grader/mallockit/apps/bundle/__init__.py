"""Autograders for grading platforms. See docs/autograders.md."""
