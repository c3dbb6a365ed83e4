"""Gravity fields and space weather, read from files and recorded in a problem."""
