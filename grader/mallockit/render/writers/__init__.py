"""One writer for each format. They know nothing of what a document says."""
