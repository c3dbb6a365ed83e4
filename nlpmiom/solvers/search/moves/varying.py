"""The moves that vary a parent: they split a burn, or move burns to other turns or edges."""

import numpy as np

from nlpmiom.astro.algebra import TURN
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.samples import STEP_RAD
from nlpmiom.solvers.search.moves.request import Request
from nlpmiom.solvers.search.placing import BurnGuess, guesses_of


def split(request: Request) -> Candidate | None:
    """Propose the parent with a large burn split. If it has enough burns, a small one goes."""
    guesses = guesses_of(request.parent)
    if len(guesses) >= request.burns:
        sizes = np.array([node.size for node in request.parent])
        k = int(np.argmin(sizes * request.rng.exponential(size=len(sizes))))
        dropped = guesses.pop(k)
        if guesses and k == len(guesses):  # the new last burn must reach the final orbit
            guesses[-1] = guesses[-1]._replace(conic=dropped.conic)
    return request.complete(guesses)


def shift(request: Request) -> Candidate | None:
    """Propose one burn, or all from one on, or all up to one, on other revolutions."""
    rng, timed, guesses = request.rng, request.scaled.limits.timed, guesses_of(request.parent)
    k, farthest = rng.integers(len(guesses)), max(request.turns / 2, 1) if timed else 1
    turns = rng.choice([-1, 1]) * round(farthest ** rng.random())
    moved = [range(k, k + 1), range(k, len(guesses)), range(k + 1)][rng.integers(3)]
    return request.complete([guess.later(turns * (j in moved)) for j, guess in enumerate(guesses)])


def flip(request: Request) -> Candidate | None:
    """Propose one or two of the parent's burns on the farther edge of their windows.

    Burns settle on edges, and the local solver does not cross a window to try the other one.
    """
    scaled, rng = request.scaled, request.rng
    if not scaled.observers:
        return shift(request)
    path, guesses = CandidatePath(scaled, request.parent), guesses_of(request.parent)
    for k in rng.choice(len(guesses), rng.choice([1, 1, 2])):
        theta = guesses[k].theta
        if windows := path.windows(theta - TURN / 2, theta + TURN / 2):
            own = min(windows, key=lambda window: max(window.first - theta, theta - window.last))
            farther = own.first if abs(own.first - theta) >= abs(own.last - theta) else own.last
            guesses[k] = guesses[k]._replace(theta=farther)
    return request.complete(guesses if scaled.limits.timed else _in_order(guesses, rng))


def _in_order(guesses: list[BurnGuess], rng: np.random.Generator) -> list[BurnGuess]:
    """Return the guesses at the same places in the orbit, each within a turn after the last."""
    ordered = guesses[:1]
    for guess in guesses[1:]:
        # The offset keeps a rounding error behind the last burn from costing a revolution.
        ahead = (guess.theta - ordered[-1].theta + 1e-3) % TURN - 1e-3
        laps = int(ahead < STEP_RAD and rng.random() < 0.5)
        ordered.append(guess._replace(theta=ordered[-1].theta + ahead).later(laps))
    return ordered
