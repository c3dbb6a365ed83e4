"""Where a burn starts out, for the observers whose parameters hold only around it."""

import math
from functools import partial

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.conics.point import Point, table_of
from nlpmiom.astro.fitting import through_nearest
from nlpmiom.nlp.candidate import BurnNode
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.visibility.observer import Locate, Near
from nlpmiom.visibility.spans import Span

_REACH_RAD = 0.7  # of the orbit, each way, which takes in the whole of a low pass
_DEGREE, _STEP_RAD = 5, 0.15  # quintics through these follow a low orbit to a metre


def near_of(scaled: ScaledProblem, node: BurnNode) -> Near:
    """Return the surroundings of a burn or, for a stored command, of its uplink."""
    exact = bool(scaled.motion.steps_per_turn)
    return Near(node.seen * scaled.units.time_s, exact, partial(_track, scaled, node))


def _track(scaled: ScaledProblem, node: BurnNode, reach_s: float) -> tuple[Span, Locate]:
    """Return the craft's path on both sides of a burn, past all of the view that it needs."""
    before, onward, duration = node.before, node.onward, node.duration
    if node.uplink is not None:
        before = onward = scaled.motion.coasting.at_time(node.before, node.uplink)
        duration = 0.0
    leads = (condition.lead_s or 0.0 for condition in scaled.conditions)
    needed = max(leads, default=0.0) / scaled.units.time_s + duration / 2
    needed += node.tracking - scaled.limits.min_tracking
    rate = np.sqrt(before.p) / before.radius**2
    sweep = min(_REACH_RAD, rate * reach_s / scaled.units.time_s) + rate * needed
    now_s, curves, ends_s = node.seen * scaled.units.time_s, [], []
    for point, way in ((before, -1), (onward, 1)):
        times_s, positions = _samples(scaled, point, way * sweep)
        if not (np.isfinite(positions).all() and (np.diff(times_s) > 0).all()):
            return Span(now_s, now_s), np.asarray  # an open orbit that does not reach so far
        curves.append(partial(through_nearest, times_s, positions, _DEGREE))
        ends_s.append(float(times_s[0 if way < 0 else -1]))
    earlier, later = curves
    return Span(*ends_s), lambda at_s: np.where(at_s <= now_s, earlier(at_s), later(at_s))


def _samples(scaled: ScaledProblem, point: Point, sweep: float) -> tuple[Array, Array]:
    """Return times and positions (3, n), in order, from a point to an angle before or after it."""
    count = max(_DEGREE, math.ceil(abs(sweep) / _STEP_RAD) if math.isfinite(sweep) else 0)
    theta = np.sort(point.theta + np.linspace(0, sweep, count + 1))
    coasting = scaled.motion.coasting
    if coasting.steps_per_turn:  # which takes one angle at a time
        points = Point.from_table(table_of(coasting.coast(point, x) for x in theta.tolist()))
    else:
        points = coasting.coast(point, theta)
    return points.time * scaled.units.time_s, np.array(scaled.units.position_km(points))
