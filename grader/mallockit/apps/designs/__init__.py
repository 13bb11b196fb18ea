"""The classic designs, measured side by side. See docs/designs.md."""
