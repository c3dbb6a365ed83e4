"""Two-body motion, and the elements that describe it."""
