"""mallockit: a course kit for the first fit and best fit malloc assignment."""

__version__ = "1.0.0"
