"""Making burns wait for what the NLP cannot state: navigation accuracy, and tracking that began
before the previous burn. Each becomes a least tracking time or a least coast, found by iteration.
"""

import numpy as np

from nlpmiom.astro.algebra import TURN, Array
from nlpmiom.model.setting import limits_accuracy
from nlpmiom.nlp.draft import Draft, Node
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.chances import Course
from nlpmiom.solvers.ipopt import FINE
from nlpmiom.solvers.local import LocalSolver, Solution

# Burns aim this far inside the sigma limits, so that the iteration need not be exact.
AIMED_SHARE = 0.999


def patient(local: LocalSolver, solution: Solution, share: float = AIMED_SHARE) -> Solution | None:
    """The solution with every burn late enough, or None if one cannot be within its window."""
    scene, good = local.scene, None
    if not scene.tracked:
        return solution
    for _ in range(6):
        waits = _waits(scene, solution.draft, share)
        if waits is None:
            break
        draft, early = waits
        if not early:
            good = solution
            shorter = (
                a.tracking + a.coast - b.tracking - b.coast
                for a, b in zip(solution.draft, draft, strict=True)
            )
            if max(shorter) < 1e-4 * scene.time_scale:
                break
        moved = local.adopt(draft, local.prices(solution), solution.aim, FINE)
        if moved is None or moved.miss > 1e-4:
            break
        solution = moved
    return good


def held(scene: Scene, draft: Draft) -> Draft | None:
    """The draft with the waits that its own trajectory asks for."""
    waits = _waits(scene, draft, AIMED_SHARE)
    return waits[0] if waits else None


def _waits(scene: Scene, draft: Draft, share: float) -> tuple[Draft, bool] | None:
    """The draft with its waits set, and whether any burn is too early now."""
    course, nodes, early = Course(scene, draft), [], False
    accuracy = course.accuracy(draft[-1].after.time) if limits_accuracy(scene.problem) else None
    for k, node in enumerate(draft):
        time, ready = node.before.time, _tracked_at(course, k)
        early |= ready > time + 1e-7
        if accuracy:
            early |= np.interp(time - 1e-12, *accuracy) > share + (1 - AIMED_SHARE) / 2
            ready = max(ready, _known_at(scene, draft, k, accuracy, share))
        if not np.isfinite(ready):
            return None
        nodes.append(_waiting(scene, draft, k, ready) if ready > 0 else node)
    return tuple(nodes), bool(early)


def _tracked_at(course: Course, k: int) -> float:
    """When burn k will have been tracked for long enough, or zero if it has been."""
    scene, node = course.scene, course.draft[k]
    if not scene.min_tracking:
        return 0.0
    times = node.before.time - scene.min_tracking * np.linspace(1, 0, 33)
    position = scene.position_km(course.at_times(times))
    margins = scene.observers[node.observer].rough_margin(times * scene.time_s, position)
    hidden = np.flatnonzero(margins[:-1] < -2e-7 - 1e-4 * bool(scene.gravity.oblateness))
    if not hidden.size:
        return 0.0
    j = hidden[-1]
    return float(np.interp(1e-6, margins[j : j + 2], times[j : j + 2])) + scene.min_tracking


def _known_at(
    scene: Scene, draft: Draft, k: int, accuracy: tuple[Array, Array], share: float
) -> float:
    """When the sigma limits come to be met for burn k: before it if they are, else after."""
    time, since = draft[k].before.time, draft[k - 1].before.time if k else 0.0
    times, excess = accuracy
    if np.interp(time - 1e-12, times, excess) <= share:
        over = np.flatnonzero((excess > share) & (times < time - 1e-12) & (times > since))
        if not over.size:
            return since + 1e-12
        j = over[-1]
    else:
        course, node = Course(scene, draft[:k]), draft[k]
        ends = [
            opening.last
            for opening in course.openings(node.before.theta - 0.01, node.before.theta + 2 * TURN)
            if opening.observer == node.observer
        ]
        if not ends:
            return np.inf
        times, excess = course.accuracy(float(course.at(np.array(ends[:1])).time[0]))
        later, now = times > time, np.interp(time - 1e-12, *accuracy)
        times, excess = np.r_[time, times[later]], np.r_[now, excess[later]]
        under = np.flatnonzero((excess <= share) & (times > time))
        if not under.size:
            return np.inf
        j = under[0] - 1
    # The error falls roughly as a power of the time, so its inverse is the straighter curve.
    return float(np.interp(1 / share, 1 / excess[j : j + 2], times[j : j + 2]))


def _waiting(scene: Scene, draft: Draft, k: int, ready: float) -> Node:
    """Burn k held until this time, counted from its window's rise or else the previous burn."""
    node, since = draft[k], draft[k - 1].before.time if k else 0.0
    first = min(since, ready - 1.5 * scene.min_tracking)
    swept = node.before.theta - scene.gravity.at_time(node.before, max(first, 0.0)).theta
    points = scene.gravity.coast(
        node.before, node.before.theta - swept * np.linspace(1, 0, 400) ** 3
    )
    margins = scene.observers[node.observer].rough_margin(
        points.time * scene.time_s, scene.position_km(points)
    )
    hidden = np.flatnonzero(margins[:-1] < -1e-5)
    if hidden.size:
        j = hidden[-1]
        rise = np.interp(0, margins[j : j + 2], points.time[j : j + 2])
        if rise > since or (k and draft[k - 1].observer != node.observer):
            return node._replace(tracking=max(ready - rise, scene.min_tracking), coast=0.0)
    return node._replace(tracking=scene.min_tracking, coast=ready - since)
