"""The state that one segment of an ephemeris gives at a date, by interpolation.

States are interpolated in the segment's own frame and never across its ends, where a manoeuvre
may lie. Accelerations, which a file may give, are not needed.
"""

import math
from bisect import bisect_right
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.conics.elements import Elements, state_from_elements
from nlpmiom.astro.conics.kepler import true_anomaly
from nlpmiom.astro.orientation.timescales import Instant
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.files.orbits.carrying import Carried, Flight, carried_text, checked_orbit, coasted
from nlpmiom.files.orbits.frames import TURNING_FRAMES, frame_notes, frame_of, to_problem_axes
from nlpmiom.files.orbits.records import STATE_KEYS, Record, Row
from nlpmiom.model.table import shown

GOOD_KM = 0.1  # an interpolation whose estimated error is larger gets a warning
USELESS_KM = 10.0  # beyond this, a coast from the nearest state is the better guess
MAX_DEGREE = 15  # a higher one only amplifies the rounding of the file's numbers
_DEFAULT_DEGREE = 7
# Between states closer than this, Lagrange's error is under a centimetre in low orbit. It is then
# the better method, as Hermite's turns the rounding of positions into errors of velocity.
_DENSE_RAD = 0.15
_SAME_TIME_S = 5e-7


class _Method(NamedTuple):
    hermite: bool
    degree: int

    @property
    def points(self) -> int:
        return max(self.degree // 2 + 1, 2) if self.hermite else self.degree + 1


def span_of(record: Record) -> tuple[Instant, Instant]:
    """Return the first and last instants at which a record may be used.

    For a segment they are those of its states, within its useable times. For any other record
    both are its epoch.
    """
    if not record.is_ephemeris:
        return (own := record.instant()), own
    if not record.rows:
        raise record.error("the segment has no states; is the file cut short?")
    start, stop = _instant(record, record.rows[0]), _instant(record, record.rows[-1])
    if stop < start:
        _repeated_dates(record)
    if record.text("USEABLE_START_TIME", ""):
        start = max(start, record.instant("USEABLE_START_TIME"))
    if record.text("USEABLE_STOP_TIME", ""):
        stop = min(stop, record.instant("USEABLE_STOP_TIME"))
    if stop < start:
        raise record.error("no state lies between USEABLE_START_TIME and USEABLE_STOP_TIME")
    return start, stop


def from_segment(record: Record, forces: ForceModel, epoch: datetime, date: Instant) -> Carried:
    """Return the state at a date, in the axes of a problem with this epoch.

    Outside the segment's span, the state at the nearer end is carried to the date.
    """
    body, (start, stop) = forces.body, span_of(record)
    frame, inside = frame_of(record, "REF_FRAME", body.name), min(max(date, start), stop)
    source, stated, notes = _interpolated(record, body.mu_km3_s2, inside)
    state = to_problem_axes(frame, source.utc, stated, body)
    checked_orbit(record, body, state)
    source_s = source.seconds_after(epoch)
    if source != date:
        why = "has states with a manoeuvre among them, or too far apart to interpolate at"
        why = why if inside == date else "does not cover"
        nearest = f"its nearest state {carried_text(forces, source_s)}"
        notes.append(f"{why} the problem's epoch: {nearest}")
    end = coasted(record, forces, state, source_s, date.seconds_after(epoch))
    return Carried(end, Flight(source_s, state), (*frame_notes(record, frame, source.utc), *notes))


def _interpolated(record: Record, mu: float, date: Instant) -> tuple[Instant, Array, list[str]]:
    """Return a date, the state then in the segment's frame, and any warning.

    The date is the one asked for, or that of the nearest state if there is no interpolating.
    """
    rows = _rows_around(record, date)
    times_s = np.array([_instant(record, row).seconds_after(date.utc) for row in rows])
    times_s -= date.offset_s
    states = np.array([_state(record, row, mu) for row in rows])
    nearest = int(np.argmin(np.abs(times_s)))
    if abs(times_s[nearest]) < _SAME_TIME_S:
        return date, states[nearest], []
    radii = np.maximum(np.linalg.norm(states[:, :3], axis=1), 1e-6)
    rates = np.maximum(np.linalg.norm(states[:, 3:], axis=1), np.sqrt(mu / radii)) / radii
    dense = len(rows) > _DEFAULT_DEGREE and np.max(np.diff(times_s) * rates[1:]) < _DENSE_RAD
    default, stated = _Method(not dense, _DEFAULT_DEGREE), _stated_method(record)
    state, error_km = _estimate(stated or default, times_s, states, rates)
    notes = []
    if error_km > GOOD_KM:
        better, least_km = _estimate(_Method(True, _DEFAULT_DEGREE), times_s, states, rates)
        if least_km > USELESS_KM:
            return _instant(record, rows[nearest]), states[nearest], []
        if stated and least_km < error_km:
            notes.append(
                f"was interpolated by Hermite's method of degree {_DEFAULT_DEGREE}, since the "
                f"one it states would be off by about {error_km:.2g} km"
            )
        if least_km < error_km:
            state, error_km = better, least_km
    if error_km > GOOD_KM:
        notes.append(
            "has states too far apart, or a manoeuvre among them, near the problem's epoch: "
            f"the interpolation may be off by {error_km:.2g} km"
        )
    return date, state, notes


def _stated_method(record: Record) -> _Method | None:
    name = record.keyword("INTERPOLATION", "")
    if name == "LINEAR":
        return _Method(False, 1)
    if not name.startswith(("HERMIT", "LAGRANG")):
        return None
    key = "INTERPOLATION_DEGREE"
    degree = record.number(key) if record.text(key, "") else _DEFAULT_DEGREE
    if degree < 1 or degree != int(degree):
        raise record.error(f"{key} must be a whole number from 1 up, not {degree:g}")
    return _Method(name.startswith("HERMIT"), min(int(degree), MAX_DEGREE))


def _estimate(method: _Method, times_s: Array, states: Array, rates: Array) -> tuple[Array, float]:
    """Return the state at time zero from states (n, 6), and an estimate of its error in km.

    The estimate is the remainder of the polynomial for a circular motion at the fastest of the
    angular `rates`. Where there are points to spare, it is at least the change from leaving the
    farthest one out, which shows a manoeuvre or a bad line. A change of velocity counts as the
    distance that it makes in one radian of the orbit.
    """
    count = min(method.points, len(times_s))
    first = int(np.clip(np.searchsorted(times_s, 0) - (count + 1) // 2, 0, len(times_s) - count))
    used = first + np.argsort(np.abs(times_s[first : first + count]))
    state = _polynomial(method.hermite, times_s[used], states[used])
    angles = np.repeat(np.abs(times_s[used]) * rates[used].max(), 1 + method.hermite)
    with np.errstate(over="ignore"):
        error_km = np.linalg.norm(states[used[0], :3]) * angles.prod() / math.factorial(angles.size)
    if count > 3:
        coarser = _polynomial(method.hermite, times_s[used[:-1]], states[used[:-1]])
        by_velocity_km = math.dist(state[3:], coarser[3:]) / rates[used[0]]
        error_km = max(error_km, math.dist(state[:3], coarser[:3]), by_velocity_km)
    return state, float(error_km)


def _polynomial(hermite: bool, times_s: Array, states: Array) -> Array:
    from scipy.interpolate import KroghInterpolator

    if not hermite:
        return np.asarray(KroghInterpolator(times_s, states)(0.0))
    # A time that is given twice takes a value and then its derivative.
    positions = KroghInterpolator(times_s.repeat(2), states.reshape(-1, 3))
    return np.asarray(positions.derivatives(0.0, 2)).ravel()


def _rows_around(record: Record, date: Instant) -> list[Row]:
    """Return as many rows on each side of the date as any method needs.

    A date that is given twice marks an impulse, and ends the rows as the end of a segment does.
    """
    rows, breaks = record.rows, _repeated_dates(record)
    after = max(bisect_right(rows, date, key=lambda row: _instant(record, row)), 1)
    k = bisect_right(breaks, after - 1)
    return rows[max(breaks[k - 1], after - MAX_DEGREE - 1) : min(breaks[k], after + MAX_DEGREE)]


@lru_cache(maxsize=8)
def _repeated_dates(record: Record) -> list[int]:
    """Return 0, each row with the date of the one above, and the count; refuse any bad row."""
    breaks, last = [0], None
    for k, row in enumerate(record.rows):
        line = record.block(row.place, {"EPOCH": row.date})
        reading, count = line.reading(), len(row.numbers.split())
        if count not in (6, 9):
            cause = "a state has six numbers, or nine with its acceleration"
            raise line.error(f"{cause}, not {count}: {shown(row.numbers)}")
        if last and reading < last:
            raise line.error(f"the states must be in order of time, and {shown(row.date)} is not")
        if reading == last:
            breaks.append(k)
        last = reading
    return [*breaks, len(record.rows)]


def _instant(record: Record, row: Row) -> Instant:
    return record.block(row.place, {"EPOCH": row.date}).instant()


def _state(record: Record, row: Row, mu: float) -> Array:
    cells = row.numbers.split()
    if record.units:
        cells = [f"{cell} [{unit}]" for cell, unit in zip(cells, record.units, strict=False)]
    line = record.block(row.place, dict(zip(record.columns, cells, strict=False)))
    if record.columns == STATE_KEYS:
        return np.array(line.state())
    if frame_of(record, "REF_FRAME", record.keyword("CENTER_NAME").lower()) in TURNING_FRAMES:
        raise record.error("REF_FRAME turns with the Earth, so it can have no Keplerian elements")
    a, e = line.number(record.columns[0], "km"), line.number(record.columns[1])
    if not (a > 0 and 0 <= e < 1):
        raise line.error(f"the orbit must be an ellipse, and has a = {a:g} km and e = {e:g}")
    *angles, anomaly = (math.radians(line.number(key, "deg")) for key in record.columns[2:])
    if "MEAN_ANOMALY" in record.columns:
        anomaly = true_anomaly(anomaly, e)
    if record.text("GM", "") and (mu := record.number("GM", "km**3/s**2")) <= 0:
        raise record.error(f"GM must be positive, not {mu:g}")
    return state_from_elements(mu, Elements._make([a, e, *angles, anomaly]))
