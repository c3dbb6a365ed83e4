"""The covariance that an orbit file states, carried to the problem's epoch."""

from datetime import datetime

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.files.orbits.carrying import Carried, Flight, check_reach
from nlpmiom.files.orbits.ephemeris import from_segment
from nlpmiom.files.orbits.frames import frame_of, local_axes, to_problem_axes, turning_rad_s
from nlpmiom.files.orbits.records import COVARIANCE_KEYS, Record
from nlpmiom.model.tables.navigation import Navigation, checked_covariance
from nlpmiom.navigation.prediction import predicted_covariance

_UNITS = ("km**2", "km**2/s", "km**2/s**2")  # by the number of velocities in the product


def has_covariance(record: Record) -> bool:
    """Return whether the record states a covariance, or a part of one."""
    return bool(record.covariances) or any(record.values.get(key) for key in COVARIANCE_KEYS)


def covariance_at(
    record: Record, carried: Carried, forces: ForceModel, navigation: Navigation, epoch: datetime
) -> tuple[Array, float]:
    """Return the covariance (6, 6) at the epoch in the problem's axes, and its own time in s.

    `carried` is the record's state at the epoch. Of a segment's covariances the nearest is used.
    """
    block, flight, body = record, carried.flight, forces.body
    if record.covariances:
        block = min(record.covariances, key=lambda one: abs(one.instant().seconds_after(epoch)))
        if block.fault:
            raise block.error(block.fault)
        state = from_segment(record, forces, epoch, block.instant()).state
        flight = Flight(block.instant().seconds_after(epoch), state)
    check_reach(block, "covariance", body, flight.start, flight.start_s)
    if block.text("COV_REF_FRAME", ""):
        frame = frame_of(block, "COV_REF_FRAME", body.name, local=True)
    else:
        frame = "TEME" if record.is_element_set else frame_of(record, "REF_FRAME", body.name)
    axes, date = local_axes(frame, flight.start), block.instant().utc
    if axes is None:
        change = np.array([to_problem_axes(frame, date, x, body) for x in np.eye(6)])
    else:
        change = np.kron(np.eye(2), axes)
        # Where the axes turn, an error of position is carried round with them.
        rate = turning_rad_s(frame, body.mu_km3_s2, flight.start)
        change[:3, 3:] = rate * np.cross(axes[2], axes)
    stated = change.T @ _matrix(block) @ change
    end, covariance = predicted_covariance(forces, navigation, stated, *flight)
    # An ephemeris or SGP4 ends a little ahead of this flight or behind it, and the long axis of
    # the error must stay along the track.
    turn = np.kron(np.eye(2), rtn_axes(carried.state).T @ rtn_axes(end))
    return _checked(block, turn @ covariance @ turn.T), flight.start_s


def _matrix(block: Record) -> Array:
    if block.rows:
        cells = [row.numbers.split() for row in block.rows]
        if [len(row) for row in cells] != [1, 2, 3, 4, 5, 6]:
            raise block.error("a covariance has six rows, of one to six numbers")
        values = dict(zip(COVARIANCE_KEYS, (cell for row in cells for cell in row), strict=True))
        block = Record(block.kind, block.place, values, fault=block.fault)
    if block.fault:
        raise block.error(block.fault)
    lower = np.zeros((6, 6))
    numbers = [block.number(key, _UNITS[key.count("DOT")]) for key in COVARIANCE_KEYS]
    lower[np.tril_indices(6)] = numbers
    return _checked(block, lower + np.tril(lower, -1).T)


def _checked(block: Record, matrix: Array) -> Array:
    try:
        return np.array(checked_covariance(matrix))
    except ValueError as error:
        raise block.error(f"the covariance {error}") from None
