"""The moves that go from orbit to orbit by geometry alone, and leave the windows to placing."""

import math
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, cross, dot
from nlpmiom.astro.conics.point import Point, from_hodograph, hodograph
from nlpmiom.astro.conics.quaternion import axes
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.moves.request import Request
from nlpmiom.solvers.search.placing import BurnGuess

_NO_GUIDE = 1e-3  # an eccentricity or a tilt under this has no line that is worth burning on
_STRAY = 0.25  # of the total impulse: how far a blended conic strays from the straight way
_MOST_ECCENTRIC = 0.95  # of a blended conic, so that every coast exists


class _Unfolded(NamedTuple):
    """The final orbit turned into the initial plane, about the line where the two planes meet."""

    final: Point
    node: float  # the theta of that line
    tilt: float  # the angle between the planes


def apsidal(request: Request) -> Candidate | None:
    """Propose Hohmann's or the bi-elliptic transfer, along a line of apses or of nodes."""
    scaled, rng, start = request.scaled, request.rng, request.scaled.start
    final, node, tilt = _unfolded(scaled, rng)
    lines = [math.atan2(point.g, point.f) for point in (start, final) if point.e2 > _NO_GUIDE**2]
    lines += [node, node] * (tilt > _NO_GUIDE)
    line = rng.choice(lines) + math.pi * rng.integers(2) if lines else start.theta
    theta = start.theta + (line - start.theta) % TURN + math.pi * np.arange(min(request.burns, 3))
    radii = [start._replace(theta=theta[0]).radius, final._replace(theta=theta[-1]).radius]
    if len(theta) == 3:
        power = 1 - rng.random() ** 2  # just under the ceiling is often the best place
        radii.insert(1, max(radii) * (scaled.limits.ceiling / max(radii)) ** power)
    shares = np.square(radii[-len(theta) :])  # turning is cheap far out
    tilts = tilt * shares / shares.sum() * np.cos(theta - node)
    guesses = []
    for k, angle in enumerate(theta[:-1]):
        e = (radii[k + 1] - radii[k]) / (radii[k + 1] + radii[k])
        conic = radii[k] * (1 + e), e * math.cos(angle), e * math.sin(angle)
        guesses.append(BurnGuess(angle, conic, tilts[k]))
    guesses.append(BurnGuess(theta[-1], final.conic, tilts[-1]))
    if scaled.limits.timed and scaled.observers:
        delay = math.floor(rng.random() ** 2 * request.turns)  # more often early than late
        guesses = [guess.later(delay) for guess in guesses]
    return request.complete(guesses)


def blend(request: Request) -> Candidate | None:
    """Propose random conics on the way from one orbit to the other, joined at random angles."""
    scaled, rng, burns, turns = request.scaled, request.rng, request.burns, request.turns
    needs_time = scaled.target.timed or (scaled.observers and scaled.limits.timed)
    if not needs_time:
        turns = min(turns, burns * rng.uniform(0.5, 1.2))
    fractions = np.sort(rng.random(burns))
    first = scaled.start.theta + TURN * rng.random() * scaled.limits.free_departure
    done = np.append(np.sort(rng.random(burns - 1)), 1.0)  # the share of the way after each burn
    final, node, tilt = _unfolded(scaled, rng)
    start, goal = (np.array(hodograph(point.conic)) for point in (scaled.start, final))
    stray = _STRAY * scaled.delta_v_scale / math.sqrt(final.p)
    guesses = []
    for k, theta in enumerate(first + TURN * turns * fractions):
        noise = rng.normal(size=3) * stray * (k < burns - 1)
        radius, x, y = start + done[k] * (goal - start) + noise
        turn = tilt * (done[k] - (done[k - 1] if k else 0.0)) * math.cos(theta - node)
        rounder = min(1.0, _MOST_ECCENTRIC * abs(radius) / (math.hypot(x, y) + 1e-30))
        guesses.append(BurnGuess(theta, from_hodograph(radius, rounder * x, rounder * y), turn))
    return request.complete(guesses)


def _unfolded(scaled: ScaledProblem, rng: np.random.Generator) -> _Unfolded:
    """Turn the final orbit into the initial plane. What is free or undefined is drawn at random."""
    start, final = scaled.start, scaled.final
    line = np.array(cross(start.normal, final.normal))
    tilt = math.atan2(np.linalg.norm(line), dot(start.normal, final.normal))
    if np.linalg.norm(line) < 1e-9:
        line = np.array(start.direction(rng.uniform(0, TURN)))
    node, final_node = (
        math.atan2(dot(line, y), dot(line, x)) for x, y, _ in (axes(start.frame), axes(final.frame))
    )
    periapsis = math.atan2(final.g, final.f) - final_node + node
    if not scaled.target.fixed.arg_periapsis:
        periapsis = rng.uniform(0, TURN)
    f, g = np.sqrt(final.e2) * np.array([math.cos(periapsis), math.sin(periapsis)])
    return _Unfolded(start._replace(p=final.p, f=f, g=g), node, tilt)
