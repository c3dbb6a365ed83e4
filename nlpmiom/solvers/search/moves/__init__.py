"""The moves, each of which proposes a candidate for the local solver to start from.

A move is a module-level function that takes a `Request` and returns a candidate with the requested
number of burns, or None. It draws only from the request's generator. To add one, write it in this
folder and list it in `stage.MOVES`.
"""
