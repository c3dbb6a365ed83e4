"""Orbits given as a TLE or a file, brought to the problem's frame and epoch."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from nlpmiom.astro.conversion import turned
from nlpmiom.errors import InputError
from nlpmiom.files.decoding import plain
from nlpmiom.files.disk import read_text
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import Problem, body_of, orbit_keys, orbits_of
from nlpmiom.model.table import Table, escaped
from nlpmiom.model.tables.body import gravity_is_assumed
from nlpmiom.model.tables.frames import frame_axes
from nlpmiom.model.tables.navigation import lacks_initial_error
from nlpmiom.model.tables.orbit import Orbit, needs_reading

if TYPE_CHECKING:
    from nlpmiom.dynamics.force import ForceModel
    from nlpmiom.files.orbits.records import Record


def resolve_orbits(problem: Problem) -> tuple[Problem, list[str]]:
    """Return the problem with each TLE or file as a state at the epoch, and any warnings.

    A problem with no epoch takes that of the first such orbit: initial, target, then the relays.
    A mass, an area or an initial navigation error that the problem needs and does not give is
    taken from the initial orbit's file. The data that its forces use are recorded in it.
    """
    unread = {table: orbit for table, orbit in orbits_of(problem).items() if needs_reading(orbit)}
    if not (unread or problem.forces):
        return problem, []
    from nlpmiom.files.forces.recording import planned_times_s, with_field_read

    records, epoch = _chosen_records(unread, problem.epoch)
    read, warnings = with_field_read(problem.model_copy(update={"epoch": epoch}))
    if records and epoch:
        read, more = _with_states(read, records, epoch)
        warnings += more
    if epoch and body_of(read).earth_orientation:
        read = with_days_covering(read, problem, planned_times_s(read))
    return read, warnings


def with_days_covering(read: Problem, given: Problem, times_s: Iterable[float]) -> Problem:
    """Return a problem that has been read, with its forces' data recorded for these times too."""
    if not given.forces:
        return read
    from nlpmiom.files.forces.recording import with_days_recorded

    return with_days_recorded(read, times_s, given.forces.space_weather_file)


def _with_states(
    problem: Problem, records: dict[str, "Record"], epoch: datetime
) -> tuple[Problem, list[str]]:
    """Return the problem with the state that each record gives, carried under its own forces."""
    from nlpmiom.files.orbits.states import state_at

    problem, notes = _completed(problem, records, epoch)
    orbits, warnings = orbits_of(problem), []
    taken: dict[str, Table] = {}
    for table, record in records.items():
        orbit = orbits[table]
        with _blamed_on(table, orbit):
            ages_s = _ages_s(record, epoch) if problem.forces else []
        forces = _forces(with_days_covering(problem, problem, ages_s), records.values(), table)
        with _blamed_on(table, orbit):
            state, flight, said = state_at(record, forces, epoch)
            said += tuple(notes.get(table, ()))
            if table == "initial":
                taken, more = _navigation_from(record, problem, forces, epoch)
                said += more
        file = f", in {escaped(Path(orbit.file).name)}" if orbit.file else ""
        source = f"{record.kind} of {record.label} at {utc_text(epoch, flight.start_s)}{file}"
        warnings += [f"{table}: the {record.kind} of {record.label} {note}" for note in said]
        state = turned(frame_axes(forces.body, orbit.frame).T, state)
        orbits[table] = orbit.model_copy(
            update={
                "tle": None,
                "file": None,
                "position_km": tuple(state[:3].tolist()),
                "velocity_km_s": tuple(state[3:].tolist()),
                "object": orbit.object or next(iter(record.names), None),
                "source": source,
            }
        )
    return Problem(**{**dict(problem), **orbit_keys(orbits), **taken}), warnings


def craft_names(problem: Problem) -> list[str]:
    """Return the names and numbers by which the problem or its initial orbit knows the craft."""
    orbit = problem.initial
    if not needs_reading(orbit):
        return [orbit.object] if orbit.object else []
    with _blamed_on("initial", orbit):
        return _record(orbit, problem.epoch).names


def element_set_drag_s(problem: Problem, epoch: datetime | None, span_s: float) -> float | None:
    """Return drag's effect within a span, if the initial orbit is an element set with B*.

    The problem is as it was given, and the epoch is the one that `resolve_orbits` gave it.
    """
    if epoch is None or not needs_reading(problem.initial):
        return None
    from nlpmiom.files.orbits.mean_elements import drag_shift_s

    record = _record(problem.initial, problem.epoch)
    return drag_shift_s(record, epoch, span_s) if record.is_element_set else None


def _chosen_records(
    unread: dict[str, Orbit], epoch: datetime | None
) -> tuple[dict[str, "Record"], datetime | None]:
    """Return the record of each of these orbits, and the epoch, which the first may bring."""
    from nlpmiom.files.orbits.ephemeris import span_of

    records = {}
    for table, orbit in unread.items():
        with _blamed_on(table, orbit):
            records[table] = _record(orbit, epoch)
            epoch = epoch or span_of(records[table])[0].utc
    return records, epoch


def _ages_s(record: "Record", epoch: datetime) -> list[float]:
    """Return the time from which a record's state is carried, unless SGP4 does that."""
    from nlpmiom.files.orbits.ephemeris import span_of

    first_s, last_s = (instant.seconds_after(epoch) for instant in span_of(record))
    return [] if record.is_element_set else [min(max(0.0, first_s), last_s)]


def _forces(problem: Problem, records: Iterable["Record"], table: str) -> "ForceModel":
    """Return the forces that an object will have once the problem's files are known."""
    body = problem.body
    if gravity_is_assumed(body) and any(record.is_element_set for record in records):
        body = body.model_copy(update={"gravity": "j2"})
    return force_model_of(problem.model_copy(update={"body": body}), table.partition("[")[0])


def _completed(
    problem: Problem, records: dict[str, "Record"], epoch: datetime
) -> tuple[Problem, dict[str, list[str]]]:
    """Return the problem with the masses and areas that its records bring, and notes by table."""
    from nlpmiom.files.orbits.parameters import completed_craft, completed_object

    craft, target, notes = problem.spacecraft, problem.target, {}
    if record := records.get("initial"):
        with _blamed_on("initial", problem.initial):
            craft, notes["initial"] = completed_craft(record, craft, problem.forces, epoch)
    if target and (record := records.get("target")):
        with _blamed_on("target", target):
            target, notes["target"] = completed_object(record, target, problem.forces, epoch)
    return problem.model_copy(update={"spacecraft": craft, "target": target}), notes


def _navigation_from(
    record: "Record", problem: Problem, forces: "ForceModel", epoch: datetime
) -> tuple[dict[str, Table], tuple[str, ...]]:
    """Return the navigation table if the initial orbit's record completes it, and a note."""
    from nlpmiom.files.orbits.carrying import age_text
    from nlpmiom.files.orbits.states import state_at

    navigation, notes = problem.navigation, []
    tables: dict[str, Table] = {}
    if navigation and lacks_initial_error(navigation):
        from nlpmiom.files.orbits.covariances import covariance_at, has_covariance

        if has_covariance(record):
            carried = state_at(record, forces, epoch)
            matrix, time_s = covariance_at(record, carried, forces, navigation, epoch)
            rows = tuple(map(tuple, matrix.tolist()))
            tables["navigation"] = navigation.model_copy(update={"covariance": rows})
            dated = f", carried from {age_text(-time_s)}" if time_s else ""
            notes.append(
                f"gives navigation.covariance{dated}: the position sigma at the problem's epoch "
                f"is {matrix[:3, :3].trace() ** 0.5:.3g} km in all"
            )
    return tables, tuple(notes)


def _record(orbit: Orbit, epoch: datetime | None) -> "Record":
    from nlpmiom.files.orbits.catalogue import choose, records_in

    text = read_text(orbit.file) if orbit.file else plain(orbit.tle or "")
    if not text:
        raise InputError("is empty")
    return choose(records_in(text), orbit.object, epoch)


@contextmanager
def _blamed_on(table: str, orbit: Orbit) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        file = f"{escaped(orbit.file)}: " if orbit.file else ""
        key = "tle" if orbit.file is None else "file"
        raise InputError(file + error.cause, f"{table}.{key}") from None
