"""A flight with no burns as an OEM or as CSV."""

import math

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.conics.elements import elements_from_state
from nlpmiom.astro.orientation.timescales import utc_labels
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.errors import InputError
from nlpmiom.model.problem import Problem
from nlpmiom.reports.spreadsheet import csv_text

EXTENSIONS = (".oem", ".csv")
MAX_ROWS = 500_000

_COLUMNS = ("time_s", "utc", "x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
_ROUND_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400)
_STEP_RAD = 0.08  # at most, at the periapsis, which gives 60 s in low orbit
_FEWEST_STEPS = 7  # so that an OEM can be interpolated
_SHORTEST_STEP = 0.01  # the last step, as a share of the others


def even_times_s(path: Trajectory, end_s: float, step_s: float | None) -> Array:
    """Return times from zero to `end_s`. The default step is round, and fit to interpolate."""
    if step_s is None:
        mu = path.forces.body.mu_km3_s2
        orbit = elements_from_state(mu, path.states(0.0))
        fine_s = _STEP_RAD * orbit.periapsis_km**2 / math.sqrt(mu * orbit.semi_latus_km)
        fine_s = min(fine_s, end_s / _FEWEST_STEPS)
        step_s = max((step for step in _ROUND_STEPS_S if step <= fine_s), default=fine_s)
    if end_s > MAX_ROWS * step_s:
        raise InputError(f"of {step_s:g} s gives more than {MAX_ROWS:,} states", "--step")
    count = max(math.ceil(end_s / step_s - _SHORTEST_STEP), 1)
    # Rounded as the dates are, so that each state is the one at its date.
    return np.unique(np.r_[step_s * np.arange(count), end_s].round(6))


def states_csv(problem: Problem, times_s: Array, states: Array) -> str:
    """Return CSV with a row for each of the states (6, n), in the problem's axes."""
    dates: list[str | None] = [None] * len(times_s)
    if problem.epoch:
        dates = [f"{label}Z" for label in utc_labels(problem.epoch, times_s, 6)]
    rows = zip(times_s.tolist(), dates, *states.tolist(), strict=True)
    return csv_text(_COLUMNS, (dict(zip(_COLUMNS, row, strict=True)) for row in rows))
