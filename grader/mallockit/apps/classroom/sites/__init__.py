"""From a course site's download to each student's hand-in."""
