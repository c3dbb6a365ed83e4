"""The paper's algorithms in plain NumPy, independent of the NLP and the search."""
