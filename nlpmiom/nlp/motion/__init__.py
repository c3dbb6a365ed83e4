"""Coasts and burns, on numbers and in the NLP: by mean elements, or integrated."""
