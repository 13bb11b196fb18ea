"""What people read: the summary, the class page and the feedback."""
