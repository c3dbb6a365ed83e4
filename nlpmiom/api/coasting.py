"""Flying a problem's initial orbit with no burns."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nlpmiom.api.arguments import Arguments, with_files_read
from nlpmiom.astro.algebra import Array
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import DecayError, coast
from nlpmiom.dynamics.trajectory import Coast, Trajectory
from nlpmiom.errors import InputError, NoPlanError, VerificationError
from nlpmiom.files.orbits.reading import element_set_drag_s, with_days_covering
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.forces import force_model_of
from nlpmiom.model.problem import Problem, body_of
from nlpmiom.model.tables.limits import MAX_REVOLUTIONS
from nlpmiom.model.tables.orbit_state import state_of, stated_elements
from nlpmiom.quantities import duration
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.verification.advice.omitted_forces import omitted_force_warnings


class Span(NamedTuple):
    """A problem whose files have been read for the time from zero to `end_s`, and any warnings."""

    problem: Problem
    end_s: float
    warnings: list[str]


def propagate(problem: Problem, times_s: ArrayLike) -> Array:
    """Fly the initial orbit with no burns, under the problem's forces, and return its states.

    Args:
        problem: The problem. It needs no target.
        times_s: Times from time zero, in any order. They may lie before it.

    Returns:
        A row for each time, as `Plan.sample` gives: the position in km, then the velocity in km/s.

    Raises:
        InputError: If the problem or a time cannot be used.
        NoPlanError: If the craft comes down before one of the times. The message says when.
    """
    read, _ = with_files_read(problem)
    try:
        times = np.asarray(times_s, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("must be seconds from time zero, as numbers", "times_s") from None
    if not np.isfinite(times).all():
        raise InputError("must be finite", "times_s")
    ends_s = float(times.min(initial=0)), float(times.max(initial=0))
    _check_span(read, max(-ends_s[0], ends_s[1]), "times_s")
    path = coasted(with_days_covering(read, problem, ends_s), *ends_s)
    return np.moveaxis(path.states(times), 0, -1)


def span_of(problem: Problem, duration_s: float | None) -> Span:
    """Return a problem read for a span: by default its horizon, or else one revolution.

    A problem with no target is given its own orbit as one.
    """
    read, warnings = with_files_read(problem)
    read = read.model_copy(update={"target": read.target or read.initial})
    end_s = Arguments(duration_s=duration_s).duration_s
    resolved = resolve_aloft(read)
    end_s = end_s or resolved.max_duration_s
    if math.isinf(end_s):
        end_s = resolved.body.period_s(resolved.initial.semi_major_axis_km)
    _check_span(read, end_s, "duration_s")
    return Span(with_days_covering(read, problem, [end_s]), end_s, warnings)


def resolve_aloft(read: Problem) -> ResolvedProblem:
    """Fill in a problem's defaults, or raise `NoPlanError` if an orbit of it decays at once."""
    with _averaging(read):
        resolved = resolve(read)
        if resolved.forces.decays:
            state_of(resolved.forces, read.initial)  # from elements, this flies a revolution too
    return resolved


def coasted(read: Problem, first_s: float, last_s: float) -> Trajectory:
    """Return the flight between two times about zero, or raise `NoPlanError` if it comes down."""
    forces = force_model_of(read)
    with _averaging(read):
        state = state_of(forces, read.initial)
    try:
        arcs = [coast(forces, state, 0.0, end_s) for end_s in (last_s, first_s)]
    except DecayError as decay:
        end = when(read, float(decay.arc.times_s[-1]))
        raise NoPlanError(f"the orbit decays: the craft comes down {end}") from None
    for arc in arcs:
        _check_aloft(read, forces, arc)
    return Trajectory(forces, arcs)


def model_warnings(given: Problem, read: Problem, span_s: float, timed: bool = False) -> list[str]:
    """Return the warnings about the forces, from a problem as given and as read."""
    drag_s = element_set_drag_s(given, read.epoch, span_s)
    return list(omitted_force_warnings(read, span_s, drag_s, timed))


def when(read: Problem, time_s: float) -> str:
    """Return words such as "2.1 days after time zero", with the date if the problem has one."""
    date = utc_text(read.epoch, time_s)
    side = "before" if time_s < 0 else "after"
    return f"{duration(abs(time_s), 3)} {side} time zero" + (f", at {date[:19]}Z" if date else "")


def _check_span(read: Problem, span_s: float, key: str) -> None:
    body = body_of(read)
    period_s = body.period_s(stated_elements(body, read.initial).semi_major_axis_km)
    if span_s > 1.01 * MAX_REVOLUTIONS * period_s:
        raise InputError(f"spans more than {MAX_REVOLUTIONS} revolutions", key)


def _check_aloft(read: Problem, forces: ForceModel, arc: Coast) -> None:
    """Refuse an arc that the forces have drawn into a body with no air to stop it."""
    lowest_km = forces.body.radius_km * (1 - forces.body.flattening)
    under = np.linalg.norm(arc.states[:3], axis=0) < lowest_km
    if under.any():
        raise NoPlanError(f"the craft meets the surface {when(read, arc.times_s[under][0])}")


@contextmanager
def _averaging(read: Problem) -> Iterator[None]:
    """Explain a failure to fly the revolution about time zero, which mean elements need."""
    try:
        yield
    except VerificationError:
        if not (read.forces and read.forces.drag):
            raise
        raise NoPlanError("the orbit decays within a revolution of time zero") from None
