"""A candidate: a schedule together with values for the NLP's variables."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, Vector, wrap
from nlpmiom.astro.conics.point import Point, burned, impulse, tilted
from nlpmiom.astro.conics.quaternion import axes
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.astro.orientation.timescales import elapsed_s
from nlpmiom.model.results.plan import Burn, Plan, trajectory_of
from nlpmiom.nlp.motion.powered import IntegratedThrusting
from nlpmiom.nlp.scaled import ScaledProblem

_NEARLY_CIRCULAR = 0.01  # below this eccentricity squared, the nearest angle is the nearest time
SAME_TIME = 1e-5  # a solution keeps a least time only so exactly
_AIMING_ROUNDS = 4  # each gains a factor of the burn's size over the orbital speed


class BurnNode(NamedTuple):
    """One burn of a candidate. Until it is solved, its two points may differ in radius."""

    before: Point
    after: Point  # as if the burn were an impulse
    onward: Point  # where the next coast sets out, which for an impulse is the same
    tilt: float  # the turn of the plane about the radius
    observer: int  # an index into the problem's observers, and 0 if it has none
    duration: float  # from ignition to cutoff, with `time` in the middle
    tracking: float  # the unbroken view that must precede it
    coast: float = 0.0  # the least time since the burn before it, if more than the problem's
    uplink: float | None = None  # when its stored command is sent, once that is chosen
    age: float = math.inf  # the greatest age of that command, if less than the problem's

    @property
    def theta(self) -> float:
        """The angle at which the burn is made."""
        return self.before.theta  # type: ignore[no-any-return]

    @property
    def time(self) -> float:
        """The time at which the burn is made."""
        return self.before.time  # type: ignore[no-any-return]

    @property
    def ignition(self) -> float:
        """When the engine starts."""
        return self.time - self.duration / 2

    @property
    def cutoff(self) -> float:
        """When the engine stops."""
        return self.time + self.duration / 2

    @property
    def seen(self) -> float:
        """When its observer must see the craft: at the uplink, or else at the burn."""
        return self.time if self.uplink is None else self.uplink

    @property
    def delta_v(self) -> Array:
        """The impulse's radial, along-track and normal parts."""
        return np.array(impulse(self.before, self.after, self.tilt))

    @property
    def size(self) -> float:
        """The impulse's norm."""
        return math.hypot(*self.delta_v)

    def with_waits_of(self, other: "BurnNode") -> "BurnNode":
        """Return this burn with another's waits and, unless it has its own, that one's uplink."""
        node = self._replace(tracking=other.tracking, coast=other.coast, age=other.age)
        if self.uplink is None and other.uplink is not None:
            return node._replace(uplink=other.uplink, observer=other.observer)
        return node


Candidate: TypeAlias = tuple[BurnNode, ...]


def coast_after(scaled: ScaledProblem, burns: Sequence[BurnNode], theta: Value) -> Point:
    """Return the point at this angle on the coast that follows these burns.

    With no burns and a free departure, the craft is there as soon as a burn is allowed.
    """
    if burns:
        return scaled.motion.coasting.coast(burns[-1].onward, theta)
    if scaled.limits.free_departure:
        return scaled.start._replace(theta=theta, time=scaled.limits.min_tracking + 0 * theta)
    return scaled.motion.coasting.coast(scaled.start, theta)


def node_by_impulse(
    scaled: ScaledProblem, before: Point, delta_v: Vector, observer: int
) -> BurnNode:
    """Return the burn that has these radial, along-track and normal parts."""
    radial, along, normal = delta_v
    after, tilt = burned(before, [radial, along, 0.0 if scaled.planar else normal])
    return _node(scaled, before, after, float(tilt), observer)


def node_by_conic(
    scaled: ScaledProblem, before: Point, conic: Vector, tilt: float, observer: int
) -> BurnNode:
    """Return the burn that leads to a conic (p, f, g) in a plane turned by `tilt`."""
    (p, f, g), tilt = conic, 0.0 if scaled.planar else tilt
    after = Point(p, f, g, tilted(before, tilt), before.theta, before.time)
    return _node(scaled, before, after, tilt, observer)


def _node(
    scaled: ScaledProblem, before: Point, after: Point, tilt: float, observer: int
) -> BurnNode:
    duration = 0.0
    if scaled.motion.forces.engine:
        size = math.hypot(*impulse(before, after, tilt))
        after = after._replace(spent=before.spent + size)
        duration = float(scaled.motion.thrusting.duration(before.spent, size))
    onward = scaled.motion.thrusting.onward(before, after, tilt)
    return BurnNode(before, after, onward, tilt, observer, duration, scaled.limits.min_tracking)


def rebuilt(scaled: ScaledProblem, nodes: Iterable[BurnNode]) -> Candidate:
    """Return burns with the same angles and conics, and their times and planes worked out anew."""
    burns: list[BurnNode] = []
    for node in nodes:
        before = coast_after(scaled, burns, node.theta)
        fresh = node_by_conic(scaled, before, node.after.conic, node.tilt, node.observer)
        burns.append(fresh.with_waits_of(node))
    return tuple(burns)


def is_flyable(candidate: Candidate) -> bool:
    """Return whether every coast exists: a hyperbola may end before it reaches the next angle."""
    return all(
        math.isfinite(node.time + node.onward.p)
        and min(node.before.radius, node.after.radius, node.after.p, node.onward.p) > 0
        for node in candidate
    )


def arc_centre(scaled: ScaledProblem, observer: Value, theta: Value) -> Value:
    """Return the centre of an observer's fixed arc, on the revolution nearest to theta."""
    return theta + wrap(np.array([arc.centre for arc in scaled.arcs])[observer] - theta)


def companion_theta(scaled: ScaledProblem, point: Point) -> float:
    """Return the companion's own angle where it passes a point's direction at the nearest time."""
    then = scaled.meeting(point.time)
    x, y, _ = np.array(axes(then.frame)) @ point.direction()
    theta = then.theta + wrap(math.atan2(y, x) - then.theta)
    if then.e2 > _NEARLY_CIRCULAR:
        options = theta + TURN * np.arange(-1, 2)
        delays = [
            abs(scaled.motion.companion.coast(then, option).time - then.time) for option in options
        ]
        theta = options[np.argmin(delays)]
    return float(theta)


def departure(scaled: ScaledProblem, candidate: Candidate) -> Point:
    """Return the point at time zero."""
    if scaled.limits.free_departure and candidate:
        return scaled.motion.coasting.at_time(candidate[0].before, 0.0)
    return scaled.start


def inertial_impulse(scaled: ScaledProblem, node: BurnNode) -> Array:
    """Return a burn's impulse as an inertial vector in km/s."""
    return node.delta_v * scaled.units.speed_km_s @ rtn_axes(scaled.units.state(node.before))


def burns_of(scaled: ScaledProblem, candidate: Candidate) -> list[Burn]:
    """Return a candidate's burns as a plan states them, with only the keys that define them."""
    return [
        Burn(
            time_s=max(node.time * scaled.units.time_s, 0.0),
            observer=scaled.observers[node.observer].name if scaled.observers else None,
            uplink_s=None if node.uplink is None else max(node.uplink * scaled.units.time_s, 0.0),
            **_command(scaled, node),
        )
        for node in candidate
    ]


def _command(scaled: ScaledProblem, node: BurnNode) -> dict[str, Any]:
    """Return the keys of a burn that say where it is, and what the engine is told."""
    thrusting = scaled.motion.thrusting
    if not (thrusting.finite and isinstance(thrusting, IntegratedThrusting)):
        position = scaled.units.state(node.before)[:3]
        return {"position_km": position, "delta_v_km_s": inertial_impulse(scaled, node)}
    middle = thrusting.middle(node.before, node.after, node.tilt)
    parts = np.array(thrusting.parts(node.before, node.after, node.tilt)) * scaled.units.speed_km_s
    keys = dict(zip(("radial_km_s", "along_track_km_s", "normal_km_s"), parts, strict=True))
    return {"position_km": middle[:3], "delta_v_km_s": parts @ rtn_axes(middle), **keys}


def candidate_at_times(
    scaled: ScaledProblem,
    burns: Iterable[tuple[float, Vector, int]],
    theta: float,
    stated: bool = False,
) -> Candidate:
    """Fly (time, impulse, observer) triples. A free departure has its first burn at `theta`.

    With `stated`, the impulses are as a plan states them, which differs for a finite burn.
    """
    nodes: list[BurnNode] = []
    delay = 0.0
    for time, delta_v, observer in burns:
        if scaled.limits.free_departure and not nodes:
            before = coast_after(scaled, nodes, theta)
            delay = before.time - time
        else:
            last = nodes[-1].onward if nodes else scaled.start
            before = scaled.motion.coasting.at_time(last, time + delay)
        node = node_by_impulse(scaled, before, delta_v, observer)
        for _ in range(_AIMING_ROUNDS if stated and scaled.motion.finite else 0):
            miss = np.subtract(
                delta_v, scaled.motion.thrusting.parts(before, node.after, node.tilt)
            )
            node = node_by_impulse(scaled, before, node.delta_v + miss, observer)
        nodes.append(node)
    return tuple(nodes)


def candidate_of(scaled: ScaledProblem, plan: Plan) -> Candidate:
    """Return a plan's burns as made from this problem's initial orbit, which may be another.

    Where a new state comes with a new epoch, they keep their UTC, and those now past are left out.
    """
    names = [observer.name for observer in scaled.observers]
    old, new, passed_s = plan.problem, scaled.problem, 0.0
    if old.epoch and new.epoch and old.initial != new.initial:
        passed_s = elapsed_s(old.epoch, new.epoch)
    burns = [
        (
            (burn.time_s - passed_s) / scaled.units.time_s,
            parts / scaled.units.speed_km_s,
            names.index(burn.observer) if burn.observer in names else 0,
        )
        for burn, parts in zip(plan.burns, _rtn_impulses(plan), strict=True)
        if burn.time_s >= passed_s
    ]
    if not burns:
        return ()
    x, y, _ = np.array(axes(scaled.start.frame)) @ plan.burns[0].position_km
    nodes = candidate_at_times(scaled, burns, math.atan2(y, x) % TURN, stated=True)
    if not scaled.limits.stored:
        return nodes
    # A command whose contact has gone by must be sent again, from one that is chosen afresh.
    uplinks = [
        (burn.uplink_s - passed_s) / scaled.units.time_s
        if burn.uplink_s is not None and burn.observer in names
        else -math.inf
        for burn in plan.burns[-len(nodes) :]
    ]
    return tuple(
        node._replace(uplink=time) if time >= node.tracking - SAME_TIME else node
        for node, time in zip(nodes, uplinks, strict=True)
    )


def _rtn_impulses(plan: Plan) -> list[Array]:
    """Return each impulse as radial, along-track and normal parts.

    The plan is flown only if it does not state them, or was edited since.
    """
    stated = [
        np.array([b.radial_km_s, b.along_track_km_s, b.normal_km_s], float) for b in plan.burns
    ]
    if all(
        math.isclose(math.hypot(*parts), math.hypot(*burn.delta_v_km_s), rel_tol=1e-12)
        for parts, burn in zip(stated, plan.burns, strict=True)
    ):
        return stated
    path = trajectory_of(plan)
    return [rtn_axes(path.states(burn.time_s)) @ burn.delta_v_km_s for burn in plan.burns]
