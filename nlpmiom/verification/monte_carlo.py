"""Seeded nonlinear runs of a plan, each with simulated measurements and its own filter.

Every run flies the burns as planned, with their errors, and is tracked in the planned windows.
All runs take each step together, as columns of one array. Forces that are read from tables are too
slow to take for each run, so the runs fly their smooth formulas, and after each step all get what
those leave out on the plan's own path.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.dynamics.firing import Dynamics, Firing
from nlpmiom.dynamics.stepping import advance
from nlpmiom.errors import InputError, VerificationError
from nlpmiom.model.results.accuracy import Delivery, Knowledge
from nlpmiom.model.results.checks import MonteCarlo
from nlpmiom.model.results.plan import Plan, trajectory_of
from nlpmiom.navigation.accuracy import accuracy_of, knowledge_of, local_errors, miss_between
from nlpmiom.navigation.covariance import burn_errors, burn_root, initial_root
from nlpmiom.navigation.timeline import Timeline
from nlpmiom.navigation.tracking import Tracker
from nlpmiom.navigation.transition import dynamics_along, linearise_roughly
from nlpmiom.progress import Report, no_report
from nlpmiom.resolved import resolve
from nlpmiom.verification.verify import beyond_reach

MAX_RUNS = 20_000
_MOST_PER_SPAN = 100  # past this, neighbouring measurements are averaged into one
_STRIDE = 3  # of the replay's own steps make one step here


@dataclass
class _Runs:
    """The true states (6, n), their estimates, and a root (n, rows, 6) of each covariance."""

    line: Timeline
    random: np.random.Generator
    planned: Array
    true: Array
    estimate: Array
    roots: Array
    commanded: Array | None = None  # the estimates at the last uplink, carried on since
    thrust: Array | None = None  # the true direction (3, n) of the last firing, with its errors

    def step(self, dynamics: Dynamics, start_s: float, end_s: float) -> None:
        """Move every run on, under the forces and the thrust that the plan has then."""
        span_s, smooth = end_s - start_s, dynamics.smooth
        kick = math.sqrt(self.line.navigation.process_noise_km2_s3 * span_s / 2) * np.eye(3)
        self.disturb(kick)
        self.planned = advance(smooth, self.planned, start_s, span_s)
        rest = 0 if smooth is dynamics else self.line.path.states([end_s]) - self.planned
        self.planned += rest
        actual = smooth
        if isinstance(smooth, Firing) and self.thrust is not None:
            actual = replace(smooth, direction=self.thrust)
        self.true = advance(actual, self.true, start_s, span_s) + rest
        if self.commanded is not None:
            self.commanded = advance(smooth, self.commanded, start_s, span_s) + rest
        self.estimate, transitions = linearise_roughly(smooth, self.estimate, start_s, span_s)
        self.estimate += rest
        self.roots = self.roots @ transitions.mT
        self.disturb(kick)

    @property
    def assumed(self) -> Array:
        """The estimates that the next burn, or the one just made, was computed from."""
        return self.estimate if self.commanded is None else self.commanded

    def burn(self, k: int) -> None:
        """Make impulse k, or light the engine for firing k, each run with errors of its own."""
        line = self.line
        if line.path.firings and isinstance(firing := line.path.firings[k].dynamics, Firing):
            way = np.array(firing.direction)
            self.thrust = way[:, None] + self._drawn(burn_root(line.navigation, way))
            self._widen(burn_errors(line, k))
            return
        for states in (self.planned, self.true, self.estimate, self.commanded):
            if states is not None:
                states[3:] += line.delta_v_km_s[k, :, None]
        self.disturb(burn_root(line.navigation, line.delta_v_km_s[k]))

    def disturb(self, root: Array) -> None:
        """Change each true velocity at random. The filters know only the covariance."""
        if root.any():
            self.true[3:] += self._drawn(root)
            self._widen(np.c_[np.zeros((3, 3)), root])

    def _drawn(self, root: Array) -> Array:
        return root.T @ self.random.standard_normal((3, len(self.roots)))

    def _widen(self, root: Array) -> None:
        rows = np.broadcast_to(root, (len(self.roots), 3, 6))
        self.roots = np.concatenate([self.roots, rows], axis=1)
        if self.roots.shape[1] > 24:
            self.roots = np.asarray(np.linalg.qr(self.roots, "r"))

    def measure(self, tracker: Tracker, time_s: float, count: float) -> None:
        """Update each filter in Potter's root form, with the mean of `count` measurements."""
        now, gain = np.array([time_s]), math.sqrt(count)
        values, slopes = tracker.measure(now, self.estimate)
        residuals = gain * (tracker.measure(now, self.true)[0] - values)
        residuals += self.random.standard_normal(residuals.shape)
        change = np.zeros_like(self.estimate)
        for residual, slope in zip(residuals, gain * slopes, strict=True):
            spread = self.roots @ slope.T[..., None]
            variance = 1 + spread.mT @ spread
            kalman = spread.mT @ self.roots / variance
            change += kalman[:, 0].T * (residual - np.sum(slope * change, axis=0))
            self.roots = self.roots - spread / (1 + variance**-0.5) * kalman
        self.estimate += change


def run_monte_carlo(plan: Plan, runs: int, seed: int = 0, report: Report = no_report) -> MonteCarlo:
    """Fly so many seeded runs of a plan, and return their errors beside the linear prediction."""
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"must be between 1 and {MAX_RUNS} runs, not {runs}", "monte_carlo")
    if seed < 0:
        raise InputError(f"must not be negative, not {seed}", "seed")
    if plan.problem.navigation is None:
        raise InputError("needs a [navigation] table in the plan's problem", "monte_carlo")
    if check := beyond_reach(plan):
        raise VerificationError(str(check))
    accuracy = accuracy_of(resolve(plan.problem), trajectory_of(plan), plan.burns)
    knowledge, delivery = _simulate(accuracy.line, runs, np.random.default_rng(seed), report)
    predicted = tuple(accuracy.knowledge()), accuracy.delivery()
    return MonteCarlo(runs, seed, tuple(knowledge), delivery, *predicted)


def _simulate(
    line: Timeline, count: int, random: np.random.Generator, report: Report
) -> tuple[list[Knowledge], Delivery]:
    planned, root, scale = line.states[:, :1].copy(), initial_root(line.navigation), count**-0.5
    true = planned + root.T @ random.standard_normal((6, count))
    runs = _Runs(
        line, random, planned, true, planned.repeat(count, axis=1), np.tile(root, (count, 1, 1))
    )
    schedule, burns_s = _schedule(line), line.times_s[line.burns]
    uplinks_s = line.times_s[line.commands[line.commands < line.burns]]
    cutoffs_s = line.times_s[line.cutoffs]
    times = np.unique([*line.path.steps_s[::_STRIDE], *uplinks_s, *burns_s, *cutoffs_s, *schedule])
    knowledge, dynamics = [], dynamics_along(line.path, times)
    for j, time_s in enumerate(times):
        if j:
            runs.step(dynamics[j - 1], times[j - 1], time_s)
        for tracker, averaged in schedule.get(time_s, ()):
            runs.measure(tracker, time_s, averaged)
        for k in np.flatnonzero(burns_s == time_s).tolist():
            knowledge.append(knowledge_of(scale * local_errors(runs.assumed, runs.true)))
            runs.burn(k)
        if time_s in cutoffs_s and time_s < cutoffs_s[-1]:
            runs.commanded = None
        if time_s in uplinks_s:
            runs.commanded = runs.estimate.copy()
        report((j + 1) / len(times), f"{count} runs at {time_s:.0f} s")
    mu = line.path.forces.body.mu_km3_s2
    return knowledge, Delivery(
        **dict(miss_between(mu, runs.planned, runs.true, scale)),
        retargeted=miss_between(mu, runs.assumed, runs.true, scale),
    )


def _schedule(line: Timeline) -> dict[float, list[tuple[Tracker, float]]]:
    """Return who measures at each time, and how many intervals' worth.

    Each stretch of view is cut into equal parts, as near one interval long as a whole number of
    them allows, and each part gives one measurement at its middle.
    """
    schedule = defaultdict(list)
    for tracker, spans in line.spans.items():
        for span in spans:
            intervals = (span[1] - span[0]) / tracker.table.interval_s
            steps = int(np.ptp(np.searchsorted(line.path.steps_s, span)))
            parts = min(math.ceil(intervals), max(_MOST_PER_SPAN, steps))
            for time_s in np.linspace(span[0], span[1], 2 * parts + 1)[1::2]:
                schedule[time_s].append((tracker, intervals / parts))
    return schedule
