"""The moves that can propose a draft from nothing."""

import math

import numpy as np

from nlpmiom.astro.algebra import TURN, cross, dot
from nlpmiom.astro.conic import Point, axes, from_hodograph, hodograph
from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.closing import closed
from nlpmiom.solvers.convex import linear_model
from nlpmiom.solvers.placing import Wish, compacted, wishes_of
from nlpmiom.solvers.request import Request


def linear(request: Request) -> Draft | None:
    """The burns that the convex problem picks among all chances along the parent."""
    scene, rng, latest = request.scene, request.rng, request.latest
    if scene.setting.timed and not request.parent and rng.random() < 0.4:
        latest *= rng.uniform(0.2, 1)  # drift and phase may suit an earlier arrival better
    model = linear_model(scene, request.parent, request.burns, latest)
    if model is None:
        return None
    choice, caution = model.choose(request.burns, rng), 1.0
    if scene.effort > 0.03:
        # Far outside the model's reach, only the burns' places and directions are worth keeping.
        caution = min(1.0, 3 * scene.effort / (np.abs(choice.delta_v).sum() + 1e-30))
    for share in (caution, caution / 3):
        wishes = [
            Wish(model.theta[k], delta_v=share * delta_v, observer=int(model.observers[k]))
            for k, delta_v in zip(choice.chances, choice.delta_v, strict=True)
        ]
        if draft := request.draft(wishes):
            return draft
    return None


def lambert(request: Request) -> Draft | None:
    """The parent's first burns, and the best two-burn arc of a grid from there."""
    draft = closed(request.scene, request.parent[: request.burns - 2], request.latest, request.rng)
    if draft is None:
        return None
    draft = compacted(request.scene, draft)
    return draft if len(draft) == request.burns else request.draft(wishes_of(draft))


def blend(request: Request) -> Draft | None:
    """Conics between the two orbits, joined at random angles."""
    scene, rng, burns, turns = request.scene, request.rng, request.burns, request.turns
    needs_time = scene.setting.goal.rendezvous or (scene.observers and scene.setting.timed)
    if not needs_time and rng.random() < 0.7:
        turns = min(turns, burns * rng.uniform(0.5, 1))
    fractions = np.sort(rng.uniform(-0.1, 1.1, burns)).clip(0, 1)
    first = scene.start.theta + TURN * rng.random() * scene.setting.free_departure
    shares = np.append(np.sort(rng.random(burns - 1)), 1.0)
    target, node, tilt = _target_seen_from_start(scene, rng)
    start, goal = (np.array(hodograph(point[:3])) for point in (scene.start, target))
    wishes = []
    for k, theta in enumerate(first + TURN * turns * fractions):
        noise = rng.normal(size=3) * scene.effort * 0.25 * goal[0] * (k < burns - 1)
        radius, x, y = start + shares[k] * (goal - start) + noise
        turn = tilt * (shares[k] - shares[k - 1] * bool(k)) * math.cos(theta - node)
        closing = min(1.0, 0.95 * abs(radius) / (math.hypot(x, y) + 1e-30))
        wishes.append(Wish(theta, from_hodograph(radius, closing * x, closing * y), turn))
    return request.draft(wishes)


def apsidal(request: Request) -> Draft | None:
    """Hohmann's or the bi-elliptic transfer, along a line of apses or of nodes."""
    scene, rng, start = request.scene, request.rng, request.scene.start
    target, node, tilt = _target_seen_from_start(scene, rng)
    lines = [math.atan2(point.g, point.f) for point in (start, target) if point.e2 > 1e-6]
    lines += [node, node] * (tilt > 1e-4)
    line = rng.choice(lines) + math.pi * rng.integers(2) if lines else start.theta
    theta = start.theta + (line - start.theta) % TURN + math.pi * np.arange(min(request.burns, 3))
    radii = [start._replace(theta=theta[0]).radius, target._replace(theta=theta[-1]).radius]
    if len(theta) == 3:
        reach = min(rng.uniform(0, 1.3), 0.98)
        radii.insert(1, max(radii) * (scene.ceiling / max(radii)) ** reach)
    shares = np.square(radii[-len(theta) :])  # turning is cheap far out
    turns = tilt * shares / shares.sum() * np.cos(theta - node)
    wishes = []
    for k, angle in enumerate(theta[:-1]):
        e = (radii[k + 1] - radii[k]) / (radii[k + 1] + radii[k])
        conic = radii[k] * (1 + e), e * math.cos(angle), e * math.sin(angle)
        wishes.append(Wish(angle, conic, turns[k]))
    wishes.append(Wish(theta[-1], target[:3], turns[-1]))
    if scene.setting.timed and scene.observers:
        delay = math.floor(rng.random() ** 2 * request.turns)
        wishes = [wish.later(delay) for wish in wishes]
    return request.draft(wishes)


def _target_seen_from_start(scene: Scene, rng: np.random.Generator) -> tuple[Point, float, float]:
    """The target turned into the initial plane, the line it is turned about, and by how much."""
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
    f, g = np.sqrt(target.e2) * np.array([math.cos(periapsis), math.sin(periapsis)])
    return start._replace(p=target.p, f=f, g=g), node, tilt
