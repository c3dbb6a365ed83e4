"""What a small operator asks for: the orbit that each kind of target ends on, and its table.

The special orbits are from Vallado's Fundamentals, section 11.4, and not from nlpmiom's targets.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from generator.backwards import osculating
from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import BUILT_IN
from nlpmiom.astro.conics.elements import Elements, elements_from_state
from nlpmiom.astro.frames import DAY_S
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import coast
from nlpmiom.model.tables.frames import frame_axes
from nlpmiom.verification.replay import Replay

Tables = dict[str, Any]

EARTH = BUILT_IN["earth"]
SIDEREAL_DAY_S, YEAR_S = 86164.0989, 365.2422 * DAY_S
KINDS = (
    *("circle", "circle", "ellipse", "elements", "band", "deorbit"),
    *("sun-synchronous", "frozen", "longitude", "phase", "rendezvous"),
)


@dataclass(frozen=True)
class Mission:
    """A kind of target, and the mean orbit that meets it, about the true equator.

    For a deorbit it is the orbit before the last burn.
    """

    kind: str
    orbit: Elements
    frozen: bool

    @property
    def altitude_km(self) -> float:
        return self.orbit.semi_major_axis_km - EARTH.radius_km

    def placed(self, forces: ForceModel, rough: Array) -> Elements:
        """Return the orbit in the problem's axes, with the node and the place of a rough state."""
        axes = frame_axes(forces.body, "true-of-date")
        now = elements_from_state(EARTH.mu_km3_s2, rough).rotated(axes.T)
        anomaly = now.arg_periapsis + now.true_anomaly - self.orbit.arg_periapsis
        return self.orbit._replace(raan=now.raan, true_anomaly=anomaly).rotated(axes)


def draw_mission(rng: np.random.Generator, kind: str) -> Mission:
    """Return a mission of this kind."""
    a, e = EARTH.radius_km + 10 * rng.integers(42, 76), 0.0
    inclination = math.radians(rng.choice([28.5, 45, 51.6, 53, 70, 86.4, 97.6]))
    node, periapsis, anomaly = rng.uniform(0, math.tau, 3)
    frozen = kind == "frozen" or (kind == "sun-synchronous" and rng.random() < 0.4)
    if kind == "sun-synchronous":
        fastest = 1.5 * EARTH.j2 * (EARTH.radius_km / a) ** 2 * math.sqrt(EARTH.mu_km3_s2 / a**3)
        inclination = math.acos(-math.tau / YEAR_S / fastest)
    if frozen:
        e = -EARTH.j3 / (2 * EARTH.j2) * EARTH.radius_km / a * math.sin(inclination)
        periapsis = math.pi / 2
    if kind in ("ellipse", "elements"):
        e = rng.uniform(0.001, 0.008)
    if kind == "longitude":
        a, inclination = math.cbrt(EARTH.mu_km3_s2 * (SIDEREAL_DAY_S / math.tau) ** 2), 0.0
        a *= 1 + 2 * EARTH.j2 * (EARTH.radius_km / a) ** 2
    return Mission(kind, Elements(a, e, inclination, node, periapsis, anomaly), frozen)


def target_table(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    """Return a [target] that a flight meets, which was aimed at the mission's orbit."""
    return _TABLES[mission.kind](rng, mission, flown)


def _of_date(flown: Replay) -> Elements:
    return flown.final_elements.rotated(frame_axes(flown.resolved.body, "true-of-date").T)


def _east_deg(flown: Replay, direction: Array) -> float:
    """Return the longitude under an inertial direction at the last cutoff."""
    x, y, _ = flown.resolved.body.to_fixed @ direction
    return math.degrees(math.atan2(y, x) - math.tau * flown.end_s / SIDEREAL_DAY_S)


def _angles(flown: Replay, count: int) -> Tables:
    keys = ("inclination_deg", "raan_deg", "arg_periapsis_deg")[:count]
    angles = map(math.degrees, _of_date(flown)[2:5])
    return {"frame": "true-of-date", **dict(zip(keys, angles, strict=False))}


def _apses(orbit: Elements) -> Tables:
    return {
        "periapsis_altitude_km": orbit.periapsis_km - EARTH.radius_km,
        "apoapsis_altitude_km": orbit.apoapsis_km - EARTH.radius_km,
    }


def _circle(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    return {"altitude_km": mission.altitude_km, **_angles(flown, rng.choice([0, 0, 1, 2]))}


def _ellipse(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    return _apses(flown.final_elements) | _angles(flown, rng.integers(4))


def _elements(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    orbit = flown.final_elements
    sizes = [*_apses(orbit).items(), ("semi_major_axis_km", orbit.semi_major_axis_km)]
    return dict([sizes[rng.integers(3)]]) | _angles(flown, rng.integers(2))


def _band(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    table = {"altitude_km": mission.altitude_km, "altitude_tolerance_km": rng.choice([0.5, 1, 2])}
    if rng.random() < 0.5:
        table |= {"frame": "true-of-date", "inclination_tolerance_deg": 0.01}
        table["inclination_deg"] = round(math.degrees(mission.orbit.inclination), 3)
    return table


def _deorbit(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    orbit = elements_from_state(EARTH.mu_km3_s2, flown.final_state)
    return {"periapsis_altitude_km": orbit.periapsis_km - EARTH.radius_km}


def _frozen(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    table = {"altitude_km": mission.altitude_km, "frozen": mission.frozen}
    if mission.frozen and rng.random() < 0.5:
        table["eccentricity_tolerance"] = 1e-4
    return table


def _sun_synchronous(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    table = _frozen(rng, mission, flown) | {"sun_synchronous": True}
    if rng.random() < 0.5:
        table["inclination_tolerance_deg"] = 0.01
    if rng.random() < 0.7:
        node = np.cross(flown.resolved.body.pole, flown.final_elements.normal)
        # Mean solar time is universal time plus four minutes for each degree east.
        minutes = 60 * flown.resolved.problem.epoch.hour + flown.end_s / 60
        hour, minute = divmod(round(minutes + 4 * _east_deg(flown, node)) % 1440, 60)
        table |= {"node_local_time": f"{hour:02}:{minute:02}", "raan_tolerance_deg": 0.25}
    return table


def _longitude(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    return {
        "longitude_deg": round(math.remainder(_east_deg(flown, flown.final_state[:3]), 360), 2),
        "longitude_tolerance_deg": 0.05,
        "inclination_tolerance_deg": rng.choice([0.01, 0.05]),
        "eccentricity_tolerance": rng.choice([1e-4, 2e-4]),
    }


def _object(flown: Replay, state: Array) -> Tables:
    """Return the table of an object that has this state at the last cutoff."""
    start = coast(flown.resolved.forces, state, flown.end_s, 0.0).end
    return {"rendezvous": True, "position_km": start[:3], "velocity_km_s": start[3:]}


def _rendezvous(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    return _object(flown, flown.final_state)


def _phase(rng: np.random.Generator, mission: Mission, flown: Replay) -> Tables:
    phase_deg, orbit = rng.choice([-90, -30, -5, 5, 20, 120]), flown.final_elements
    other = orbit._replace(true_anomaly=orbit.true_anomaly - math.radians(phase_deg))
    table = _object(flown, osculating(flown.resolved.forces, other, flown.end_s))
    table |= {"phase_deg": phase_deg, "phase_tolerance_deg": rng.choice([0.1, 0.5])}
    if rng.random() < 0.7:
        table |= {"raan_tolerance_deg": 0.05, "inclination_tolerance_deg": 0.01}
    if rng.random() < 0.5:
        table["altitude_tolerance_km"] = 0.5
    return table


_TABLES = {
    "circle": _circle,
    "ellipse": _ellipse,
    "elements": _elements,
    "band": _band,
    "deorbit": _deorbit,
    "sun-synchronous": _sun_synchronous,
    "frozen": _frozen,
    "longitude": _longitude,
    "phase": _phase,
    "rendezvous": _rendezvous,
}
