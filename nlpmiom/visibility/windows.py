"""Finding the intervals in which observers see a trajectory."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, rotate, unit
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.results.window import Window
from nlpmiom.visibility.observer import Observer
from nlpmiom.visibility.spans import Span, positive_spans, sample_times, with_turning_points


def find_windows(
    observer: Observer,
    path: Trajectory,
    start_s: float,
    end_s: float,
    epoch: datetime | None = None,
    slack: float = 0.0,
) -> list[Window]:
    """Return an observer's windows between two times, in order.

    With an `epoch` they are dated in UTC. `slack` widens the view by that margin, in radians.
    """
    within = Span(start_s, end_s)
    return _described(observer, path, within, observer.spans(path, within, slack), epoch)


def windows_at(
    observers: Sequence[Observer | None],
    times_s: Sequence[float],
    path: Trajectory,
    epoch: datetime | None,
    slack: float,
    reach_s: float = 0.0,
) -> list[Window | None]:
    """Return the window of each observer that holds its time, or else the nearest within reach."""
    within = Span(*path.steps_s[[0, -1]].tolist())
    found: list[Window | None] = [None] * len(observers)
    for observer in filter(None, set(observers)):
        spans, nearest = observer.spans(path, within, slack), {}
        for k in (k for k, other in enumerate(observers) if other is observer):
            gaps_s = [max(first - times_s[k], times_s[k] - last) for first, last in spans]
            if min(gaps_s, default=math.inf) <= reach_s:
                nearest[k] = spans[np.argmin(gaps_s)]
        windows = _described(observer, path, within, list(nearest.values()), epoch)
        for k, window in zip(nearest, windows, strict=True):
            found[k] = window
    return found


def _described(
    observer: Observer, path: Trajectory, within: Span, spans: list[Span], epoch: datetime | None
) -> list[Window]:
    """Return as windows some of the spans that were found within a longer one."""
    peaks = _peaks(observer, path, sample_times(path, *within, observer.rate_rad_s), spans)
    return [
        Window(
            observer=observer.name,
            rise_s=rise_s,
            set_s=set_s,
            rise_utc=utc_text(epoch, rise_s),
            set_utc=utc_text(epoch, set_s),
            max_elevation_s=peak_s,
            max_elevation_deg=peak_deg,
            clipped_start=rise_s == within.first,
            clipped_end=set_s == within.last,
            light_time_s=observer.light_time_s(rise_s, path.positions(rise_s)),
        )
        for (rise_s, set_s), (peak_s, peak_deg) in zip(spans, peaks, strict=True)
    ]


def _peaks(
    observer: Observer, path: Trajectory, grid: Array, spans: list[Span]
) -> list[tuple[float | None, float | None]]:
    """Return when the elevation is highest in each span, and how high it is in degrees."""
    if not spans or observer.elevation_deg(grid[0], path.positions(grid[0])) is None:
        return [(None, None)] * len(spans)
    # A sample beyond each end brackets a peak that lies just inside it.
    inside = [grid[max(first - 2, 0) : last + 2] for first, last in np.searchsorted(grid, spans)]
    times, elevations = with_turning_points(
        lambda t: np.asarray(observer.elevation_deg(t, path.positions(t))),
        np.union1d(np.concatenate(inside), spans),
    )
    peaks: list[tuple[float | None, float | None]] = []
    for first, last in np.searchsorted(times, spans):
        best = first + np.argmax(elevations[first : last + 1])
        peaks.append((float(times[best]), float(elevations[best])))
    return peaks


def all_windows(
    observers: Iterable[Observer], epoch: datetime | None, path: Trajectory, end_s: float
) -> list[Window]:
    """Return every observer's windows from time zero, in order of rise."""
    windows = [w for observer in observers for w in find_windows(observer, path, 0.0, end_s, epoch)]
    return sorted(windows, key=lambda window: window.rise_s)


def angle_to_edge(observer: Observer, time_s: float, state: Array) -> float:
    """Return the angle from the craft to the far edge of the view, in radians.

    It is measured in the orbit's plane at the craft's radius and time, and is one burn's share of
    J_V. A view with no edge counts a whole turn.
    """
    normal, behind = unit(np.cross(state[:3], state[3:])), 1e-3
    spans = positive_spans(
        lambda angle: observer.margin(time_s + 0 * angle, rotate(state[:3], normal, angle)) + 1e-12,
        np.concatenate([[-behind], np.linspace(0, TURN, 181)]),
    )
    # A burn on an edge may be a rounding error outside it.
    return max(spans[0].last, 0.0) if spans and spans[0].first < behind else 0.0
