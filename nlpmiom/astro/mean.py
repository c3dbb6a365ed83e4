"""Mean elements under J2: osculating ones averaged over the revolution centred on a state."""

import numpy as np

from nlpmiom.astro.algebra import Array, Value, maximum, sqrt, unit
from nlpmiom.astro.bodies import World
from nlpmiom.astro.elements import (
    Elements,
    Shape,
    elements_from_shape,
    shape_of,
    shape_vectors,
    state_from_elements,
)
from nlpmiom.astro.flight import Trajectory, coast


def secular_rates(oblateness: Value, p: Value, e2: Value, cos_tilt: Value) -> tuple[Value, ...]:
    """First-order drift of node, periapsis and mean anomaly, as shares of the mean motion.

    `oblateness` is J2 R^2, `e2` the eccentricity squared and `cos_tilt` the cosine of the
    inclination to the body's equator (Vallado, section 9.6).
    """
    k, c2 = 0.75 * oblateness / (p * p), cos_tilt * cos_tilt
    return -2 * k * cos_tilt, k * (5 * c2 - 1), k * (3 * c2 - 1) * sqrt(maximum(1 - e2, 1e-9))


def mean_shape(world: World, state: Array) -> Shape:
    osculating = shape_of(world.mu_km3_s2, state)
    if not world.j2 or not 0 < osculating.semi_major_axis_km < np.inf:
        return osculating
    half_s = world.period_s(osculating.semi_major_axis_km) / 2
    path = Trajectory(world, [coast(world, state, 0, -half_s), coast(world, state, 0, half_s)])
    # Gauss points within the integrator's own steps resolve a fast periapsis passage.
    points, shares = np.polynomial.legendre.leggauss(3)
    spans = np.diff(path.steps_s)[:, None]
    times = (path.steps_s[:-1, None] + spans * (points + 1) / 2).ravel()
    weights = (spans * shares).ravel() / (4 * half_s)
    a, eccentricity, normal = shape_vectors(world.mu_km3_s2, path.states(times))
    return Shape(float(a @ weights), eccentricity @ weights, unit(normal @ weights))


def mean_elements(world: World, state: Array) -> Elements:
    """The anomaly is that of the actual position, from the mean periapsis."""
    return elements_from_shape(mean_shape(world, state), state[:3])


def osculating_state(world: World, mean: Elements) -> Array:
    """The state that has these mean elements."""
    state = state_from_elements(world.mu_km3_s2, mean)
    if not world.j2:
        return state
    place, wanted = state[:3], shape_of(world.mu_km3_s2, state)
    guess = wanted
    for _ in range(4):  # each round gains a factor of J2
        found = mean_shape(world, state)
        normal = unit(guess.normal + wanted.normal - found.normal)
        eccentricity = guess.eccentricity + wanted.eccentricity - found.eccentricity
        guess = Shape(
            guess.semi_major_axis_km * wanted.semi_major_axis_km / found.semi_major_axis_km,
            eccentricity - (eccentricity @ normal) * normal,
            normal,
        )
        state = state_from_elements(world.mu_km3_s2, elements_from_shape(guess, place))
    return state
