"""Scenarios, shrinking, and which check a fault is charged to."""
