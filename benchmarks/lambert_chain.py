"""The cost of a transfer as a chain of Lambert arcs, for derivative-free optimisers.

Each burn has a place, and each arc a time of flight and a choice of revolutions and branch, all
scaled to the unit cube. It covers problems with no observer, and the paper's fixed window.
"""

import math

import numpy as np
from lamberthub import izzo2015

from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.conics.kepler import eccentric_anomaly, mean_anomaly
from nlpmiom.resolved import resolve

FAILED = 1e3
ARCS = [(0, True), (0, True), (1, True), (1, False)]  # revolutions and branch; most arcs have none


class Ellipse:
    def __init__(self, mu: float, elements: Elements) -> None:
        self.a, self.e = elements[:2]
        self.motion = math.sqrt(mu / self.a**3)
        self.phase = mean_anomaly(elements.true_anomaly, self.e)
        self.x, self.y = elements.periapsis_axes.T[:2]

    def at(self, anomaly):
        """Position and velocity at an eccentric anomaly."""
        a, c, s = self.a, math.cos(anomaly), math.sin(anomaly)
        b, rate = a * math.sqrt(1 - self.e**2), self.motion / (1 - self.e * c)
        return a * (c - self.e) * self.x + b * s * self.y, rate * (b * c * self.y - a * s * self.x)

    def at_time(self, time_s):
        return self.at(eccentric_anomaly(self.phase + self.motion * time_s, self.e))


class Chain:
    def __init__(self, problem, burns: int) -> None:
        self.problem, self.burns, self.resolved = problem, burns, resolve(problem)
        resolved, body = self.resolved, self.resolved.body
        self.mu, self.axes = body.mu_km3_s2, resolved.initial.node_axes
        self.ends = [Ellipse(self.mu, orbit) for orbit in (resolved.initial, resolved.target.orbit)]
        self.floor, ceiling = (body.radius_km + h for h in (resolved.floor_km, resolved.ceiling_km))
        low, high = min(o.a * (1 - o.e) for o in self.ends), max(o.a * (1 + o.e) for o in self.ends)
        normals = [np.cross(o.x, o.y) for o in self.ends]
        self.tilt = math.acos(min(normals[0] @ normals[1], 1.0))
        self.prograde = bool(normals[0][2] >= 0)
        # Far excursions can pay only between very different orbits, so only there are they offered.
        far = high > 10 * low or self.tilt > 0.5
        self.radii = max(self.floor, 0.6 * low), min(ceiling, 10 * high if far else 1.5 * high)
        self.alpha = math.radians(problem.station[0].half_angle_deg) if problem.station else None
        self.size = 2 + 3 * (burns - 2) + 2 * (burns - 1)

    def _edge(self, radius):
        return self.alpha - math.asin(self.resolved.body.radius_km / radius * math.sin(self.alpha))

    def __call__(self, genes) -> float:
        genes, limits, weights = list(genes), self.problem.limits, self.problem.cost
        places, left = [], 0.0
        first, last = genes[:2]
        shares, kinds = genes[2 : self.burns + 1], genes[self.burns + 1 : 2 * self.burns]
        if self.resolved.problem.target.rendezvous:
            # Squares make starting at once and ending at the deadline easy to reach.
            start_s = first**2 * self.resolved.max_duration_s
            span_s = (1 - last**2) * (self.resolved.max_duration_s - start_s)
            ends = self.ends[0].at_time(start_s), self.ends[1].at_time(start_s + span_s)
        elif self.alpha:
            left = 2 * (1 - first) * self._edge(self.ends[0].a)
            angles = self._edge(self.ends[0].a) - left, self._edge(self.ends[1].a)
            ends = [orbit.at(angle) for orbit, angle in zip(self.ends, angles, strict=True)]
        else:
            ends = self.ends[0].at(math.tau * first), self.ends[1].at(math.tau * last)
        for k in range(2 * self.burns, self.size, 3):
            radius = self.radii[0] * (self.radii[1] / self.radii[0]) ** genes[k]
            angle, lift = math.tau * genes[k + 1], (2 * genes[k + 2] - 1) * self.tilt
            if self.alpha:
                angle = (2 * genes[k + 1] - 1) * self._edge(radius)
                left += self._edge(radius) - angle
            flat = radius * math.cos(lift)
            places.append(
                self.axes
                @ (flat * math.cos(angle), flat * math.sin(angle), radius * math.sin(lift))
            )
        places = [ends[0][0], *places, ends[1][0]]

        velocity, sizes, dive = ends[0][1], [], 0.0
        for here, there, share, kind in zip(places, places[1:], shares, kinds, strict=False):
            turns, low_path = ARCS[min(int(kind * len(ARCS)), len(ARCS) - 1)]
            if self.resolved.problem.target.rendezvous:
                time_s = span_s * (share + 1e-6) / (sum(shares) + 1e-6 * len(shares))
            else:
                period_s = self.resolved.body.period_s((math.hypot(*here) + math.hypot(*there)) / 2)
                time_s = limits.min_coast_s + period_s * (turns + 1.3 * share**2)
            try:
                leave, arrive = izzo2015(
                    self.mu, here, there, time_s, turns, self.prograde, low_path, 35, 1e-9, 1e-9
                )
            except (ValueError, RuntimeError, ZeroDivisionError, AssertionError):
                return FAILED
            sizes.append(math.dist(leave, velocity))
            dive += self._dive(here, leave, there, arrive, turns)
            velocity = arrive
        sizes.append(math.dist(ends[1][1], velocity))
        cost = weights.effort * sum(sizes) + weights.max_impulse * max(sizes)
        cost = (cost + weights.uncertainty * left) * (1 + 30 * dive)
        return cost if math.isfinite(cost) else FAILED

    def _dive(self, here, leave, there, arrive, turns):
        """How far the arc goes under the floor, as a share of it."""
        radius, speed2, rising, rises = (
            math.hypot(*here),
            leave @ leave,
            here @ leave,
            there @ arrive,
        )
        higher = math.hypot(*there) > radius
        passed = rising < 0 < rises or (rising * rises > 0 and higher != (rising > 0))
        if not (turns or passed):
            return 0.0
        p = (radius**2 * speed2 - rising**2) / self.mu
        e = math.sqrt(max(1 - p * (2 / radius - speed2 / self.mu), 0))
        return max(1 - p / (1 + e) / self.floor, 0.0)
