"""Mean elements: the osculating ones, averaged over the revolution centred on a state.

`averaged_half_span` and `averaged_shape` are the definition. The NLP applies it to its own flights.
"""

import math

import numpy as np

from nlpmiom.astro.algebra import Array, Value, unit
from nlpmiom.astro.conics.elements import (
    Elements,
    Shape,
    elements_from_shape,
    shape_of,
    shape_vectors,
    state_from_elements,
)
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import coast
from nlpmiom.dynamics.trajectory import Trajectory

_INVERSION_ROUNDS = 4  # each gains a factor of the perturbation's strength, 1e-3 for the Earth's J2
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.array([-1, 0, 1]) * 0.6**0.5, np.array([5, 8, 5]) / 9


def averaged_half_span(mu: float, axis: Value) -> Value:
    """Return for how long on each side of a state the average runs: half its osculating period."""
    return math.pi * np.sqrt(axis**3 / mu)


def averaged_shape(mu: float, states: Array, times: Array) -> tuple[Value, Array, Array]:
    """Return the mean semi-major axis, eccentricity vector and normal of states (6, ..., n).

    `times` (..., n) are how long each state stands for.
    """
    shares = times / times.sum(axis=-1, keepdims=True)
    axis, eccentricity, normal = ((x * shares).sum(axis=-1) for x in shape_vectors(mu, states))
    return axis, eccentricity, unit(normal)


def mean_shape(forces: ForceModel, state: Array, time_s: float = 0.0) -> Shape:
    """Return the mean orbit of the craft that has this state at this time."""
    body = forces.body
    osculating = shape_of(body.mu_km3_s2, state)
    if not forces.perturbed or not 0 < osculating.semi_major_axis_km < np.inf:
        return osculating
    half_s = averaged_half_span(body.mu_km3_s2, osculating.semi_major_axis_km)
    halves = [coast(forces, state, time_s, time_s + way * half_s) for way in (-1, 1)]
    path = Trajectory(forces, halves)
    # Gauss points within the integrator's own steps resolve a fast periapsis passage.
    spans = np.diff(path.steps_s)[:, None]
    times = (path.steps_s[:-1, None] + spans * (_GAUSS_POINTS + 1) / 2).ravel()
    weights = (spans * _GAUSS_WEIGHTS).ravel()
    axis_km, eccentricity, normal = averaged_shape(body.mu_km3_s2, path.states(times), weights)
    return Shape(float(axis_km), eccentricity, normal)


def mean_elements(forces: ForceModel, state: Array, time_s: float = 0.0) -> Elements:
    """Return the mean elements, with the anomaly of the actual position from the mean periapsis."""
    return elements_from_shape(mean_shape(forces, state, time_s), state[:3])


def osculating_state(forces: ForceModel, mean: Elements) -> Array:
    """Return the state that has these mean elements at time zero, by fixed-point iteration."""
    body = forces.body
    state = state_from_elements(body.mu_km3_s2, mean)
    if not forces.perturbed:
        return state
    place, wanted = state[:3], shape_of(body.mu_km3_s2, state)
    guess = wanted
    for _ in range(_INVERSION_ROUNDS):
        found = mean_shape(forces, state)
        normal = unit(guess.normal + wanted.normal - found.normal)
        eccentricity = guess.eccentricity + wanted.eccentricity - found.eccentricity
        guess = Shape(
            guess.semi_major_axis_km * wanted.semi_major_axis_km / found.semi_major_axis_km,
            eccentricity - (eccentricity @ normal) * normal,
            normal,
        )
        state = state_from_elements(body.mu_km3_s2, elements_from_shape(guess, place))
    return state
