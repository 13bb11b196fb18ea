"""Runs traces against a library, judges them and explains each failure."""
