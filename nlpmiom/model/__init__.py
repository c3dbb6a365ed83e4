"""Problem and Plan: frozen, validated, plain data."""
