"""Fly a plan numerically and measure it against everything its problem asks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.dynamics.descent import descent
from nlpmiom.dynamics.firing import firing_spans
from nlpmiom.dynamics.mean import mean_elements
from nlpmiom.dynamics.propagation import continued, propagate
from nlpmiom.dynamics.trajectory import Coast, Trajectory
from nlpmiom.model.problem import limits_accuracy
from nlpmiom.model.results.checks import TIME_TOLERANCE_S, Check, at_least, at_most
from nlpmiom.model.results.plan import Burn, Cost, commands_of
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.targets.orbit import OrbitTarget, orbit_checks
from nlpmiom.targets.rendezvous import state_checks
from nlpmiom.targets.target import FixedAngles
from nlpmiom.verification.commanding import uplink_checks
from nlpmiom.visibility.conditions.condition import FlownBurn
from nlpmiom.visibility.observer import Observer, view_tolerance
from nlpmiom.visibility.spans import Span
from nlpmiom.visibility.windows import angle_to_edge

if TYPE_CHECKING:
    from nlpmiom.navigation.accuracy import Accuracy

_FIRING_TOLERANCE_S = 2e-3


class History(NamedTuple):
    """What was done of a plan before time zero, where only the rest of it is flown."""

    burns: int = 0
    last_cutoff_s: float = 0.0  # or the plan's own start, if no burn has been made
    sent: bool = False  # whether the next burn's command is already on board


@dataclass(frozen=True, eq=False)
class Replay:
    """Burns as flown: the trajectory to the end of the plan, and what was found on it."""

    resolved: ResolvedProblem
    burns: tuple[Burn, ...]
    path: Trajectory
    observers: tuple[Observer | None, ...]
    history: History = field(default_factory=History)

    def name(self, k: int) -> str:
        """Return what messages call burn k, counted from zero, such as "burn 2"."""
        return f"burn {self.history.burns + k + 1}"

    def on_board(self, k: int) -> bool:
        """Return whether burn k was commanded before time zero, so that it needs no contact."""
        return self.history.sent and k == 0

    @property
    def arrival_s(self) -> float:
        """The time of the last cutoff."""
        return float(self.path.coasts[-1].times_s[0])

    @property
    def end_s(self) -> float:
        """The end of the plan: its last cutoff, or the last time of a path constraint."""
        return max(self.arrival_s, self.resolved.end_s)

    def firing(self, k: int) -> Span:
        """Return the ignition and the cutoff of burn k, counted from zero, as it was flown."""
        before, after = self.path.coasts[k : k + 2]
        return Span(float(before.times_s[-1]), float(after.times_s[0]))

    def seen(self, k: int) -> Span:
        """Return when burn k's observer must see the craft: at its uplink, or as it fires.

        A stored command that states no uplink is taken to be sent at ignition.
        """
        firing, uplink_s = self.firing(k), self.burns[k].uplink_s
        if not self.resolved.stored_commands:
            return firing
        earliest_s = -math.inf if self.on_board(k) else 0.0
        time_s = firing.first if uplink_s is None else min(max(uplink_s, earliest_s), firing.first)
        return Span(time_s, time_s)

    def state_at_burn(self, k: int) -> Array:
        """Return the state just before impulse k, or in the middle of a finite burn."""
        if self.path.firings:
            return self.path.states(sum(self.firing(k)) / 2)
        return self.path.coasts[k].end

    @cached_property
    def edges_rad(self) -> tuple[float, ...]:
        """Each burn's share of J_V."""
        return tuple(
            angle_to_edge(observer, burn.time_s, self.state_at_burn(k)) if observer else 0.0
            for k, (burn, observer) in enumerate(zip(self.burns, self.observers, strict=True))
        )

    @property
    def initial_state(self) -> Array:
        """The state at time zero."""
        return self.path.coasts[0].states[:, 0]

    @property
    def final_state(self) -> Array:
        """The state just after the last burn."""
        return self.path.coasts[-1].states[:, 0].copy()

    @cached_property
    def initial_elements(self) -> Elements:
        """The mean elements at time zero."""
        return mean_elements(self.resolved.forces, self.initial_state)

    @cached_property
    def final_elements(self) -> Elements:
        """The mean elements just after the last burn, or a deorbit's osculating ones."""
        return self.resolved.target.orbit_of(
            self.path.final_forces, self.final_state, self.arrival_s
        )

    @cached_property
    def descent(self) -> Coast | None:
        """The coast from a deorbit's last burn to its entry, if it has one."""
        if radius_km := self.resolved.target.entry_radius_km:
            return descent(self.path.final_forces, self.final_state, self.arrival_s, radius_km)
        return None

    def path_until(self, end_s: float) -> Trajectory:
        """Return the trajectory, carried on to a time or else to a deorbit's entry."""
        return self.path.joined(self.descent) if self.descent else continued(self.path, end_s)

    @cached_property
    def accuracy(self) -> "Accuracy":
        """The navigation error along the flight. The problem must have a [navigation] table."""
        from nlpmiom.navigation.accuracy import accuracy_of

        return accuracy_of(self.resolved, self.path, self.burns)

    @property
    def cost(self) -> Cost:
        """The cost of the burns as they were flown."""
        weights = self.resolved.problem.cost
        sizes = [math.hypot(*burn.delta_v_km_s) for burn in self.burns]
        effort, largest, left = sum(sizes), max(sizes, default=0.0), sum(self.edges_rad)
        return Cost(
            total=weights.effort * effort
            + weights.max_impulse * largest
            + weights.uncertainty * left,
            effort_km_s=effort,
            max_impulse_km_s=largest,
            uncertainty_rad=left,
        )


def replay(resolved: ResolvedProblem, state: Array, burns: Sequence[Burn]) -> Replay:
    """Fly burns numerically from a state at time zero."""
    commands, margin_s = commands_of(burns), resolved.problem.limits.window_margin_s
    end_s = firing_spans(resolved.forces, commands)[-1][1] + margin_s if burns and margin_s else 0.0
    path = propagate(resolved.forces, state, commands, max(end_s, resolved.end_s))
    by_name = {observer.name: observer for observer in resolved.observers}
    observers = tuple(by_name.get(burn.observer or "") for burn in burns)
    return Replay(resolved, tuple(burns), path, observers)


def measure(flown: Replay) -> list[Check]:
    """Check a replay against its problem's start, limits and target, and its burns' places."""
    return [
        *_departure_checks(flown.resolved, flown.initial_state),
        *(_position_check(flown, k) for k in range(len(flown.burns))),
        *limit_checks(flown),
        *arrival_checks(flown),
    ]


def arrival_checks(flown: Replay) -> Iterator[Check]:
    """Check the end of a replay against its target."""
    return flown.resolved.target.checks(flown.final_state, flown.arrival_s, flown.path.final_forces)


def limit_checks(flown: Replay) -> list[Check]:
    """Check a replay against every limit of its problem."""
    resolved, limits = flown.resolved, flown.resolved.problem.limits
    checks = [at_most("burns", len(flown.burns), limits.max_burns, "", key="limits.max_burns")]
    for k in range(len(flown.burns)):
        checks += [*_coast_checks(flown, k), *_burn_checks(flown, k), *_view_checks(flown, k)]
    checks += _end_checks(flown)
    if limits_accuracy(resolved.problem):
        open_burns = [k for k in range(len(flown.burns)) if not flown.on_board(k)]
        checks += flown.accuracy.checks({k: flown.name(k) for k in open_burns})
    if math.isfinite(resolved.max_duration_s):
        limit_s, key = resolved.max_duration_s, "limits.max_duration_s"
        last_s = sum(flown.firing(len(flown.burns) - 1)) / 2 if flown.burns else 0.0
        checks.append(at_most("duration", last_s, limit_s, "s", TIME_TOLERANCE_S, key))
    if limits.last_burn_at_window_end and flown.burns:
        left_deg = math.degrees(flown.edges_rad[-1])
        allowed_deg = math.degrees(8 * view_tolerance(resolved.forces))
        checks.append(at_most("last burn to window end", left_deg, allowed_deg, "deg"))
    return checks


def _coast_checks(flown: Replay, k: int) -> Iterator[Check]:
    """Check the length of the coast to burn k, and its lowest and highest altitude."""
    resolved, name = flown.resolved, f"coast to {flown.name(k)}"
    # The commands' own times show an overlap, which the flight would have hidden.
    spans = firing_spans(resolved.forces, commands_of(flown.burns[: k + 1]))
    gap_s = spans[k][0] - (spans[k - 1][1] if k else flown.history.last_cutoff_s)
    if k or flown.history.burns:
        least_s, key = resolved.problem.limits.min_coast_s, "limits.min_coast_s"
        yield at_least(f"{name}: length", gap_s, least_s, "s", TIME_TOLERANCE_S, key)
    if not k:
        yield at_least(f"{flown.name(k)}: time", spans[0][0], 0.0, "s", TIME_TOLERANCE_S)
    yield from _along(flown, Span(flown.path.coasts[k].times_s[0], flown.firing(k).last), name)


def _along(flown: Replay, span: Span, name: str) -> Iterator[Check]:
    """Check on a span of the flight the path constraints that apply throughout."""
    for constraint in flown.resolved.constraints:
        if not constraint.times_s:
            yield from constraint.checks(flown.path, span, name)


def _end_checks(flown: Replay) -> Iterator[Check]:
    """Check any coast after the last burn, and each path constraint at its own times."""
    if flown.end_s > flown.arrival_s:
        yield from _along(flown, Span(flown.arrival_s, flown.end_s), "coast to the end")
    for constraint in flown.resolved.constraints:
        for time_s in constraint.times_s:
            yield from constraint.checks(flown.path, Span(time_s, time_s), f"at {time_s:.0f} s")


def _position_check(flown: Replay, k: int) -> Check:
    """Check that burn k is where the plan says."""
    burn, position = flown.burns[k], flown.state_at_burn(k)[:3]
    allowed_km = 5e-7 * math.hypot(*position)
    if flown.resolved.forces.perturbed:
        allowed_km = max(allowed_km, min(0.05, 20 * allowed_km))
    miss_km = math.dist(position, burn.position_km)
    return at_most(f"{flown.name(k)}: position error", miss_km, allowed_km, "km")


def _burn_checks(flown: Replay, k: int) -> Iterator[Check]:
    """Check that burn k is neither larger nor smaller than allowed."""
    limits, name = flown.resolved.problem.limits, flown.name(k)
    sizes = [math.hypot(*burn.delta_v_km_s) for burn in flown.burns[: k + 1]]
    if most := limits.max_burn_km_s:
        yield at_most(f"{name}: size", sizes[k], most, "km/s", 5e-8, "limits.max_burn_km_s")
    if least := limits.min_burn_km_s:
        yield at_least(f"{name}: least size", sizes[k], least, "km/s", 5e-8, "limits.min_burn_km_s")
    if longest_s := limits.max_firing_s:
        firing_s = flown.resolved.forces.firing_s(sum(sizes[:k]), sizes[k])
        yield at_most(
            f"{name}: firing", firing_s, longest_s, "s", _FIRING_TOLERANCE_S, "limits.max_firing_s"
        )


def _view_checks(flown: Replay, k: int) -> Iterator[Check]:
    """Check that burn k or its uplink is in view, and that every burn condition holds."""
    firing, observer = flown.firing(k), flown.observers[k]
    burn = FlownBurn(flown.name(k), sum(firing) / 2, firing, flown.path, observer)
    if flown.on_board(k):
        for condition in flown.resolved.conditions:
            yield from () if condition.of_view else condition.checks(burn)
        return
    seen = burn
    if flown.resolved.stored_commands:
        span, uplink_s = flown.seen(k), flown.burns[k].uplink_s
        seen = FlownBurn(f"{burn.name}: uplink", span.first, span, flown.path, observer)
        since_s = flown.firing(k - 1).last if k else flown.history.last_cutoff_s
        limits = flown.resolved.problem.limits
        uplink_s = span.first if uplink_s is None else uplink_s
        yield from uplink_checks(burn.name, limits, since_s, uplink_s, firing.first)
    if observer:
        yield from observer.checks(flown.path, seen.firing, seen.name)
    elif flown.resolved.observers:
        yield at_least(f"{burn.name}: observers called {flown.burns[k].observer!r}", 0, 1, "")
    for condition in flown.resolved.conditions:
        yield from condition.checks(seen if condition.of_view else burn)


def _departure_checks(resolved: ResolvedProblem, state: Array) -> Iterator[Check]:
    """Check that the flight starts from the initial state or, if that is free, on its orbit."""
    if not resolved.free_departure:
        return state_checks("initial state", state, resolved.initial_state, 1e-8)
    orbit = OrbitTarget(resolved.forces, resolved.problem.initial, resolved.initial)
    orbit.fixed = FixedAngles()  # in an initial orbit an angle left out is zero, not free
    return orbit_checks("initial orbit", orbit, resolved.forces, state, 0.0)
