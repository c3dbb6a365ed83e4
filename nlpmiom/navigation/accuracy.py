"""The navigation error of a flown plan: knowledge at each burn, and the miss at the end."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import Array, dot, unit
from nlpmiom.astro.conics.elements import shape_vectors
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.accuracy import Delivery, Knowledge, Miss
from nlpmiom.model.results.checks import Check, at_most
from nlpmiom.model.results.plan import Burn
from nlpmiom.navigation.covariance import dispersion_root, knowledge_roots, total_sigmas
from nlpmiom.navigation.timeline import TimedBurn, Timeline, timeline_of
from nlpmiom.navigation.transition import dynamics_along, linearise
from nlpmiom.resolved import ResolvedProblem

SIGMA_TOLERANCE = 1e-3  # as a share of the limit: the error of the quadrature


@dataclass(frozen=True, eq=False)
class Accuracy:
    """The error of the estimate that the burns rest on, as a root at each node of a time line."""

    resolved: ResolvedProblem
    line: Timeline
    roots: Array

    def knowledge(self) -> list[Knowledge]:
        """Return that error at each burn's ignition, in radial, along and normal axes."""
        return [
            knowledge_of(np.kron(np.eye(2), rtn_axes(self.line.states[:, k])) @ self.roots[k].T)
            for k in self.line.burns
        ]

    def delivery(self) -> Delivery:
        """Return the miss just after the last burn, as planned and with its burns retargeted."""
        mu, state = self.resolved.body.mu_km3_s2, self.line.states[:, self.line.arrival]
        blind = dispersion_root(self.line, partial(_transitions, self.line))
        return Delivery(
            **dict(_linear_miss(mu, state, blind)),
            retargeted=_linear_miss(mu, state, self.roots[self.line.arrival]),
        )

    def checks(self, names: Mapping[int, str]) -> Iterator[Check]:
        """Yield a check of each sigma limit at the burns that have these indices and names."""
        limits = self.resolved.problem.limits
        for k, burn in names.items():
            (sigmas,) = total_sigmas(self.roots[self.line.burns[k]]).T
            for sigma, what, units, key in (
                (sigmas[0], "position", "km", "max_position_sigma_km"),
                (sigmas[1], "velocity", "km/s", "max_velocity_sigma_km_s"),
            ):
                if most := getattr(limits, key):
                    name, slack = f"{burn}: {what} sigma", SIGMA_TOLERANCE * most
                    yield at_most(name, sigma, most, units, slack, f"limits.{key}")

    def warnings(self) -> Iterator[str]:
        """Yield a warning for each observer that measures nothing, or one if none does."""
        tracking = {tracker.observer for tracker in self.line.spans}
        if not tracking:
            yield "nothing is measured, so the error only grows; add [[navigation.measurement]]"
            return
        for observer in self.resolved.observers:
            if observer not in tracking:
                yield f"{observer.name} measures nothing, so its windows do not lower the error"


def accuracy_of(resolved: ResolvedProblem, path: Trajectory, burns: tuple[Burn, ...]) -> Accuracy:
    """Run the covariance analysis along `path`, the numerical flight of these burns."""
    timed = []
    for burn, before, after in zip(burns, path.coasts, path.coasts[1:], strict=False):
        ignition_s, jump = before.times_s[-1], np.zeros(3) if path.firings else burn.delta_v_km_s
        uplink_s = burn.uplink_s if resolved.stored_commands else None
        timed.append(TimedBurn(uplink_s, ignition_s, ignition_s, after.times_s[0], jump))
    line = timeline_of(resolved, path, timed)
    return Accuracy(resolved, line, knowledge_roots(line, partial(_transitions, line)))


def _transitions(line: Timeline, _cells: NDArray[np.intp], times: Array, states: Array) -> Array:
    matrices, last = np.empty((2, times.shape[1], 6, 6)), 0
    for dynamics, cells in groupby(dynamics_along(line.path, times[0])):
        arc = slice(last, last := last + len(list(cells)))
        start, start_s = states[:, 0, arc], times[0, arc]
        for k, end_s in enumerate(times[1:, arc]):
            _, matrices[k, arc] = linearise(dynamics, start, start_s, end_s - start_s)
    return matrices


def local_errors(aimed: Array, flown: Array) -> Array:
    """Return flown less aimed states (6, n), in the radial, along and normal axes of the aimed.

    They are taken round the orbit's arc, so that being far ahead does not count as being low.
    To first order that is the plain difference.
    """
    radial, normal = unit(aimed[:3]), unit(np.cross(aimed[:3], aimed[3:], axis=0))
    axes = radial, np.cross(normal, radial, axis=0), normal
    x, y, z, vx, vy, vz = (dot(part, axis) for part in np.split(flown, 2) for axis in axes)
    radius, climb, speed = dot(aimed[:3], radial), dot(aimed[3:], radial), dot(aimed[3:], axes[1])
    reach, angle = np.hypot(x, y), np.arctan2(y, x)
    up, ahead = (x * vx + y * vy) / reach - climb, (x * vy - y * vx) / reach - speed
    return np.array(
        [reach - radius, radius * angle, z, up - speed * angle, ahead + climb * angle, vz]
    )


def knowledge_of(errors: Array) -> Knowledge:
    """Return the sigmas of local errors (6, n) whose squares sum to the variances."""
    position, velocity = np.linalg.norm(errors, axis=1).reshape(2, 3)
    return Knowledge(position_sigma_km=position, velocity_sigma_km_s=velocity)


def miss_between(mu: float, aimed: Array, flown: Array, scale: float) -> Miss:
    """Return `scale` times the root sum square difference between two sets of states (6, n)."""
    axis, eccentricity, plane = (
        scale * float(np.linalg.norm(found - wanted))
        for found, wanted in zip(shape_vectors(mu, flown), shape_vectors(mu, aimed), strict=True)
    )
    return Miss(
        **dict(knowledge_of(scale * local_errors(aimed, flown))),
        semi_major_axis_sigma_km=axis,
        eccentricity_sigma=eccentricity,
        plane_sigma_deg=math.degrees(plane),
    )


def _linear_miss(mu: float, state: Array, root: Array) -> Miss:
    # Central differences, over a step that is a small share of the state.
    sizes = np.linalg.norm(state.reshape(2, 3), axis=1)
    step = 1e-7 / np.max(total_sigmas(root)[:, 0] / sizes)
    below, above = (state[:, None] + sign * step * root.T for sign in (-1, 1))
    return miss_between(mu, below, above, 0.5 / step)
