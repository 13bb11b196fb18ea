"""Readers and writers of rubrics, results and traces."""
