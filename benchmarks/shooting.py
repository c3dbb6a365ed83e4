"""A station problem for SLSQP: burn times within chosen passes, and impulses, by single shooting.

Times are counted from each pass's middle and impulses in the local frame, both scaled to about one.
"""

import math

import numpy as np
from scipy.optimize import minimize

import nlpmiom
from nlpmiom.astro.elements import shape_of
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.astro.kepler import propagate_kepler
from nlpmiom.model.orbit_state import state_of
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve


class Shooting:
    def __init__(self, problem, burns: int) -> None:
        self.problem, self.burns, self.resolved = problem, burns, resolve(problem)
        scaled = ScaledProblem(self.resolved)
        self.share, self.speed = scaled.delta_v_scale, scaled.delta_v_scale * scaled.speed_km_s
        self.mu, self.windows = self.resolved.body.mu_km3_s2, nlpmiom.passes(problem)
        self.observers = {observer.name: observer for observer in self.resolved.observers}

    def attempt(self, rng, watch) -> float:
        """The cost reached from one random choice of passes, or infinity."""
        picks = np.sort(
            rng.choice(len(self.windows), self.burns, replace=len(self.windows) < self.burns)
        )
        windows, last = [self.windows[k] for k in picks], {}

        def parts(x):
            if x.tobytes() not in last:
                watch()
                last[x.tobytes()] = self._fly(x.reshape(-1, 4), windows)
            return last[x.tobytes()]

        start = rng.normal(size=(self.burns, 4)) * [0.3, 0.1, 0.1, 0.1]
        start[:, 2] += math.copysign(
            1 / self.burns, self.resolved.target.orbit[0] - self.resolved.initial[0]
        )
        rows = [
            {"type": "eq", "fun": lambda x: parts(x)[1]},
            {"type": "ineq", "fun": lambda x: parts(x)[2]},
        ]
        found = minimize(
            lambda x: parts(x)[0],
            start.ravel(),
            method="SLSQP",
            constraints=rows,
            bounds=[(-6, 6), (-5, 5), (-5, 5), (-5, 5)] * self.burns,
            options={"maxiter": 80, "ftol": 1e-7},
        )
        cost, misses, margins = parts(found.x)
        return (
            cost * self.speed if np.abs(misses).max() < 1e-4 and min(margins) > -1e-5 else math.inf
        )

    def _fly(self, rows, windows):
        resolved, limits = self.resolved, self.problem.limits
        state, now, sizes, margins = state_of(resolved.forces, self.problem.initial), 0.0, [], []
        for k, (row, window) in enumerate(zip(rows, windows, strict=True)):
            half_s = (window.set_s - window.rise_s) / 2 + 30
            time_s = window.rise_s + half_s * (1 + row[0])
            margins.append(
                (time_s - now - (limits.min_coast_s if k else limits.min_tracking_s)) / half_s
            )
            for moment_s in (time_s - limits.min_tracking_s, time_s):
                state, now = propagate_kepler(self.mu, state, moment_s - now), moment_s
                margins.append(10 * float(self.observers[window.observer].margin(now, state[:3])))
            state[3:] += self.speed * row[1:] @ rtn_axes(state)
            sizes.append(math.hypot(*row[1:], 1e-4))
            margins.append((limits.max_burn_km_s or 1e3) / self.speed - sizes[-1])
            a, e, normal = shape_of(self.mu, state)
            lowest_km = a * (1 - math.hypot(*e)) - resolved.body.radius_km
            margins.append((lowest_km - resolved.floor_km) / (a * self.share))
        margins.append((resolved.max_duration_s - now) / half_s)

        goal = resolved.target
        if goal.timed:
            other = propagate_kepler(self.mu, state_of(resolved.forces, self.problem.target), now)
            misses = (state - other) / np.repeat(
                [math.hypot(*other[:3]), math.hypot(*other[3:])], 3
            )
        else:  # a circle
            misses = [1 - goal.orbit.semi_major_axis_km / a, *(rtn_axes(state)[:2] @ e)]
            if goal.fixed.raan:
                misses += list(normal @ goal.orbit.node_axes[:, :2])
            elif goal.fixed.inclination:
                misses.append(normal[2] - math.cos(goal.orbit.inclination))
        return sum(sizes), np.array(misses) / self.share, margins
