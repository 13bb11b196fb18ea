"""Turns data into output. Nothing here runs anything.

A view (view.py) lays its data out as a document (document.py), a writer
(writers/) turns the document into text, and formats.py picks the writer.
"""
