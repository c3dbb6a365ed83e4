"""Which forces a problem asks for."""

import math
from functools import lru_cache

from nlpmiom.astro.bodies import BUILT_IN, CentralBody
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.environment.atmosphere import Atmosphere
from nlpmiom.astro.environment.ephemeris import track_of
from nlpmiom.astro.environment.harmonics import Harmonics, earth_harmonics
from nlpmiom.astro.environment.space_weather import SpaceWeather, WeatherDay
from nlpmiom.astro.frames import DAY_S
from nlpmiom.astro.rotation import Rotation
from nlpmiom.dynamics.force import Force, ForceModel
from nlpmiom.dynamics.forces.drag import Drag
from nlpmiom.dynamics.forces.gravity_field import GravityField
from nlpmiom.dynamics.forces.oblateness import Oblateness
from nlpmiom.dynamics.forces.radiation_pressure import RadiationPressure
from nlpmiom.dynamics.forces.third_body import ThirdBody
from nlpmiom.model.problem import Problem, body_of
from nlpmiom.model.tables.body import constants_of
from nlpmiom.model.tables.forces import Forces
from nlpmiom.model.tables.orbit import OBJECT_KEYS, needs_reading
from nlpmiom.model.tables.orbit_state import stated_elements
from nlpmiom.model.tables.spacecraft import engine_of

_THIRD_BODIES = {"earth": ("sun", "moon"), "moon": ("sun", "earth")}

# Forces that follow the same rotation or fly in the same air share what has been tabulated of it.
_rotation = lru_cache(maxsize=16)(Rotation)
_atmosphere = lru_cache(maxsize=16)(Atmosphere)


def force_model_of(
    problem: Problem, table: str = "initial", density_factor: float = 1.0
) -> ForceModel:
    """Build the forces from the problem's keys. This is the one place that knows each force.

    `table` says whose they are: the craft's, or else those of "target" or of "relay". A relay has
    no area, so only gravity acts on it. `density_factor` scales the density of the air.
    """
    body, asked = body_of(problem), problem.forces or Forces()
    harmonics = harmonics_of(asked)
    j2 = constants_of(problem.body).j2 if problem.body.gravity == "j2" else 0.0
    j2 = harmonics.j2(body.mu_km3_s2, body.radius_km) if harmonics else j2
    bulge = Oblateness(body.mu_km3_s2, body.radius_km, j2, tuple(body.pole.tolist()))
    forces: list[Force] = []
    if harmonics:
        periodic_terms = problem.body.periodic_terms is not False
        rotation = _rotation(body, constants_of(problem.body), periodic_terms)
        forces.append(GravityField(harmonics, rotation, bulge))
    elif j2:
        forces.append(bulge)
    if asked.sun_and_moon:
        for name in third_bodies_of(body.name):
            forces.append(ThirdBody(BUILT_IN[name].mu_km3_s2, body.mu_km3_s2, track_of(name, body)))
    mass_kg, area_m2, lit_area_m2, drag_coefficient, reflectivity = _object(problem, table)
    if table != "relay" and mass_kg:
        if asked.drag and area_m2 and drag_coefficient:
            air = _atmosphere(body, space_weather_of(asked))
            drag_area_m2 = density_factor * drag_coefficient * area_m2
            orbit, span_s = _orbit(problem, body, table), problem.limits.max_duration_s or DAY_S
            forces.append(Drag(air, drag_area_m2, mass_kg, bulge, orbit, span_s))
        if asked.radiation_pressure and lit_area_m2 and reflectivity:
            sun = track_of("sun", body)
            forces.append(RadiationPressure(body, sun, reflectivity * lit_area_m2, mass_kg))
    engine = engine_of(problem.spacecraft) if table == "initial" else None
    return ForceModel(body, tuple(forces), mass_kg, engine)


def third_bodies_of(name: str) -> tuple[str, ...]:
    """Return the bodies that `sun_and_moon` means about the body of this name."""
    return _THIRD_BODIES.get(name, ("sun",))


def space_weather_of(forces: Forces) -> SpaceWeather:
    """Return the space weather that a table holds steady or has recorded."""
    recorded = tuple(WeatherDay(*row) for row in forces.space_weather or ())
    return SpaceWeather(forces.f107, forces.ap, recorded)


@lru_cache(maxsize=16)
def harmonics_of(forces: Forces) -> Harmonics | None:
    """Return the field that a table asks for, once any gravity file has been read."""
    assert not forces.gravity_file
    if field := forces.gravity_field:
        degree = forces.gravity_degree or len(field.cosines) + 1
        return Harmonics(field.mu_km3_s2, field.radius_km, degree, field.cosines, field.sines)
    return earth_harmonics(forces.gravity_degree) if forces.gravity_degree else None


def _object(problem: Problem, table: str) -> list[float | None]:
    """Return an object's mass, areas and coefficients. The craft's stand in for any not given."""
    owners = (problem.target if table == "target" else None, problem.spacecraft)
    given = [{key: getattr(owner, key, None) for key in OBJECT_KEYS} for owner in owners]
    for keys in given:
        keys["radiation_area_m2"] = keys["radiation_area_m2"] or keys["area_m2"]
    own, craft = given
    return [craft[key] if own[key] is None else own[key] for key in OBJECT_KEYS]


def _orbit(problem: Problem, body: CentralBody, table: str) -> Elements:
    """Return roughly the orbit that an object starts on, or a polar one while that is unread."""
    orbit = problem.target if table == "target" and problem.target else problem.initial
    if needs_reading(orbit):
        return Elements(body.radius_km, 0.0, math.pi / 2, 0.0, 0.0, 0.0)
    return stated_elements(body, orbit)
