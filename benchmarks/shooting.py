"""A station problem for SLSQP: burn times within chosen passes, and impulses, by single shooting.

Times are counted from each pass's middle and impulses in the local frame, both scaled to about one.
"""

import math
from typing import NamedTuple

import numpy as np
from mean_orbit import drift, local_axes, shape
from scipy.optimize import minimize

import nlpmiom
from nlpmiom.astro.conics.elements import state_from_elements
from nlpmiom.model.tables.body import constants_of
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve

ECCENTRIC = 0.3  # from such an orbit the burns move the passes too far to choose them first


class Flight(NamedTuple):
    """A flight's scaled cost, its misses, its margins, and each burn's time, place and impulse."""

    cost: float
    misses: np.ndarray
    margins: np.ndarray
    burns: list


class MeanModel:
    """Conics that drift under any J2. A state stands for its mean elements."""

    def __init__(self, resolved) -> None:
        problem, self.body = resolved.problem, resolved.body
        self.j2 = constants_of(problem.body).j2 if problem.body.gravity == "j2" else 0.0
        self.start = state_from_elements(self.body.mu_km3_s2, resolved.initial)
        if problem.target.rendezvous:
            self.other = state_from_elements(self.body.mu_km3_s2, resolved.target.elements)

    def coast(self, state, start_s, end_s):
        return drift(self.body, self.j2, state, end_s - start_s)

    def final_shape(self, state, _time_s):
        return shape(self.body.mu_km3_s2, state)


class Shooting:
    def __init__(self, problem, burns: int) -> None:
        self.problem, self.burns, self.resolved = problem, burns, resolve(problem)
        scaled = ScaledProblem(self.resolved)
        self.share, self.speed = (
            scaled.delta_v_scale,
            scaled.delta_v_scale * scaled.units.speed_km_s,
        )
        self.mu, self.windows = self.resolved.body.mu_km3_s2, nlpmiom.passes(problem)
        self.observers = {observer.name: observer for observer in self.resolved.observers}
        self.model = MeanModel(self.resolved)

    def attempt(self, rng, watch) -> float:
        """The cost reached from one random choice of passes, or infinity."""
        windows, start = self.guess(rng)
        return self.optimise(start, windows, watch)[1]

    def guess(self, rng):
        """Random passes, and burns in them that mostly raise or lower the orbit as is needed."""
        if self.resolved.initial.eccentricity > ECCENTRIC:
            return self._guess_in_turn(rng)
        picks = np.sort(
            rng.choice(len(self.windows), self.burns, replace=len(self.windows) < self.burns)
        )
        start = rng.normal(size=(self.burns, 4)) * [0.3, 0.1, 0.1, 0.1]
        start[:, 2] += math.copysign(
            1 / self.burns, self.resolved.target.orbit[0] - self.resolved.initial[0]
        )
        return [self.windows[k] for k in picks], start.ravel()

    def _guess_in_turn(self, rng):
        """Burns in view near the target's radius, each with its share of the speed to be gained."""
        goal, limits = self.resolved.target.orbit, self.problem.limits
        state, now, windows, start = self.model.start, 0.0, [], []
        for left in range(self.burns, 0, -1):
            span_s = (self.resolved.max_duration_s - now) * min(1.5 / left, 1)
            places = []
            for time_s in now + rng.uniform(limits.min_coast_s, span_s, 60):
                there = self.model.coast(state, now, time_s)
                gap_km = abs(math.hypot(*there[:3]) - goal.semi_major_axis_km)
                seeing = [k for k, o in self.observers.items() if o.margin(time_s, there[:3]) > 0]
                places += [(gap_km, time_s, name) for name in seeing]
            _, time_s, name = min(places)
            state, now = self.model.coast(state, now, time_s), time_s
            circular = np.cross(goal.normal, local_axes(state)[0])
            kick = (circular * math.sqrt(self.mu / goal.semi_major_axis_km) - state[3:]) / left
            start += [0, *local_axes(state) @ kick / self.speed]
            state[3:] += kick
            half_s = self.resolved.body.period_s(goal.semi_major_axis_km) / 24
            windows.append(nlpmiom.Window(observer=name, rise_s=now - half_s, set_s=now + half_s))
        return windows, np.array(start)

    def optimise(self, start, windows, watch, errors=(0, 0), damping=0):
        """Where SLSQP ends, and the cost there or infinity. `errors` shift misses and margins."""
        last = {}

        def parts(x):
            if x.tobytes() not in last:
                watch()
                cost, misses, margins, _ = self.fly(self.model, x, windows)
                last[x.tobytes()] = cost, misses + errors[0], margins + errors[1]
            return last[x.tobytes()]

        rows = [
            {"type": "eq", "fun": lambda x: parts(x)[1]},
            {"type": "ineq", "fun": lambda x: parts(x)[2]},
        ]
        found = minimize(
            lambda x: parts(x)[0] + damping * np.sum((x - start) ** 2),
            start,
            method="SLSQP",
            constraints=rows,
            bounds=[(-6, 6), (-5, 5), (-5, 5), (-5, 5)] * self.burns,
            options={"maxiter": 80, "ftol": 1e-7},
        )
        cost, misses, margins = parts(found.x)
        feasible = np.abs(misses).max() < 1e-4 and min(margins) > -1e-5
        return found.x, cost * self.speed if feasible else math.inf

    def fly(self, model, x, windows) -> Flight:
        resolved, limits = self.resolved, self.problem.limits
        state, now, sizes, margins, burns = model.start, 0.0, [], [], []
        for k, (row, window) in enumerate(zip(x.reshape(-1, 4), windows, strict=True)):
            half_s = (window.set_s - window.rise_s) / 2 + 30
            time_s = window.rise_s + half_s * (1 + row[0])
            margins.append(
                (time_s - now - (limits.min_coast_s if k else limits.min_tracking_s)) / half_s
            )
            for moment_s in (time_s - limits.min_tracking_s, time_s):
                state, now = model.coast(state, now, moment_s), moment_s
                margins.append(10 * float(self.observers[window.observer].margin(now, state[:3])))
            kick = self.speed * row[1:] @ local_axes(state)
            burns.append((now, state[:3], kick))
            state[3:] += kick
            sizes.append(math.hypot(*row[1:], 1e-4))
            margins.append((limits.max_burn_km_s or 1e3) / self.speed - sizes[-1])
            a, e, _ = shape(self.mu, state)
            lowest_km = a * (1 - math.hypot(*e)) - resolved.body.radius_km
            margins.append((lowest_km - resolved.floor_km) / (a * self.share))
        margins.append((resolved.max_duration_s - now) / half_s)
        misses = np.array(self._misses(model, state, now)) / self.share
        return Flight(sum(sizes), misses, np.array(margins), burns)

    def _misses(self, model, state, time_s):
        """How far the end is from the other object, or else from the target's circle."""
        goal = self.resolved.target
        if goal.timed:
            other = model.coast(model.other, 0.0, time_s)
            return (state - other) / np.repeat([math.hypot(*other[:3]), math.hypot(*other[3:])], 3)
        a, e, normal = model.final_shape(state, time_s)
        misses = [1 - goal.orbit.semi_major_axis_km / a, *(local_axes(state)[:2] @ e)]
        if goal.fixed.raan:
            misses += list(np.array(normal) @ goal.orbit.node_axes[:, :2])
        elif goal.fixed.inclination:
            misses.append(normal[2] - math.cos(goal.orbit.inclination))
        return misses
