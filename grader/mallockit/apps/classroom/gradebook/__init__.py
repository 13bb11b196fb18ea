"""Marks, totals, and the roster that goes back to the site."""
