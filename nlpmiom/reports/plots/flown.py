"""A plan propagated once, with the windows that its panels draw."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, unit
from nlpmiom.astro.conics.elements import shape_vectors
from nlpmiom.astro.frames import DAY_S
from nlpmiom.dynamics.propagation import continued
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.plan import Plan, trajectory_of
from nlpmiom.quantities import time_unit
from nlpmiom.reports.plots.style import PALETTE
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.visibility.observer import Observer, view_tolerance
from nlpmiom.visibility.spans import Span, sample_times

UNUSED = "#9aa3ae"
_ALIKE_SHARE = 0.06  # of the apoapsis radius, which is about 2 mm in the drawing of the orbits


@dataclass(frozen=True, eq=False)
class View:
    """One observer, with its colour and its windows. `used` are those of burns or uplinks."""

    observer: Observer
    colour: str
    windows: list[Span]
    used: list[Span]


@dataclass(frozen=True, eq=False)
class FlownPlan:
    """A plan with its trajectory, the times of its burns and each observer's windows."""

    plan: Plan
    resolved: ResolvedProblem
    path: Trajectory
    end_s: float  # a little past the last burn, or a deorbit's entry
    burns_s: Array
    firings: list[Span]  # of no length for impulses
    contacts: list[Span]  # what each burn's observer must see: its uplink, or else its firing
    views: list[View]
    alike: bool  # whether the orbits would be drawn on top of one another

    @property
    def time_unit_name(self) -> str:
        """The unit of the time axes, such as "h"."""
        name, _ = time_unit(self.end_s)
        return name

    @property
    def time_unit_s(self) -> float:
        """The length of that unit."""
        _, size_s = time_unit(self.end_s)
        return size_s

    @property
    def moving(self) -> bool:
        """Whether any observer moves in inertial space."""
        return any(view.observer.moves for view in self.views)

    @property
    def uplinked(self) -> bool:
        """Whether the burns are made from stored commands."""
        return any(burn.uplink_s is not None for burn in self.plan.burns)

    def times(self, start_s: float, end_s: float) -> Array:
        """Return times close enough for a smooth curve, in space or over the turning ground."""
        spin_rad_s = abs(self.resolved.body.spin_rad_s) * self.moving
        grid = sample_times(self.path, start_s, end_s, spin_rad_s / 2)
        return np.union1d(grid, np.linspace(start_s, end_s, 200))

    def revolutions(self, start_s: float, end_s: float) -> float:
        """Return how many revolutions the craft makes between two times."""
        ways = unit(self.path.positions(self.times(start_s, end_s)))
        return float(np.linalg.norm(np.diff(ways), axis=0).sum() / TURN)


def flown_plan(plan: Plan, path: Trajectory | None = None, end_s: float | None = None) -> FlownPlan:
    """Return a plan with its windows, by default until a little after the last burn.

    It is flown here, unless its `path` is given.
    """
    resolved, path = resolve(plan.problem), path or trajectory_of(plan)
    observers, alike = resolved.observers, _look_alike(path)
    burns_s = np.array([burn.time_s for burn in plan.burns])
    firings = [Span(float(a.times_s[-1]), float(b.times_s[0])) for a, b in pairwise(path.coasts)]
    if plan.entry:
        end_s = min(end_s or plan.entry.time_s, plan.entry.time_s)
    end_s = end_s or _end_s(resolved, firings, alike)
    path = continued(path, end_s)
    end_s = min(end_s, float(path.steps_s[-1]))  # the craft may have come down
    contacts = [
        firing if burn.uplink_s is None else Span(burn.uplink_s, burn.uplink_s)
        for burn, firing in zip(plan.burns, firings, strict=True)
    ]
    # With more observers than colours, those that see a burn get them, or else share one.
    busy = {burn.observer for burn in plan.burns}
    named = [o.name for o in observers if o.name in busy or len(observers) <= len(PALETTE)]
    colours = {name: PALETTE[k * (len(named) <= len(PALETTE))] for k, name in enumerate(named)}
    views = []
    for observer in observers:
        windows = _windows(observer, path, end_s, view_tolerance(resolved.forces))
        pairs = zip(plan.burns, contacts, strict=True)
        own_s = [sum(contact) / 2 for burn, contact in pairs if burn.observer == observer.name]
        used = [span for span in windows if any(span.first <= t <= span.last for t in own_s)]
        views.append(View(observer, colours.get(observer.name, UNUSED), windows, used))
    return FlownPlan(plan, resolved, path, end_s, burns_s, firings, contacts, views, alike)


def _look_alike(path: Trajectory) -> bool:
    """Return whether the burns move the orbit, in its plane, by too little to see in a drawing."""
    mu = path.forces.body.mu_km3_s2
    ends = np.array([arc.states[:, k] for arc in path.coasts for k in (0, -1)]).T
    a, eccentricity, _ = shape_vectors(mu, ends)
    sizes = np.linalg.norm(eccentricity, axis=0)
    if sizes.max() >= 1:
        return False
    # The axis and the centre of the ellipse, summed over the burns so that drift does not count.
    moved = np.diff(np.vstack([a, a * eccentricity]))[:, 1::2].cumsum(axis=1)
    furthest_km = (np.abs(moved[0]) + np.linalg.norm(moved[1:], axis=0)).max(initial=0.0)
    return bool(furthest_km < _ALIKE_SHARE * a[0] * (1 + sizes[0]))


def _end_s(resolved: ResolvedProblem, firings: list[Span], alike: bool) -> float:
    period_s = resolved.body.period_s(resolved.target.orbit.semi_major_axis_km)
    if firings and (last_s := firings[-1].last) > 0:
        return last_s + max(0.04 * last_s, period_s / 2 if alike else min(last_s, period_s) / 4)
    if not firings and any(observer.moves for observer in resolved.observers):
        return max(period_s, min(resolved.max_duration_s, DAY_S))
    return period_s


def _windows(observer: Observer, path: Trajectory, end_s: float, slack: float) -> list[Span]:
    return observer.spans(path, Span(0.0, end_s), slack)
