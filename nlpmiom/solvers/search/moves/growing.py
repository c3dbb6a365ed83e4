"""The moves that add a burn to a parent. One that has enough already first gives one up."""

import numpy as np

from nlpmiom.astro.algebra import TURN
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.solvers.search.moves.request import Request
from nlpmiom.solvers.search.placing import BurnGuess, guesses_of

_INSERTED = 0.03  # of the total impulse: enough to give a new burn a direction


def split(request: Request) -> Candidate | None:
    """Propose the parent with a large burn shared between two places.

    Variant 2k splits burn k into parts that follow at once, and 2k + 1 into parts a turn apart.
    """
    guesses = _with_room(request)
    if request.variant is not None:
        k, laps = divmod(request.variant, 2)
        guesses = request.split(guesses, k, laps)
    return request.complete(guesses)


def insert(request: Request) -> Candidate | None:
    """Propose the parent with a tiny burn on a random coast, for the solver to grow."""
    scaled, rng, guesses = request.scaled, request.rng, _with_room(request)
    if not guesses:
        return None
    timed = scaled.limits.timed
    first = guesses[0].theta - TURN if scaled.limits.free_departure else scaled.start.theta
    edges = sorted([first, *(guess.theta for guess in guesses)])
    edges.append(max(edges[-1] + TURN, first + TURN * request.turns * timed))
    k = rng.integers(len(guesses) + 1)
    # A short coast may pass no fixed window, so half of the time it gets another revolution.
    laps = int(bool(scaled.observers) and not timed and rng.random() < 0.5)
    theta = rng.uniform(edges[k], edges[k + 1] + TURN * laps)
    added = BurnGuess(theta, delta_v=_INSERTED * scaled.delta_v_scale * rng.normal(size=3))
    return request.complete([*guesses[:k], added, *(guess.later(laps) for guess in guesses[k:])])


def _with_room(request: Request) -> list[BurnGuess]:
    """Return the parent's burns, less a likely small one if it has as many as are asked for."""
    guesses = guesses_of(request.parent)
    if len(guesses) >= request.burns:
        sizes = np.array([node.size for node in request.parent])
        k = int(np.argmin(sizes * request.rng.exponential(size=len(sizes))))
        dropped = guesses.pop(k)
        if guesses and k == len(guesses):  # the new last burn must reach the final orbit
            guesses[-1] = guesses[-1]._replace(conic=dropped.conic)
    return guesses
