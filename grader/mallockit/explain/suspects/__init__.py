"""Chooses the suspect lines. docs/explanations.md gives the method."""
