"""Writing into a problem the data that its forces use, so that a plan stands alone."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from nlpmiom.astro.bodies import BUILT_IN
from nlpmiom.astro.environment.space_weather import WeatherDay
from nlpmiom.astro.frames import DAY_S
from nlpmiom.astro.orientation.timescales import days_spanned
from nlpmiom.errors import InputError
from nlpmiom.files.disk import read_text
from nlpmiom.files.forces.celestrak import read_space_weather
from nlpmiom.files.forces.gravity import read_field
from nlpmiom.model.forces import harmonics_of, space_weather_of
from nlpmiom.model.problem import Problem, body_of
from nlpmiom.model.table import escaped
from nlpmiom.model.tables.body import constants_of
from nlpmiom.model.tables.forces import Forces
from nlpmiom.model.tables.orbit_state import stated_elements
from nlpmiom.resolved import resolve
from nlpmiom.visibility.kinds import default_horizon_s

_MARGIN_S = 2 * DAY_S  # each day's values also need those of the days on either side
_LONGEST_S = 4000 * DAY_S  # either way from the epoch, which keeps a plan's file small
_SAME_BODY = 0.1  # how far a field's mass and radius may be from the body's, as a share


def with_field_read(problem: Problem) -> tuple[Problem, list[str]]:
    """Return the problem with the terms of its gravity file in place of that, and any warning."""
    forces = problem.forces
    if not (forces and forces.gravity_file):
        return problem, []
    path, body, constants = Path(forces.gravity_file), problem.body, constants_of(problem.body)
    with _blamed_on("gravity_file", forces.gravity_file):
        size = constants.mu_km3_s2, constants.radius_km
        field, missing = read_field(path, forces.gravity_degree, problem.epoch, size)
        for key in ("mu_km3_s2", "radius_km"):
            theirs, ours = getattr(field, key), getattr(constants, key)
            # The reference radius of a small, irregular body is a matter of choice.
            if abs(theirs / ours - 1) > _SAME_BODY and (
                key != "radius_km" or body.name in BUILT_IN
            ):
                raise InputError(
                    f"is not a field of {body.name!r}, or is not in its format's units: its "
                    f"{key} is {theirs:.9g}, and the body's is {ours:.9g}"
                )
    forces = forces.model_copy(update={"gravity_file": None, "gravity_field": field})
    if body.name not in BUILT_IN and body.j2 is None and (harmonics := harmonics_of(forces)):
        j2 = harmonics.j2(constants.mu_km3_s2, constants.radius_km)
        body = body.model_copy(update={"gravity": "j2", "j2": j2})
    lacking = (
        f"forces.gravity_file: {field.source} lacks {missing} of the terms up to degree "
        f"{len(field.cosines) + 1}, which are taken as zero; is the file cut short?"
    )
    return problem.model_copy(update={"forces": forces, "body": body}), [lacking] * bool(missing)


def with_days_recorded(problem: Problem, times_s: Iterable[float], file: str | None) -> Problem:
    """Return the problem with the Earth's orientation and the space weather around these times.

    Days that it has already recorded are kept, unless the space weather `file` has them.
    """
    forces, measured = problem.forces, body_of(problem).earth_orientation
    if not (forces and measured and problem.epoch):
        return problem
    times_s = [min(max(time_s, -_LONGEST_S), _LONGEST_S) for time_s in (0.0, *times_s)]
    days = days_spanned(problem.epoch, min(times_s) - _MARGIN_S, max(times_s) + _MARGIN_S)
    keys: dict[str, Any] = {"space_weather_file": None}
    keys["earth_orientation"] = _merged(measured.recorded, map(measured.on, days))
    if forces.drag and (forces.f107 is None or forces.ap is None):
        weather, filed = space_weather_of(forces), _filed_weather(file, problem.epoch.date())
        rows = (filed.get(day) or weather.on(day) for day in days)
        keys["space_weather"] = _merged(weather.recorded, rows)
    return problem.model_copy(update={"forces": forces.model_copy(update=keys)})


def planned_times_s(problem: Problem) -> tuple[float, float]:
    """Return the first and last times that a plan may need, once its orbits have been read."""
    body, horizon_s = body_of(problem), problem.limits.max_duration_s
    period_s = body.period_s(stated_elements(body, problem.initial).semi_major_axis_km)
    if horizon_s is None:
        # J2 alone gives the default horizon to well within the margin.
        target = problem.target or problem.initial
        oblate = problem.body.model_copy(update={"gravity": "j2"})
        bare = Problem(epoch=problem.epoch, body=oblate, initial=problem.initial, target=target)
        usual_s = resolve(bare).max_duration_s
        horizon_s = default_horizon_s(problem, usual_s if DAY_S < usual_s < math.inf else DAY_S)
    return -period_s, horizon_s + period_s


def _merged(old: Iterable[tuple[Any, ...]], new: Iterable[tuple[Any, ...]]) -> tuple[Any, ...]:
    return tuple(sorted({row[0]: tuple(row) for row in (*old, *new)}.values()))


def _filed_weather(file: str | None, first_day: date) -> dict[date, WeatherDay]:
    if not file:
        return {}
    with _blamed_on("space_weather_file", file):
        days = read_space_weather(read_text(file))
        if first_day not in days:
            raise InputError(f"runs from {min(days)} to {max(days)}, and lacks {first_day}")
    return days


@contextmanager
def _blamed_on(key: str, file: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.key in Forces.model_fields:
            raise InputError(error.cause, f"forces.{error.key}") from None
        raise InputError(f"{escaped(file)}: {error.cause}", f"forces.{key}") from None
