"""The report that a student completes. See docs/report.md."""
