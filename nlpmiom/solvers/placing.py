"""From wished-for burns to a draft whose burns lie in windows of its own trajectory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Vector, wrap
from nlpmiom.astro.conic import Point
from nlpmiom.model.setting import limits_accuracy
from nlpmiom.nlp.draft import (
    Draft,
    Node,
    is_flyable,
    node_by_conic,
    node_by_impulse,
    reach,
    rebuilt,
)
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.chances import Course, turns_ahead

_FARTHEST = 20.0  # turns from the wish
_LOYALTY = 0.1  # how many radians a burn moves to stay with the wished observer


class Wish(NamedTuple):
    """A burn near an angle, given by the conic it leads to and the tilt, or by its impulse."""

    theta: float
    conic: Vector | None = None
    tilt: float = 0.0
    delta_v: Vector = (0.0, 0.0, 0.0)
    observer: int | None = None  # matters only to J_V, which differs between overlapping windows

    def later(self, turns: float) -> "Wish":
        return self._replace(theta=self.theta + TURN * turns)


def wishes_of(draft: Draft) -> list[Wish]:
    return [
        Wish(node.before.theta, node.after[:3], node.tilt, observer=node.observer) for node in draft
    ]


def placed(
    scene: Scene, wishes: Sequence[Wish], latest: float, rng: np.random.Generator
) -> Draft | None:
    """Each burn goes, in turn, to the visible point most like the wished one.

    The place in the orbit matters more than the revolution, by a margin that is drawn anew.
    """
    draft: Draft = ()
    reluctance = 10 ** rng.uniform(-2, -0.3)  # to move by one revolution, in radians
    for k, wish in enumerate(wishes):
        later = len(wishes) - 1 - k
        pinned = not later and scene.problem.limits.last_burn_at_window_end
        deadline = latest - later * scene.min_coast
        before = reach(scene, draft, wish.theta)
        wished = wish.observer if scene.problem.cost.uncertainty else None
        observer = None if pinned else _seen_by(scene, draft, before, deadline, wished)
        if observer is None:
            spot = _spot(scene, draft, wish.theta, deadline, reluctance, pinned, wished)
            if spot is None:
                return None
            before, observer = reach(scene, draft, spot[0]), spot[1]
        if wish.conic is None:
            draft += (node_by_impulse(scene, before, wish.delta_v, observer),)
        else:
            draft += (node_by_conic(scene, before, wish.conic, wish.tilt, observer),)
        if not is_flyable(draft[-1:]):
            return None
    return compacted(scene, draft)


def _seen_by(
    scene: Scene, draft: Draft, point: Point, latest: float, wished: int | None
) -> int | None:
    """An observer for a burn at this very point, if it is all but allowed there."""
    soonest = draft[-1].after.time + 0.9 * scene.min_coast if draft else scene.min_tracking
    if not soonest <= point.time <= latest * 1.001 or limits_accuracy(scene.problem):
        return None
    if not scene.observers:
        return 0
    points = [point]
    if scene.min_tracking:
        lead = scene.min_tracking * np.sqrt(point.p) / point.radius**2
        if lead > 0.5:
            return None
        points.append(
            point._replace(theta=point.theta - lead, time=point.time - scene.min_tracking)
        )
    places = [(p.time * scene.time_s, scene.position_km(p)) for p in points]
    for index, observer in enumerate(scene.observers):
        if wished in (None, index) and all(observer.rough_margin(*at) > -1e-3 for at in places):
            return index
    return None


def _spot(
    scene: Scene,
    draft: Draft,
    theta: float,
    latest: float,
    reluctance: float,
    pinned: bool,
    wished: int | None,
) -> tuple[float, int] | None:
    course = Course(scene, draft)
    last = course.origins[-1]
    if scene.setting.free_departure and not draft:
        low, high = theta - TURN, theta + TURN
        course.start = low - TURN * turns_ahead(scene, 1)
    else:
        wait = scene.min_coast if draft else scene.min_tracking
        low = float(scene.gravity.at_time(last, last.time + wait).theta) if wait else last.theta
        high = course.end(latest, (max(theta, low) - last.theta) / TURN + _FARTHEST)
        high = max(theta, low) if last.e2 >= 1 else high
    if not math.isfinite(low + high + theta):
        return None
    if theta < low - 1:
        theta += TURN * math.ceil((low - theta) / TURN)
    if theta > high + 1:
        theta -= TURN * math.ceil((theta - high) / TURN)
    # Most wishes are close to a window, so a short look around comes first.
    for turns in (0.6, _FARTHEST) if scene.setting.timed else (1.0,):
        openings = course.openings(
            max(low, theta - TURN * turns), min(high, theta + TURN * turns), accurate=True
        )
        if not openings:
            continue
        observers, first, final = np.array(openings).T
        first = final if pinned else first
        nearest = np.clip(theta, first, final)
        alike = nearest + wrap(theta - nearest)
        options = np.clip([alike - TURN, alike, alike + TURN], first, final)
        unlike = np.abs(wrap(options - theta)) + reluctance * np.abs(options - theta) / TURN
        strangers = wished is not None and observers != wished
        row, best = np.unravel_index(np.argmin(unlike + _LOYALTY * strangers), unlike.shape)
        if unlike[row, best] < 0.05 + reluctance or turns >= 1:
            return float(options[row, best]), int(observers[best])
    return None


def compacted(scene: Scene, draft: Draft) -> Draft:
    """Where only the angles matter: the same burns without any idle revolution."""
    if scene.setting.timed or (scene.problem.navigation and scene.tracked):
        return draft
    nodes: list[Node] = []
    last, removed = scene.start, 0.0
    for k, node in enumerate(draft):
        if (k or not scene.setting.free_departure) and last.e2 < 1:
            needed = max(scene.min_coast if k else 0.0, scene.min_tracking)
            removed += TURN * max((node.before.time - last.time - needed) // last.period, 0)
        nodes.append(node._replace(before=node.before._replace(theta=node.before.theta - removed)))
        last = node.after
    return rebuilt(scene, nodes) if removed else draft
