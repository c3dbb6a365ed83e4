"""A problem as the paper sees it: two orbits and fixed windows, in polar coordinates."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array
from nlpmiom.astro.conics.elements import Elements, elements_from_state
from nlpmiom.errors import InputError
from nlpmiom.model.problem import target_table
from nlpmiom.model.table import escaped
from nlpmiom.model.tables.forces import first_force
from nlpmiom.model.tables.observers import stands_on_another_body
from nlpmiom.model.tables.orbit import ANGLES, SHAPE_KEYS, given_keys
from nlpmiom.model.tables.target import TOLERANCES
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.targets.target import Target

_TARGET_KEYS = {
    "rendezvous": "a rendezvous",
    "phase_deg": "a phase",
    "longitude_deg": "a longitude",
    "sun_synchronous": "a sun-synchronous orbit",
    "node_local_time": "a local time",
    "frozen": "a frozen orbit",
}
_COPLANAR = 1e-7  # radians


class Ellipse(NamedTuple):
    """An orbit in the plane."""

    semi_latus_km: float
    eccentricity: complex  # towards periapsis
    speed_km_s: float  # mu over the angular momentum

    def at(self, theta: float) -> tuple[float, complex]:
        """Return the radius at an angle, and the velocity as radial + 1j * transverse."""
        local = 1 + self.eccentricity * cmath.rect(1, -theta)
        return self.semi_latus_km / local.real, 1j * self.speed_km_s * local

    def radius_km(self, theta: float) -> float:
        """Return the radius at an angle."""
        radius_km, _ = self.at(theta)
        return radius_km

    def velocity(self, theta: float) -> complex:
        """Return the velocity at an angle."""
        _, velocity = self.at(theta)
        return velocity


class Polar(NamedTuple):
    """A state in the plane, with its velocity as radial + 1j * transverse."""

    radius_km: float
    theta: float
    velocity: complex


class View(NamedTuple):
    """One observer's window. `half_angle` is the paper's alpha, and a sector has no `site_km`."""

    name: str | None
    centre: float
    half_angle: float
    site_km: float

    def half_width(self, radius_km: float) -> float:
        """Return half the window's angle at a radius, by Eq. 18, whose R + r_i is that radius.

        Below the station, the window is as wide as at the station's height.
        """
        if not self.site_km:
            return self.half_angle
        ratio, sine = self.site_km / max(radius_km, self.site_km), math.sin(self.half_angle)
        root = math.sqrt(1 - (ratio * sine) ** 2)
        return math.acos(min(ratio * sine * sine + math.cos(self.half_angle) * root, 1.0))

    def around(self, theta: float) -> "View":
        """Return the same window, on the revolution that is nearest to this angle."""
        return self._replace(centre=theta - math.remainder(theta - self.centre, TURN))


EVERYWHERE = View(None, 0.0, math.inf, 0.0)


@dataclass(frozen=True, eq=False)
class Plane:
    """The two orbits and the windows of a problem, in the plane of its initial orbit.

    Theta counts from the first column of `axes`, the initial orbit's ascending node.
    """

    resolved: ResolvedProblem
    axes: Array
    initial: Ellipse
    final: Ellipse
    views: tuple[View, ...]

    def state(self, radius_km: float, theta: float, velocity: complex) -> Array:
        """Return the inertial position and velocity, (6,), of a state in the plane."""
        return np.concatenate([self.vector(radius_km, theta), self.vector(velocity, theta)])

    def vector(self, local: complex, theta: float) -> Array:
        """Return the inertial vector with these radial and transverse parts."""
        turned = local * cmath.rect(1, theta)
        return np.asarray(self.axes @ [turned.real, turned.imag, 0.0])

    def polar(self, state: Array) -> Polar:
        """Return an inertial state in polar coordinates: the reverse of `state`."""
        position, velocity = (complex(*part @ self.axes[:, :2]) for part in (state[:3], state[3:]))
        radius_km, theta = cmath.polar(position)
        return Polar(radius_km, theta, velocity * cmath.rect(1, -theta))

    def holds(self, state: Array) -> bool:
        """Return whether this state's orbit lies in the plane and turns the same way."""
        momentum = np.cross(state[:3], state[3:]) @ self.axes
        return bool(math.hypot(*momentum[:2]) < 10 * _COPLANAR * momentum[2])


def plane_of(resolved: ResolvedProblem, arrival: Array | None = None) -> Plane:
    """Return a problem in polar coordinates, or raise `InputError` if the method cannot cover it.

    The method needs a whole final orbit. The target's free angles are those of the state
    `arrival`, or else of the initial orbit.
    """
    if parts := list(_beyond_reach(resolved)):
        cause = "; ".join(f"{cause} ({key})" for key, cause in parts)
        raise InputError(f"the paper's method does not cover {cause}")
    mu, axes = resolved.body.mu_km3_s2, resolved.initial.node_axes
    like = resolved.initial if arrival is None else elements_from_state(mu, arrival)
    ellipses = []
    for orbit in (resolved.initial, final_orbit(resolved.target, like)):
        p = orbit.periapsis_km * (1 + orbit.eccentricity)
        towards = complex(*orbit.periapsis_axes[:, 0] @ axes[:, :2])
        ellipses.append(Ellipse(p, orbit.eccentricity * towards, math.sqrt(mu / p)))
    initial, final = ellipses
    views = [
        View(
            observer.name,
            arc.centre,
            arc.half_angle,
            float(arc.offset_km / math.sin(arc.half_angle)),
        )
        for observer in resolved.observers
        if (arc := observer.arc(axes))
    ]
    return Plane(resolved, axes, initial, final, tuple(views) or (EVERYWHERE,))


def final_orbit(target: Target, like: Elements) -> Elements:
    """Return the target, with its free angles chosen to bring it nearest to another orbit."""
    orbit = target.nearest_orbit(like)
    if target.fixed.arg_periapsis:
        return orbit
    x, y, _ = like.periapsis_axes[:, 0] @ orbit.node_axes
    return orbit._replace(arg_periapsis=math.atan2(y, x))


def departure_from_conics(resolved: ResolvedProblem) -> tuple[str, str]:
    """Return the key that makes a flight more than conics and impulses, and what it brings."""
    if key := first_force(resolved.problem.forces):
        return f"forces.{key}", "forces besides point-mass gravity"
    if resolved.forces.finite_burns:
        return "spacecraft.steering", "finite burns"
    return "body.gravity", "J2"


def _beyond_reach(resolved: ResolvedProblem) -> Iterator[tuple[str, str]]:
    problem, axes = resolved.problem, resolved.initial.node_axes
    if resolved.forces.perturbed:
        yield departure_from_conics(resolved)
    if problem.station and resolved.body.spin_rad_s:
        yield "body.rotating", "stations that move with the body"
    if problem.contact or problem.outage:
        yield "contact" if problem.contact else "outage", "windows that are fixed in time"
    for k, station in enumerate(problem.station, 1):
        if station.mask_deg:
            yield f"station[{k}].mask_deg", "a horizon that is not flat"
        if stands_on_another_body(station, problem.body.name):
            yield f"station[{k}].on", "a station on another body"
    if problem.relay:
        yield "relay", "observers that move in orbit"
    normal = final_orbit(resolved.target, resolved.initial).node_axes[:, 2]
    if math.dist(normal, axes[:, 2]) > _COPLANAR:
        tilt = math.atan2(math.hypot(*np.cross(normal, axes[:, 2])), normal @ axes[:, 2])
        yield "target", f"orbits that are not coplanar, here by {math.degrees(tilt):.4g} deg"
    for k, observer in enumerate(resolved.observers[: len(problem.station)], 1):
        name = escaped(observer.name)
        if not observer.moves and not observer.lies_in(axes[:, 2]):
            yield f"station[{k}]", f"a station that is not coplanar with the orbit, as {name} is"
        elif not observer.moves and observer.arc(axes) is None:
            yield (
                "body.flattening",
                f"a zenith that misses the body's centre, as that of {name} does",
            )
    yield from _beyond_one_orbit(resolved)
    for condition in resolved.conditions:
        if condition.timed or not condition.planar:
            yield condition.key, f"burns that are allowed only {condition.requirement}"
    if problem.limits.max_burns < 2:
        yield "limits.max_burns", "a single burn"


def _beyond_one_orbit(resolved: ResolvedProblem) -> Iterator[tuple[str, str]]:
    """Yield each key that makes the target anything but one whole orbit that stands still."""
    table = target_table(resolved.problem)
    parts = {key: _TARGET_KEYS[key] for key in given_keys(table, *_TARGET_KEYS)}
    parts |= {key: "a tolerance" for key in TOLERANCES if getattr(table, key)}
    if resolved.target.entry_radius_km:
        parts["periapsis_altitude_km"] = "a deorbit"
    yield from ((f"target.{key}", part) for key, part in parts.items())
    if not (parts or resolved.target.fixed_shape):
        given = " and ".join(given_keys(table, *SHAPE_KEYS, *ANGLES[:3]))
        yield "target", f"a target whose size or shape is free, as it gives only {given}"
