"""The two edges of one window of a horizon mask, as margins that the NLP can hold.

An edge is the straight stretch of the mask at which the craft appears or disappears, carried on
past its ends. Where that line would wrongly cut the window, or wrongly open beyond it, a gate
across the track takes over. So the margin is exact near the edge, positive along the whole window,
and negative beyond.
"""

import math
from collections.abc import Sequence

import numpy as np

from nlpmiom.astro.algebra import (
    Array,
    Value,
    Vector,
    arctan,
    cross,
    dot,
    maximum,
    minimum,
    sqrt,
    unit,
)
from nlpmiom.visibility.horizon import Horizon
from nlpmiom.visibility.observer import Locate
from nlpmiom.visibility.spans import sampled_spans
from nlpmiom.visibility.station import StationObserver

# An edge's parameters are the level directions towards it and to the right of it, the mask's
# elevation and slope there, the direction into the window, and where along that the two gates are.
EDGE_SIZE, ELEVATION_AT = 13, 6
_FAR = 10.0  # a gate so far away never acts
NO_EDGE = np.array([1.0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, -1, -_FAR])

_GATE_SHARE = 0.8  # of the way to where the line would mislead
_LEAST_AHEAD = 0.1  # the line is carried on to 84 degrees of azimuth from the edge
_LEAST_CHORD_S = 1.0


def edge_margin(edge: Sequence[Value] | Array, sight: Vector, scale_km: Value) -> Value:
    """Return the margin of a line of sight, in the station's axes, from one edge."""
    along, (inner, outer) = dot(edge[8:11], sight), edge[11:]
    return minimum(maximum(_above_line(edge, sight, scale_km), along - inner), along - outer)


def _above_line(edge: Sequence[Value] | Array, sight: Vector, scale_km: Value) -> Value:
    towards, right, least, slope = edge[:3], edge[3:6], edge[ELEVATION_AT], edge[ELEVATION_AT + 1]
    x, y, z = dot(sight, towards), dot(sight, right), dot(sight, cross(right, towards))
    level, distance = sqrt(x * x + y * y + 1e-12), sqrt(dot(sight, sight))
    elevation = 2 * arctan(z / (distance + level))
    azimuth = arctan(y / maximum(x, _LEAST_AHEAD * level))
    return (elevation - least - slope * azimuth) / sqrt(1 + slope * slope) * distance / scale_km


def window_edges(
    station: StationObserver, horizon: Horizon, locate: Locate, times_s: Array, near_s: float
) -> list[Array]:
    """Return the rising and the setting edge of the window that is nearest to a time.

    `times_s` sample the track, and include those at which it passes the mask's points.
    """

    def sight(at_s: Value) -> tuple[Array, Array]:
        return station.true_sight(at_s, locate(at_s))

    def line(at_s: float) -> Array:
        azimuth, _ = station.angles(sight(at_s)[0])
        c, s = math.cos(azimuth), math.sin(azimuth)
        east, north, _ = station.axes
        towards, right = c * north + s * east, c * east - s * north
        return np.array([*towards, *right, *horizon.at(azimuth), 0, 0, 0, _FAR, -_FAR])

    def gated(edge_s: float, other_s: float, way: int) -> Array:
        edge, (origin, scale_km) = line(edge_s), sight(edge_s)
        chord = sight(edge_s + way * max(abs(other_s - edge_s), _LEAST_CHORD_S))[0] - origin
        edge[8:11] = inward = unit(chord) / scale_km
        along, above = inward @ sights[:, ::way], _above_line(edge, sights, scales_km)[::way]
        since_s = way * (times_s[::way] - edge_s)
        inside, outside = (since_s >= 0) & (since_s <= abs(other_s - edge_s)), since_s < 0
        # The samples on each side of the edge are on its line, which places it more exactly.
        k = max(int(outside.sum()), 1)
        at = np.interp(0.0, above[k - 1 : k + 1], along[k - 1 : k + 1])
        edge[11] = at + _gate(along[inside] - at, above[inside])
        edge[12] = at - _gate(at - along[outside][::-1], -above[outside][::-1])
        return edge

    def closed(end: int, best: int) -> Array:
        edge = line((times_s[end] + times_s[best]) / 2)
        edge[8:11] = inward = unit(sights[:, best] - sights[:, end]) / scales_km[best]
        edge[11:] = inward @ sights[:, end] + np.array([_FAR, 0.0])
        return edge

    sights, scales_km = sight(times_s)
    azimuths, elevations = station.angles(sights)
    heights = elevations - horizon.at(azimuths)[0]
    windows = sampled_spans(times_s, heights)
    if not windows:  # the pass may yet open, where it comes nearest to doing so
        best = int(np.clip(np.argmax(heights), 1, len(times_s) - 2))
        return [closed(best - 1, best), closed(best + 1, best)]
    first, last = min(windows, key=lambda span: max(span.first - near_s, near_s - span.last))
    return [
        gated(first, last, 1) if first > times_s[0] else NO_EDGE,
        gated(last, first, -1) if last < times_s[-1] else NO_EDGE,
    ]


def _gate(along: Array, above: Array) -> float:
    """Return how far from an edge to put a gate, given samples that lead away from the edge.

    It takes over before the line's margin turns back, which would lead the solver astray.
    """
    turns = np.flatnonzero(np.diff(above) < 0)
    if not turns.size:
        return _FAR
    return _GATE_SHARE * max(float(along[turns[0]] - above[turns[0]]), 0.0)
