"""Looks inside a failing allocator. docs/explanations.md gives the method."""
