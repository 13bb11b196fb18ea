"""One module for each command. Only the one that is called is imported."""
