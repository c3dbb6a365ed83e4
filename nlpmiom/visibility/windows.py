"""Finding the intervals in which observers see a trajectory."""

import math
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, rotate, unit
from nlpmiom.astro.flight import Trajectory
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.plan import Window
from nlpmiom.model.setting import Setting
from nlpmiom.visibility.observer import Observer
from nlpmiom.visibility.relay import RelayObserver
from nlpmiom.visibility.sector import SectorObserver
from nlpmiom.visibility.station import StationObserver

Curve = Callable[[Array], Array]
_STEP_RAD = 0.03  # of an observer's motion between samples


@lru_cache(maxsize=16)
def observers_of(setting: Setting) -> tuple[Observer, ...]:
    problem, world = setting.problem, setting.world
    return (
        *(StationObserver(world, station) for station in problem.station),
        *(RelayObserver(world, relay) for relay in problem.relay),
        *(SectorObserver(setting.initial.node_axes, sector) for sector in problem.sector),
    )


def sample_times(path: Trajectory, start_s: float, end_s: float, rate_rad_s: float = 0.0) -> Array:
    """Times so close that neither the craft nor an observer turning at this rate goes far."""
    steps = path.steps_s
    thirds = (steps[:-1, None] + np.diff(steps)[:, None] * [0, 1 / 3, 2 / 3]).ravel()
    even = np.linspace(start_s, end_s, 5 + math.ceil((end_s - start_s) * rate_rad_s / _STEP_RAD))
    # A sample just inside each end brackets a turning point that lies next to it.
    inside = np.array([start_s, end_s]) + (even[1] - start_s) * np.array([1e-4, -1e-4])
    return np.unique(np.concatenate([even, inside, thirds[(thirds > start_s) & (thirds < end_s)]]))


def _zoom(
    curve: Curve, low: Array, high: Array, pick: Callable[[Array], Array], rounds: int
) -> Array:
    """Narrow many brackets at once: sample each, and keep the cells that `pick` names."""
    for _ in range(rounds if low.size else 0):
        grid = np.linspace(low, high, 33, axis=1)
        first, last = np.clip(pick(curve(grid)), 0, 32).astype(int)
        low, high = grid[np.arange(len(grid)), first], grid[np.arange(len(grid)), last]
    return (low + high) / 2


def with_turning_points(curve: Curve, grid: Array) -> tuple[Array, Array]:
    """The grid with the curve's peaks and troughs added, and the curve on it.

    Between two of these samples the curve is monotonic, so no grazing pass or short gap hides.
    """
    slope = np.sign(np.diff(curve(grid)))
    turns = np.flatnonzero(slope[:-1] * slope[1:] < 0)

    def around_extreme(values: Array) -> Array:
        extreme = np.argmax(values * slope[turns, None], axis=1)
        return np.array([extreme - 1, extreme + 1])

    grid = np.union1d(grid, _zoom(curve, grid[turns], grid[turns + 2], around_extreme, 4))
    return grid, curve(grid)


def positive_spans(curve: Curve, grid: Array) -> list[tuple[float, float]]:
    """The intervals of the grid's range in which the curve is not negative."""
    grid, values = with_turning_points(curve, grid)
    seen = values >= 0
    changes = np.flatnonzero(seen[:-1] != seen[1:])

    def around_change(values: Array) -> Array:
        change = np.argmax((values >= 0) != (values[:, :1] >= 0), axis=1)
        return np.array([change - 1, change])

    crossings = _zoom(curve, grid[changes], grid[changes + 1], around_change, 6)
    edges = [*grid[:1][seen[:1]], *crossings, *grid[-1:][seen[-1:]]]
    return [(float(a), float(b)) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def find_windows(
    observer: Observer,
    path: Trajectory,
    start_s: float,
    end_s: float,
    epoch: datetime | None = None,
    slack: float = 0.0,
) -> list[Window]:
    """Every window in the span, in order. `slack` widens the view by that margin."""
    grid = sample_times(path, start_s, end_s, observer.rate_rad_s)
    spans = positive_spans(lambda t: observer.margin(t, path.positions(t)) + slack, grid)
    peaks = _peaks(observer, path, grid, spans)
    return [
        Window(
            observer=observer.name,
            rise_s=rise_s,
            set_s=set_s,
            rise_utc=utc_text(epoch, rise_s),
            set_utc=utc_text(epoch, set_s),
            max_elevation_s=peak_s,
            max_elevation_deg=peak_deg,
            clipped_start=rise_s == start_s,
            clipped_end=set_s == end_s,
        )
        for (rise_s, set_s), (peak_s, peak_deg) in zip(spans, peaks, strict=True)
    ]


def _peaks(
    observer: Observer, path: Trajectory, grid: Array, spans: list[tuple[float, float]]
) -> list[tuple[float | None, float | None]]:
    """When the elevation is highest in each span, and how high."""
    if not spans or observer.elevation_deg(grid[0], path.positions(grid[0])) is None:
        return [(None, None)] * len(spans)
    times, elevations = with_turning_points(
        lambda t: np.asarray(observer.elevation_deg(t, path.positions(t))), np.union1d(grid, spans)
    )
    peaks: list[tuple[float | None, float | None]] = []
    for first, last in np.searchsorted(times, spans):
        best = first + np.argmax(elevations[first : last + 1])
        peaks.append((float(times[best]), float(elevations[best])))
    return peaks


def all_windows(setting: Setting, path: Trajectory, end_s: float) -> list[Window]:
    """Every observer's windows from time zero, in order of rise."""
    windows = [
        window
        for observer in observers_of(setting)
        for window in find_windows(observer, path, 0.0, end_s, setting.problem.epoch)
    ]
    return sorted(windows, key=lambda window: window.rise_s)


def angle_to_edge(observer: Observer, time_s: float, state: Array) -> float:
    """The angle from the craft to the far edge of the view, at its radius and time, in its plane.

    This is one burn's share of J_V. A view with no edge counts a whole turn.
    """
    normal, behind = unit(np.cross(state[:3], state[3:])), 1e-3
    spans = positive_spans(
        lambda angle: observer.margin(time_s + 0 * angle, rotate(state[:3], normal, angle)) + 1e-12,
        np.concatenate([[-behind], np.linspace(0, TURN, 181)]),
    )
    # A burn on an edge may be a rounding error outside it.
    return max(spans[0][1], 0.0) if spans and spans[0][0] < behind else 0.0
