"""Stations, relays and sectors behind one interface, and their windows."""
