"""A flight cut into the cells over which its covariance is carried."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nlpmiom.astro.algebra import Array
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.errors import InputError
from nlpmiom.model.tables.navigation import Navigation
from nlpmiom.navigation.tracking import Tracker, trackers_of
from nlpmiom.resolved import ResolvedProblem

STEP_RAD = 0.35  # the most that the craft or an observer turns in one cell
_CELLS_PER_SPAN = (12, 100)  # the fewest and the most
_CELLS_PER_LOW_ORBIT = 60  # sets the length of a tracked cell between those bounds
_GROWTH = 1.5  # from one cell to the next, where tracking has just begun


class TimedBurn(NamedTuple):
    """A burn's times, in their order, and the jump of velocity that the path makes for it."""

    uplink_s: float | None  # if it is a stored command, which no later measurement can change
    ignition_s: float
    jump_s: float  # where its errors enter: at an impulse, or at the ignition of a flown firing
    cutoff_s: float
    jump_km_s: ArrayLike


@dataclass(frozen=True, eq=False)
class Timeline:
    """A flight cut into cells. A burn's jump is a cell of no length, so its time is listed twice.

    Attributes:
        navigation: The problem's table.
        path: The flight.
        times_s: The time of each node.
        states: The state (6, n) at each node.
        commands: For each burn, the last node whose knowledge it is computed from.
        ignitions: The node at each ignition.
        burns: The node just before each jump.
        cutoffs: The first node after each burn.
        spans: When each tracker measures.
    """

    navigation: Navigation
    path: Trajectory
    times_s: Array
    states: Array
    commands: NDArray[np.intp]
    ignitions: NDArray[np.intp]
    burns: NDArray[np.intp]
    cutoffs: NDArray[np.intp]
    spans: dict[Tracker, Array]

    @property
    def delta_v_km_s(self) -> Array:
        """The jumps of velocity, of shape (n, 3). They are zero where a firing is flown."""
        return np.asarray((self.states[3:, self.burns + 1] - self.states[3:, self.burns]).T)

    @property
    def arrival(self) -> int:
        """The node just after the last burn."""
        return int(self.cutoffs[-1]) if self.cutoffs.size else 0


def timeline_of(
    resolved: ResolvedProblem, path: Trajectory, burns: Sequence[TimedBurn]
) -> Timeline:
    """Cut a flight into cells at its steps and burns, and more finely where it is tracked."""
    navigation = resolved.problem.navigation
    if navigation is None:
        raise InputError("is required: the problem has no such table", "navigation")
    marks = _ordered_times(burns, path.steps_s[-1])
    gaps_s = marks[:, [0, 0, 1, 3]].reshape(-1, 2)
    spans = {tracker: tracker.spans(path, gaps_s) for tracker in trackers_of(resolved, navigation)}
    usual_s = resolved.body.period_s(resolved.body.radius_km) / _CELLS_PER_LOW_ORBIT
    cuts = [_cuts(tracker, found, usual_s) for tracker, found in spans.items() if found.size]
    times = np.unique(np.concatenate([path.steps_s, marks.ravel(), *cuts]))
    times = np.sort(np.append(times, marks[:, 2]))
    states, jumps = path.states(times), np.flatnonzero(np.diff(times) == 0)
    for k, burn in zip(jumps, burns, strict=True):
        states[3:, k + 1] = states[3:, k] + np.asarray(burn.jump_km_s)
    commands, ignitions = np.minimum(np.searchsorted(times, marks.T[:2], "right") - 1, jumps)
    cutoffs = np.maximum(np.searchsorted(times, marks[:, 3]), jumps + 1)
    return Timeline(navigation, path, times, states, commands, ignitions, jumps, cutoffs, spans)


def _ordered_times(burns: Sequence[TimedBurn], end_s: float) -> Array:
    """Return each burn's command, ignition, jump and cutoff (n, 4), in order and on the path.

    A candidate's firings may overlap, and an uplink may be past at time zero.
    """
    jumps_s = np.array([0.0, *(burn.jump_s for burn in burns), end_s])
    rows = [
        (b.ignition_s if b.uplink_s is None else min(b.uplink_s, b.ignition_s), *b[1:4])
        for b in burns
    ]
    within = np.clip(np.reshape(rows, (-1, 4)), jumps_s[:-2, None], jumps_s[2:, None])
    return np.maximum.accumulate(within.ravel()).reshape(-1, 4)


def _cuts(tracker: Tracker, spans: Array, usual_s: float) -> Array:
    """Return cell edges in the spans: closest at each start, where the error falls fastest."""
    start, length = spans[:, :1], np.diff(spans)
    rate = tracker.observer.rate_rad_s if tracker.observer else 0.0
    cells = np.clip(length / usual_s, *_CELLS_PER_SPAN)
    cells = np.maximum(cells, length * rate / STEP_RAD)
    step = length / cells
    even = step * np.arange(2, cells.max())
    early = 2 * step / _GROWTH ** np.arange(1, 30)
    wanted = early > np.minimum(tracker.table.interval_s, step) / 3
    return np.concatenate([spans.ravel(), (start + even)[even < length], (start + early)[wanted]])
