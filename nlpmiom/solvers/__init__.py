"""The local solve and the global search."""
