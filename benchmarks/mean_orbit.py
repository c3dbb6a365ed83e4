"""Two-body flight with J2's secular drift, in plain floats, as the shooting rivals need it quickly.

The rates are those of first order (Vallado, Fundamentals, section 9.6).
"""

import math

import numpy as np

from nlpmiom.astro.conics.kepler import propagate_kepler


def cross(a, b):
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def dot(a, b):
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def mix(p, a, q, b):
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


def unit(a):
    return mix(1 / math.hypot(*a), a, 0, a)


def turned(vector, axis, angle):
    c = math.cos(angle)
    level = mix(c, vector, math.sin(angle), cross(axis, vector))
    return mix(1, level, (1 - c) * dot(axis, vector), axis)


def local_axes(state):
    """Return the radial, along-track and normal directions as rows."""
    r, v = state.reshape(2, 3).tolist()
    radial, normal = unit(r), unit(cross(r, v))
    return np.array([radial, cross(normal, radial), normal])


def shape(mu, state):
    """Return the semi-major axis, the eccentricity vector and the normal."""
    r, v = state.reshape(2, 3).tolist()
    radius, momentum = math.hypot(*r), cross(r, v)
    eccentricity = mix(1 / mu, cross(v, momentum), -1 / radius, r)
    return 1 / (2 / radius - dot(v, v) / mu), eccentricity, unit(momentum)


def drift(body, j2, state, span_s):
    """Return the state of the mean orbit this much later. An open orbit does not drift."""
    a, eccentricity, normal = shape(body.mu_km3_s2, state)
    e2, pole = dot(eccentricity, eccentricity), body.pole.tolist()
    if not (a > 0 and e2 < 1):
        return propagate_kepler(body.mu_km3_s2, state, span_s)
    motion, cosine = math.sqrt(body.mu_km3_s2 / a**3), dot(normal, pole)
    angle = 0.75 * j2 * (body.radius_km / (a * (1 - e2))) ** 2 * motion * span_s
    anomaly = motion * span_s + angle * math.sqrt(1 - e2) * (3 * cosine**2 - 1)
    vectors = _along_ellipse(*state.reshape(2, 3).tolist(), a, motion, anomaly)
    if j2:
        vectors = [turned(vector, normal, (5 * cosine**2 - 1) * angle) for vector in vectors]
        vectors = [turned(vector, pole, -2 * cosine * angle) for vector in vectors]
    return np.array([*vectors[0], *vectors[1]])


def _along_ellipse(r, v, a, motion, anomaly):
    """Return the position and the velocity after this change of mean anomaly, by f and g."""
    radius, anomaly = math.hypot(*r), math.remainder(anomaly, math.tau)
    ec, es, x = 1 - radius / a, dot(r, v) / (motion * a * a), anomaly
    for _ in range(60):
        c, s = math.cos(x), math.sin(x)
        ratio = 1 - ec * c + es * s
        step = (anomaly - x + ec * s - es * (1 - c)) / ratio
        if abs(step) < 1e-14:
            break
        x += min(max(step, -0.7), 0.7)
    position = mix(1 - a / radius * (1 - c), r, (anomaly - x + s) / motion, v)
    return position, mix(-motion * a * s / (ratio * radius), r, 1 - (1 - c) / ratio, v)
