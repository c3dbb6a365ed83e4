"""Carrying a file's state to the problem's epoch, which is time zero for every time here."""

from typing import NamedTuple

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.conics.elements import shape_of
from nlpmiom.astro.conics.kepler import propagate_kepler
from nlpmiom.astro.frames import DAY_S
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.forces.oblateness import Oblateness
from nlpmiom.dynamics.propagation import DecayError, coast
from nlpmiom.errors import InputError
from nlpmiom.files.orbits.records import Record
from nlpmiom.model.tables.orbit import Orbit
from nlpmiom.model.tables.orbit_state import check_orbit

MAX_INTEGRATED_REVOLUTIONS = 500


class Flight(NamedTuple):
    """The way from a dated state to time zero, forward or back, in the problem's axes."""

    start_s: float
    start: Array
    impulses: tuple[tuple[float, Array], ...] = ()  # time, and the velocity added on the way


class Carried(NamedTuple):
    """A state at time zero, where it came from, and what the user should know about it."""

    state: Array
    flight: Flight
    notes: tuple[str, ...]


def checked_orbit(record: Record, body: CentralBody, state: Array) -> Orbit:
    """Return a state as an orbit, or blame the record if it is open or meets the surface."""
    try:
        orbit = Orbit(position_km=state[:3], velocity_km_s=state[3:])
        check_orbit(body, orbit, "")
    except InputError as error:
        subject = "the position " if "position" in error.key else "the velocity "
        cause = error.cause if error.cause.startswith("the ") else subject + error.cause
        raise record.error(cause) from None
    return orbit


def coasted(
    record: Record, forces: ForceModel, state: Array, start_s: float, end_s: float
) -> Array:
    """Return the state at `end_s` of a coast that has this state at `start_s`."""
    if start_s == end_s:
        return state
    if not forces.perturbations:
        return propagate_kepler(forces.body.mu_km3_s2, state, end_s - start_s)
    check_reach(record, "state", forces.body, state, start_s)
    try:
        return coast(forces, state, start_s, end_s).end
    except DecayError as decay:
        raise record.error(f"the orbit decays {age_text(-decay.arc.times_s[-1])}") from None


def check_reach(record: Record, what: str, body: CentralBody, state: Array, time_s: float) -> None:
    """Refuse to integrate from a time that is too many revolutions from time zero."""
    if abs(time_s) > MAX_INTEGRATED_REVOLUTIONS * period_s(body, state):
        raise record.error(
            f"the {what} dates from {age_text(-time_s)}, more than {MAX_INTEGRATED_REVOLUTIONS} "
            "revolutions; give a newer one, or leave the problem's epoch out"
        )


def period_s(body: CentralBody, state: Array) -> float:
    """Return the osculating period of a state on a closed orbit."""
    return body.period_s(shape_of(body.mu_km3_s2, state).semi_major_axis_km)


def age_text(age_s: float) -> str:
    """Return words such as "6.0 h before the problem's epoch". A negative age is after it."""
    size_s, name = (DAY_S, "days") if abs(age_s) > DAY_S else (3600, "h")
    span = f"{abs(age_s) / size_s:.1f} {name}" if abs(age_s) >= 1000 else f"{abs(age_s):.3g} s"
    return f"{span} {'before' if age_s > 0 else 'after'} the problem's epoch"


def carried_text(forces: ForceModel, time_s: float) -> str:
    """Return the end of a warning about a state that was carried from this time."""
    under = "the problem's forces"
    if all(isinstance(force, Oblateness) for force in forces.perturbations):
        under = f"{'j2' if forces.perturbations else 'point-mass'} gravity alone"
    return f"dates from {age_text(-time_s)}, and was carried there under {under}"
