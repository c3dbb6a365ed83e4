"""A draft: a schedule together with values for the NLP's variables."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, Vector, wrap
from nlpmiom.astro.conic import Point, axes, burned, impulse, tilted
from nlpmiom.astro.frames import local_axes
from nlpmiom.astro.timescales import elapsed_s
from nlpmiom.model.plan import Burn, Plan, trajectory_of
from nlpmiom.nlp.scene import Scene


class Node(NamedTuple):
    """One burn. In a seed the two points need not be at the same radius."""

    before: Point
    after: Point
    tilt: float
    observer: int  # an index into the scene's observers, and 0 if it has none
    tracking: float  # the unbroken view that must precede it
    coast: float = 0.0  # the least time since the burn before it, if more than the problem's

    @property
    def delta_v(self) -> Array:
        return np.array(impulse(self.before, self.after, self.tilt))

    @property
    def size(self) -> float:
        return math.hypot(*self.delta_v)


Draft: TypeAlias = tuple[Node, ...]


def reach(scene: Scene, draft: Sequence[Node], theta: Value) -> Point:
    """The point at this angle on the coast after these burns."""
    if draft:
        return scene.gravity.coast(draft[-1].after, theta)
    if scene.setting.free_departure:
        return scene.start._replace(theta=theta, time=scene.min_tracking + 0 * theta)
    return scene.gravity.coast(scene.start, theta)


def node_by_impulse(scene: Scene, before: Point, delta_v: Vector, observer: int) -> Node:
    after, tilt = burned(before, [delta_v[0], delta_v[1], 0.0 if scene.planar else delta_v[2]])
    return Node(before, after, float(tilt), observer, scene.min_tracking)


def node_by_conic(scene: Scene, before: Point, conic: Vector, tilt: float, observer: int) -> Node:
    tilt = 0.0 if scene.planar else tilt
    after = Point(conic[0], conic[1], conic[2], tilted(before, tilt), before.theta, before.time)
    return Node(before, after, tilt, observer, scene.min_tracking)


def rebuilt(scene: Scene, nodes: Iterable[Node]) -> Draft:
    """The same angles and conics, with times and planes carried through again from the start."""
    draft: list[Node] = []
    for node in nodes:
        before = reach(scene, draft, node.before.theta)
        fresh = node_by_conic(scene, before, node.after[:3], node.tilt, node.observer)
        draft.append(fresh._replace(tracking=node.tracking, coast=node.coast))
    return tuple(draft)


def is_flyable(draft: Draft) -> bool:
    """Whether every coast exists: a hyperbola may end before it reaches the next angle."""
    return all(
        math.isfinite(node.before.time + node.after.p)
        and min(node.before.radius, node.after.radius, node.after.p) > 0
        for node in draft
    )


def arc_centre(scene: Scene, observer: Value, theta: Value) -> Value:
    """The centre of an observer's fixed arc on the revolution nearest to theta."""
    return theta + wrap(np.array([arc.centre for arc in scene.arcs])[observer] - theta)


def departure(scene: Scene, draft: Draft) -> Point:
    """The point at time zero."""
    if scene.setting.free_departure and draft:
        return scene.gravity.at_time(draft[0].before, 0.0)
    return scene.start


def burns_of(scene: Scene, draft: Draft) -> list[Burn]:
    burns = []
    for node in draft:
        state = scene.state(node.before)
        burns.append(
            Burn(
                time_s=max(node.before.time * scene.time_s, 0.0),
                position_km=state[:3],
                delta_v_km_s=node.delta_v * scene.speed_km_s @ local_axes(state),
                observer=scene.observers[node.observer].name if scene.observers else None,
            )
        )
    return burns


def draft_at_times(scene: Scene, burns: Iterable[tuple[float, Vector, int]], theta: float) -> Draft:
    """Fly (time, impulse, observer) triples. A free departure has its first burn at `theta`."""
    draft: list[Node] = []
    delay = 0.0
    for time, delta_v, observer in burns:
        if scene.setting.free_departure and not draft:
            before = reach(scene, draft, theta)
            delay = before.time - time
        else:
            before = scene.gravity.at_time(draft[-1].after if draft else scene.start, time + delay)
        draft.append(node_by_impulse(scene, before, delta_v, observer))
    return tuple(draft)


def draft_of(scene: Scene, plan: Plan) -> Draft:
    """The plan's burns made from this scene's initial orbit, which may not be the plan's own.

    Where a new state comes with a new epoch, they keep their UTC, and those now past are left out.
    """
    names = [observer.name for observer in scene.observers]
    old, new, passed_s = plan.problem, scene.problem, 0.0
    if old.epoch and new.epoch and old.initial != new.initial:
        passed_s = elapsed_s(old.epoch, new.epoch)
    burns = [
        (
            (burn.time_s - passed_s) / scene.time_s,
            parts / scene.speed_km_s,
            names.index(burn.observer) if burn.observer in names else 0,
        )
        for burn, parts in zip(plan.burns, _local_parts(plan), strict=True)
        if burn.time_s >= passed_s
    ]
    x, y, _ = np.array(axes(scene.start.frame)) @ plan.burns[0].position_km if burns else np.ones(3)
    return draft_at_times(scene, burns, math.atan2(y, x) % TURN)


def _local_parts(plan: Plan) -> list[Array]:
    """Each impulse as radial, along-track and normal. A flight is needed only if the plan does
    not state them, or was edited since."""
    stated = [
        np.array([b.radial_km_s, b.along_track_km_s, b.normal_km_s], float) for b in plan.burns
    ]
    if all(
        math.isclose(math.hypot(*parts), math.hypot(*burn.delta_v_km_s), rel_tol=1e-12)
        for parts, burn in zip(stated, plan.burns, strict=True)
    ):
        return stated
    coasts = trajectory_of(plan).coasts
    return [
        local_axes(arc.end) @ b.delta_v_km_s for b, arc in zip(plan.burns, coasts, strict=False)
    ]
