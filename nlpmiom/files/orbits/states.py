"""The state that a record of an orbit file gives at the problem's epoch, in the problem's axes."""

import math
from datetime import datetime
from functools import lru_cache

import numpy as np

from nlpmiom.astro.frames import DAY_S
from nlpmiom.astro.orientation.earth_orientation import EarthOrientation
from nlpmiom.astro.orientation.timescales import Instant
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.files.orbits.carrying import Carried, carried_text, checked_orbit, period_s
from nlpmiom.files.orbits.ephemeris import from_segment, span_of
from nlpmiom.files.orbits.frames import frame_notes, frame_of, to_problem_axes
from nlpmiom.files.orbits.manoeuvres import flown
from nlpmiom.files.orbits.mean_elements import from_elements
from nlpmiom.files.orbits.records import Record, normal_name
from nlpmiom.model.table import shown

STALE_STATE_DAYS = 1


@lru_cache(maxsize=256)
def state_at(record: Record, forces: ForceModel, epoch: datetime) -> Carried:
    """Return the record's state at the epoch, which is on a closed orbit above the surface."""
    body = forces.body
    centre = record.keyword("CENTER_NAME", "EARTH" if record.is_element_set else None)
    # The moons of Mars put its barycentre 0.2 m from its centre.
    if centre.replace("MARS BARYCENTER", "MARS") != normal_name(body.name):
        cause = f"the orbit is about {shown(centre)}, and the body is {shown(body.name)}"
        raise record.error(cause)
    if record.is_element_set:
        carried = from_elements(record, body.name, epoch)
    elif record.is_ephemeris:
        carried = from_segment(record, forces, epoch, Instant(epoch))
    else:
        carried = _from_state(record, forces, epoch)
    checked_orbit(record, body, carried.state)
    return carried._replace(notes=(*record.notes, *_clock_notes(record, epoch), *carried.notes))


def _clock_notes(record: Record, epoch: datetime) -> list[str]:
    """Return a warning if the record's dates are in UT1, and that was not measured."""
    if record.keyword("TIME_SYSTEM", "") != "UT1" or record.text("UT1MUTC_AT_TZERO", ""):
        return []
    start, stop = span_of(record)
    basis = EarthOrientation().on(min(max(epoch, start.utc), stop.utc).date()).basis
    how = "a forecast" if basis == "forecast" else "held from the table's nearest end"
    note = f"is dated in UT1, whose offset from UTC is {how}; 0.1 s is 750 m along a low orbit"
    return [note] * (basis != "observed")


def _from_state(record: Record, forces: ForceModel, epoch: datetime) -> Carried:
    body, own = forces.body, record.instant()
    frame, start_s = frame_of(record, "REF_FRAME", body.name), own.seconds_after(epoch)
    state = to_problem_axes(frame, own.utc, np.array(record.state()), body)
    checked_orbit(record, body, state)
    notes = frame_notes(record, frame, own.utc)
    fresh_s = min(
        STALE_STATE_DAYS * DAY_S, math.inf if forces.perturbations else period_s(body, state)
    )
    if abs(start_s) > fresh_s:
        notes.append(f"is stale: it {carried_text(forces, start_s)}")
    carried = flown(record, forces, epoch, start_s, state)
    return carried._replace(notes=(*notes, *carried.notes))
