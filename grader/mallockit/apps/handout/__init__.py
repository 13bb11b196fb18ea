"""What students receive. See docs/handout.md."""
