"""The ways of proposing a draft: from nothing, from one with fewer burns, or from a rival."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, cross, dot
from nlpmiom.astro.conic import axes
from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.chances import Course, turns_ahead
from nlpmiom.solvers.closing import closed
from nlpmiom.solvers.convex import linear_model
from nlpmiom.solvers.placing import Wish, compacted, placed, wishes_of


@dataclass(frozen=True)
class Request:
    """A draft of so many burns, the last by the latest time, made with reference to a parent."""

    scene: Scene
    burns: int
    parent: Draft
    latest: float
    rng: np.random.Generator

    def place(self, wishes: list[Wish]) -> Draft | None:
        return placed(self.scene, wishes, self.latest, self.rng)

    def turns_available(self) -> float:
        scene = self.scene
        if not scene.setting.timed:
            return turns_ahead(scene, self.burns)
        return 2 * self.latest / (scene.start.period + scene.target.period)


def linear(request: Request) -> Draft | None:
    """The burns that the convex problem picks among all chances along the parent."""
    scene, rng, latest = request.scene, request.rng, request.latest
    if scene.setting.timed and not request.parent and rng.random() < 0.4:
        latest *= rng.uniform(0.2, 1)  # drift and phase may suit an earlier arrival better
    model = linear_model(scene, request.parent, request.burns, latest)
    if model is None:
        return None
    choice = model.choose(request.burns, rng)
    # Far outside the model's reach, only the burns' places and directions are worth keeping.
    caution = (
        min(1.0, 3 * scene.effort / (np.abs(choice.delta_v).sum() + 1e-30))
        if scene.effort > 0.03
        else 1.0
    )
    for share in (caution, caution / 3):
        pairs = zip(model.theta[choice.chances], share * choice.delta_v, strict=True)
        if draft := request.place([Wish(theta, delta_v=delta_v) for theta, delta_v in pairs]):
            return draft
    return None


def lambert(request: Request) -> Draft | None:
    """The parent's first burns, and the best two-burn arc of a grid from there."""
    kept = request.parent[: request.burns - 2]
    draft = closed(request.scene, kept, request.latest, request.rng)
    return _filled(request, compacted(request.scene, draft)) if draft else None


def blend(request: Request) -> Draft | None:
    """Conics between the two orbits, joined at random angles."""
    scene, rng, burns = request.scene, request.rng, request.burns
    turns = request.turns_available()
    if not (scene.setting.goal.rendezvous or scene.observers and scene.setting.timed):
        turns = min(turns, burns * rng.uniform(0.5, 1)) if rng.random() < 0.7 else turns
    fractions = np.sort(rng.uniform(-0.1, 1.1, burns)).clip(0, 1)
    angles = scene.start.theta + TURN * (
        turns * fractions + rng.random() * scene.setting.free_departure
    )
    shares = np.append(np.sort(rng.random(burns - 1)), 1.0)
    start, (goal, node, tilt) = _hodograph(scene.start[:3]), _target_seen_from_start(scene, rng)
    wishes = []
    for k, (theta, share) in enumerate(zip(angles, shares, strict=True)):
        noise = rng.normal(size=3) * scene.effort * 0.25 * goal[0] * (k < burns - 1)
        radius, x, y = start + share * (goal - start) + noise
        turn = tilt * (share - shares[k - 1] * bool(k)) * math.cos(theta - node)
        shrink = min(1.0, 0.95 * abs(radius) / (math.hypot(x, y) + 1e-30))
        wishes.append(Wish(theta, (radius**-2, shrink * x / radius, shrink * y / radius), turn))
    return request.place(wishes)


def apsidal(request: Request) -> Draft | None:
    """Hohmann's and the bi-elliptic transfer: burns half a turn apart, on a line of apses or nodes."""
    scene, rng, start = request.scene, request.rng, request.scene.start
    goal, node, tilt = _target_seen_from_start(scene, rng)
    target = start._replace(p=goal[0] ** -2, f=goal[1] / goal[0], g=goal[2] / goal[0])
    lines = [math.atan2(p.g, p.f) for p in (start, target) if p.e2 > 1e-6] + [node] * 2 * (
        tilt > 1e-4
    )
    line = rng.choice(lines) + math.pi * rng.integers(2) if lines else start.theta
    theta = start.theta + (line - start.theta) % TURN + math.pi * np.arange(min(request.burns, 3))
    radii = [start._replace(theta=theta[0]).radius, target._replace(theta=theta[-1]).radius]
    if len(theta) == 3:
        radii.insert(1, max(radii) * (scene.ceiling / max(radii)) ** min(rng.uniform(0, 1.3), 0.98))
    radii = radii[-len(theta) :]
    shares = np.array(radii) ** 2 / np.sum(np.array(radii) ** 2)  # turning is cheap far out
    turns = tilt * shares * np.cos(theta - node)
    wishes = [Wish(theta[-1], target[:3], turns[-1])]
    for k in reversed(range(len(theta) - 1)):
        here, there = radii[k : k + 2]
        e = (there - here) / (there + here)
        conic = (here * (1 + e), e * math.cos(theta[k]), e * math.sin(theta[k]))
        wishes.insert(0, Wish(theta[k], conic, turns[k]))
    if scene.setting.timed and scene.observers:
        delay = math.floor(rng.random() ** 2 * request.turns_available())
        wishes = [wish.later(delay) for wish in wishes]
    return request.place(_split_until(request, wishes))


def split(request: Request) -> Draft | None:
    """Share a large burn between two places; a rival first gives up a burn to make room."""
    return request.place(_split_until(request, _with_room(request)))


def insert(request: Request) -> Draft | None:
    """Add a burn of no size, for the solver to grow; a rival first gives up a burn."""
    scene, rng, wishes = request.scene, request.rng, _with_room(request)
    if not wishes:
        return None
    free = scene.setting.free_departure
    bounds = [wishes[0].theta - TURN if free else scene.start.theta, *(w.theta for w in wishes)]
    bounds = sorted(bounds)
    bounds.append(
        max(
            bounds[-1] + TURN,
            scene.start.theta + TURN * request.turns_available() * scene.setting.timed,
        )
    )
    k = rng.integers(len(wishes) + 1)
    lap = bool(scene.observers and not scene.setting.timed and rng.random() < 0.5)
    theta = rng.uniform(bounds[k], bounds[k + 1] + TURN * lap)
    nudge = 0.03 * scene.effort * rng.normal(size=3)
    wishes = [*wishes[:k], Wish(theta, delta_v=nudge), *(w.later(lap) for w in wishes[k:])]
    return request.place(_split_until(request, wishes))


def shift(request: Request) -> Draft | None:
    """Move one burn, or all from one on, or all up to one, to other revolutions."""
    scene, rng, wishes = (
        request.scene,
        request.rng,
        _split_until(request, wishes_of(request.parent)),
    )
    k, far = (
        rng.integers(len(wishes)),
        max(request.turns_available() / 2, 1) if scene.setting.timed else 1,
    )
    turns = rng.choice([-1, 1]) * round(far ** rng.random())
    moved = [range(k, k + 1), range(k, len(wishes)), range(k + 1)][rng.integers(3)]
    if scene.setting.timed and rng.random() < 0.5:
        # Impulses, unlike conics, still mean something once the burns change order.
        wishes = [Wish(n.before.theta, delta_v=n.delta_v) for n in request.parent] or wishes
        wishes = [wish.later(turns * (j in moved)) for j, wish in enumerate(wishes)]
        return request.place(_split_until(request, sorted(wishes, key=lambda wish: wish.theta)))
    return request.place([wish.later(turns * (j in moved)) for j, wish in enumerate(wishes)])


def shake(request: Request) -> Draft | None:
    """The parent's burns at other angles nearby, which may be in other windows."""
    rng, wishes = request.rng, _split_until(request, wishes_of(request.parent))
    jolts = (
        rng.normal(size=len(wishes))
        * 10 ** rng.uniform(-0.7, 0.3)
        * (rng.random(len(wishes)) < 0.6)
    )
    angles = np.sort([wish.theta for wish in wishes] + jolts)
    return request.place([w._replace(theta=theta) for w, theta in zip(wishes, angles, strict=True)])


def flip(request: Request) -> Draft | None:
    """Burns settle on the edges of their windows: try some of them on the other edge."""
    scene, rng = request.scene, request.rng
    if not scene.observers:
        return shake(request)
    course, wishes = Course(scene, request.parent), wishes_of(request.parent)
    for k in rng.choice(len(wishes), rng.choice([1, 1, 2])):
        theta = wishes[k].theta
        if openings := course.openings(theta - 3, theta + 3):
            near = min(openings, key=lambda o: max(o.first - theta, theta - o.last))
            wishes[k] = wishes[k]._replace(theta=max(near[1:], key=lambda edge: abs(edge - theta)))
    if not scene.setting.timed:  # then the order is kept by a lap, and only where it needs one
        for k in range(1, len(wishes)):
            ahead = (wishes[k].theta - wishes[k - 1].theta + 1e-3) % TURN - 1e-3
            wishes[k] = wishes[k]._replace(theta=wishes[k - 1].theta + ahead + TURN * (ahead < 0.02 and rng.random() < 0.5))
    return request.place(_split_until(request, wishes))


def _filled(request: Request, draft: Draft) -> Draft | None:
    return (
        draft
        if len(draft) == request.burns
        else request.place(_split_until(request, wishes_of(draft)))
    )


def _with_room(request: Request) -> list[Wish]:
    """The parent's burns, less one if it has as many as are asked for. Small ones go first."""
    wishes = wishes_of(request.parent)
    if len(wishes) >= request.burns:
        sizes = np.array([node.size for node in request.parent])
        k = int(np.argmin((sizes + 0.2 * sizes.mean()) * request.rng.exponential(size=len(sizes))))
        gone = wishes.pop(k)
        if wishes and k == len(wishes):
            wishes[-1] = wishes[-1]._replace(conic=gone.conic)
    return wishes


def _split_until(request: Request, wishes: list[Wish]) -> list[Wish]:
    scene, rng, wishes = request.scene, request.rng, list(wishes)
    for _ in range(request.burns - len(wishes) if wishes else 0):
        points = [_hodograph(scene.start[:3])]
        points += [points[-1] if w.conic is None else _hodograph(w.conic) for w in wishes]
        sizes = np.hypot(np.linalg.norm(np.diff(points, axis=0), axis=1), [w.tilt for w in wishes])
        k = int(np.argmax(sizes * rng.random(len(sizes)) ** (1 / len(sizes))))
        share, whole = rng.uniform(0.3, 0.7), wishes[k]
        radius, x, y = points[k] + share * (points[k + 1] - points[k])
        part = Wish(whole.theta, (radius**-2, x / radius, y / radius), share * whole.tilt)
        wishes[k] = whole._replace(tilt=(1 - share) * whole.tilt)
        # The two parts follow at once, or a turn or more apart with either keeping its place.
        lap = rng.choice([0, 1, -1]) * (rng.geometric(0.4) if scene.setting.timed else 1)
        wishes = [
            *wishes[:k],
            part.later(min(lap, 0) * scene.setting.timed),
            *(
                wish.later((max(lap, 0) * (j == 0)) if scene.setting.timed else abs(lap))
                for j, wish in enumerate(wishes[k:])
            ),
        ]
    return wishes


def _hodograph(conic: Array) -> Array:
    return np.array([1, conic[1], conic[2]]) / math.sqrt(conic[0])


def _target_seen_from_start(scene: Scene, rng: np.random.Generator) -> tuple[Array, float, float]:
    """The target's hodograph once turned into the initial plane, and the angle of the line it is
    turned about and of the turn."""
    start, target = scene.start, scene.target
    mine, theirs = axes(start.frame), axes(target.frame)
    line = np.array(cross(mine[2], theirs[2]))
    tilt = math.atan2(np.linalg.norm(line), dot(mine[2], theirs[2]))
    if np.linalg.norm(line) < 1e-9:
        line = np.array(start.direction(rng.uniform(0, TURN)))
    node, their_node = (math.atan2(dot(line, y), dot(line, x)) for x, y, _ in (mine, theirs))
    periapsis = math.atan2(target.g, target.f) - their_node + node
    if not scene.setting.goal.arg_periapsis:
        aligned = start.e2 > 1e-6 and rng.random() < 0.5
        periapsis = math.atan2(start.g, start.f) if aligned else rng.uniform(0, TURN)
    e = math.sqrt(target.e2)
    return (
        _hodograph(np.array([target.p, e * math.cos(periapsis), e * math.sin(periapsis)])),
        node,
        tilt,
    )


MOVES: dict[str, Callable[[Request], Draft | None]] = {
    move.__name__: move for move in (linear, lambert, blend, apsidal, split, insert, shift, shake, flip)
}
