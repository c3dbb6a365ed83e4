"""The moves that make a parent's burns at other angles or on other revolutions."""

import numpy as np

from nlpmiom.astro.algebra import TURN
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.samples import NEAR_MISS_RAD, STEP_RAD
from nlpmiom.solvers.search.moves.request import Request
from nlpmiom.solvers.search.placing import BurnGuess, guesses_of


def shift(request: Request) -> Candidate | None:
    """Propose one burn, or all from one on, or all up to one, on other revolutions."""
    rng, timed, guesses = request.rng, request.scaled.limits.timed, guesses_of(request.parent)
    k, farthest = rng.integers(len(guesses)), max(request.turns / 2, 1) if timed else 1
    turns = rng.choice([-1, 1]) * round(farthest ** rng.random())
    moved = [range(k, k + 1), range(k, len(guesses)), range(k + 1)][rng.integers(3)]
    return request.complete([guess.later(turns * (j in moved)) for j, guess in enumerate(guesses)])


def toggle_revolution(request: Request) -> Candidate | None:
    """Propose the parent with a whole turn taken out of one coast or, if it has none, put in.

    The variant is the number of the burn before that coast, counted from zero.
    """
    guesses, k = guesses_of(request.parent), request.variant or 0
    sweep, laps = guesses[k + 1].theta - guesses[k].theta, 1
    if sweep >= TURN - NEAR_MISS_RAD:
        room, laps = max(request.shortest_sweep(guesses[k]) - (sweep - TURN), 0.0), -1
        guesses[k] = guesses[k]._replace(theta=guesses[k].theta - room)
    return request.complete([guess.later(laps * (j > k)) for j, guess in enumerate(guesses)])


def shake(request: Request) -> Candidate | None:
    """Propose the parent's burns at random angles nearby, which may be in other windows."""
    rng, guesses = request.rng, guesses_of(request.parent)
    jolts = rng.normal(size=len(guesses)) * rng.exponential()
    angles = np.sort([guess.theta for guess in guesses] + jolts)
    return request.complete([g._replace(theta=x) for g, x in zip(guesses, angles, strict=True)])


def flip(request: Request) -> Candidate | None:
    """Propose one or two of the parent's burns on the farther edge of their windows.

    Burns settle on edges, and the local solver does not cross a window to try the other one.
    """
    scaled, rng = request.scaled, request.rng
    if not scaled.observers:
        return shake(request)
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
