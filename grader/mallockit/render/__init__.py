"""Results as text, Markdown, CSV, HTML and JSON. Nothing here runs anything."""
