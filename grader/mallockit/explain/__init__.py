"""From evidence to what a student reads: pictures, lines and reproductions."""
