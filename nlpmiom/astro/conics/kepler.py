"""Kepler's equation solved for position: where a two-body orbit is at a given time."""

import math

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, cos, sin, sqrt


def stumpff(z: float) -> tuple[float, float]:
    """Return Stumpff's functions c2 and c3."""
    if abs(z) < 0.5:
        c2 = c3 = 1.0
        for k in range(8, 0, -1):
            c2 = 1 - z * c2 / ((2 * k + 1) * (2 * k + 2))
            c3 = 1 - z * c3 / ((2 * k + 2) * (2 * k + 3))
        return c2 / 2, c3 / 6
    root = math.sqrt(abs(z))
    if z > 0:
        return 2 * math.sin(root / 2) ** 2 / z, (root - math.sin(root)) / root**3
    return -2 * math.sinh(root / 2) ** 2 / z, (math.sinh(root) - root) / root**3


def propagate_kepler(mu: float, state: Array, time_s: float) -> Array:
    """Return the state a time later or earlier on any conic, by Battin's universal variables."""
    position, velocity = state[:3], state[3:]
    r0, root_mu = float(np.linalg.norm(position)), math.sqrt(mu)
    sigma = float(position @ velocity) / root_mu
    alpha = 2 / r0 - float(velocity @ velocity) / mu
    tau = root_mu * time_s
    # Time grows with chi at the rate r, which is never below half the semi-latus rectum
    # over max(1, e): that brackets the root.
    p = float(np.sum(np.cross(position, velocity) ** 2)) / mu
    if alpha > 0:
        tau = math.remainder(tau, TURN / alpha**1.5)
    reach = abs(tau) * (1 + math.sqrt(max(1 - alpha * p, 1))) / max(p, 1e-30 * r0)
    if alpha:
        reach = min(reach, (TURN if alpha > 0 else 200) / math.sqrt(abs(alpha)))
    low, high = (0.0, reach) if tau >= 0 else (-reach, 0.0)
    chi, last_step = min(max(tau / r0, low), high), math.inf
    for _ in range(200):
        c2, c3 = stumpff(alpha * chi * chi)
        u2, u3 = chi * chi * c2, chi**3 * c3
        u1 = chi - alpha * u3
        radius = r0 * (1 - alpha * u2) + sigma * u1 + u2
        late = r0 * u1 + sigma * u2 + u3 - tau
        low, high = (low, chi) if late > 0 else (chi, high)
        step = -late / radius
        if min(abs(step), high - low) <= 1e-15 * abs(chi):
            break
        if not low < chi + step < high or abs(step) > last_step / 2:
            step = (low + high) / 2 - chi
        chi, last_step = chi + step, abs(step)
    return np.concatenate(
        [
            (1 - u2 / r0) * position + (r0 * u1 + sigma * u2) / root_mu * velocity,
            -root_mu * u1 / (radius * r0) * position + (1 - u2 / radius) * velocity,
        ]
    )


def eccentric_anomaly(mean_anomaly: Value, eccentricity: Value) -> Value:
    """Solve Kepler's equation by a fixed number of Newton steps, so that symbols may be given.

    The first guess is exact at both apses, and six steps reach rounding error for e < 0.99.
    """
    m, e = mean_anomaly, eccentricity
    anomaly = m + e * sin(m) / sqrt(1 - 2 * e * cos(m) + e * e)
    for _ in range(6):
        anomaly = anomaly - (anomaly - e * sin(anomaly) - m) / (1 - e * cos(anomaly))
    return anomaly


def mean_anomaly(true_anomaly: float, eccentricity: float) -> float:
    """Return the mean anomaly on an ellipse, between -pi and pi."""
    e = eccentricity
    anomaly = math.atan2(math.sqrt(1 - e * e) * math.sin(true_anomaly), e + math.cos(true_anomaly))
    return anomaly - e * math.sin(anomaly)


def true_anomaly(mean_anomaly: float, eccentricity: float) -> float:
    """Return the true anomaly on an ellipse of any eccentricity, between -pi and pi."""
    e = eccentricity
    periapsis = np.array([1 - e, 0, 0, 0, math.sqrt((1 + e) / (1 - e)), 0])
    x, y, *_ = propagate_kepler(1.0, periapsis, mean_anomaly)
    return math.atan2(y, x)
