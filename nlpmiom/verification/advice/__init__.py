"""Warnings and figures that advise the reader of a plan, and reject none."""
