"""Types and lines of the second build, read from what binutils print."""
