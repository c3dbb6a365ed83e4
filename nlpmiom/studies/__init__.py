"""Cross-check and sweeps."""
