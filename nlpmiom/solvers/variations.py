"""The moves that change a parent. One with as many burns as are asked for first gives one up."""

import numpy as np

from nlpmiom.astro.algebra import TURN
from nlpmiom.nlp.draft import Draft
from nlpmiom.solvers.chances import Course
from nlpmiom.solvers.placing import Wish, wishes_of
from nlpmiom.solvers.request import Request


def split(request: Request) -> Draft | None:
    """Share a large burn between two places. Each burn has two variants: at once, or a turn on."""
    wishes = _with_room(request)
    if request.variant is not None:
        wishes = request.split(wishes, *divmod(request.variant, 2))
    return request.draft(wishes)


def insert(request: Request) -> Draft | None:
    """Add a burn of next to no size, for the solver to grow."""
    scene, rng, wishes = request.scene, request.rng, _with_room(request)
    if not wishes:
        return None
    first = wishes[0].theta - TURN if scene.setting.free_departure else scene.start.theta
    bounds = sorted([first, *(wish.theta for wish in wishes)])
    bounds.append(max(bounds[-1] + TURN, first + TURN * request.turns * scene.setting.timed))
    k = rng.integers(len(wishes) + 1)
    lap = bool(scene.observers and not scene.setting.timed and rng.random() < 0.5)
    theta = rng.uniform(bounds[k], bounds[k + 1] + TURN * lap)
    added = Wish(theta, delta_v=0.03 * scene.effort * rng.normal(size=3))
    return request.draft([*wishes[:k], added, *(wish.later(lap) for wish in wishes[k:])])


def shift(request: Request) -> Draft | None:
    """Move one burn, or all from one on, or all up to one, to other revolutions."""
    rng, timed, wishes = request.rng, request.scene.setting.timed, wishes_of(request.parent)
    k, far = rng.integers(len(wishes)), max(request.turns / 2, 1) if timed else 1
    turns = rng.choice([-1, 1]) * round(far ** rng.random())
    moved = [range(k, k + 1), range(k, len(wishes)), range(k + 1)][rng.integers(3)]
    # Impulses, unlike conics, still mean something once the burns change order.
    reorder = timed and rng.random() < 0.5
    if reorder:
        wishes = [Wish(node.before.theta, delta_v=node.delta_v) for node in request.parent]
    wishes = [wish.later(turns * (j in moved)) for j, wish in enumerate(wishes)]
    return request.draft(sorted(wishes, key=lambda wish: wish.theta) if reorder else wishes)


def relap(request: Request) -> Draft | None:
    """Take the whole turn out of the coast that the variant names, or put one in."""
    wishes, k = wishes_of(request.parent), request.variant or 0
    sweep = wishes[k + 1].theta - wishes[k].theta
    if sweep < TURN - 0.1:
        return request.draft([wish.later(j > k) for j, wish in enumerate(wishes)])
    room = max(request.shortest_sweep(wishes[k]) - (sweep - TURN), 0.0)
    wishes[k] = wishes[k]._replace(theta=wishes[k].theta - room)
    return request.draft([wish.later(-(j > k)) for j, wish in enumerate(wishes)])


def shake(request: Request) -> Draft | None:
    """The burns at other angles nearby, which may be in other windows."""
    rng, wishes = request.rng, wishes_of(request.parent)
    jolts = rng.normal(size=len(wishes)) * 10 ** rng.uniform(-0.7, 0.3)
    angles = np.sort([wish.theta for wish in wishes] + jolts * (rng.random(len(wishes)) < 0.6))
    return request.draft([w._replace(theta=x) for w, x in zip(wishes, angles, strict=True)])


def flip(request: Request) -> Draft | None:
    """Burns settle on the edges of their windows: try one or two on the other edge."""
    scene, rng = request.scene, request.rng
    if not scene.observers:
        return shake(request)
    course, wishes = Course(scene, request.parent), wishes_of(request.parent)
    for k in rng.choice(len(wishes), rng.choice([1, 1, 2])):
        theta = wishes[k].theta
        if openings := course.openings(theta - 3, theta + 3):
            near = min(openings, key=lambda o: max(o.first - theta, theta - o.last))
            wishes[k] = wishes[k]._replace(theta=max(near[1:], key=lambda edge: abs(edge - theta)))
    for k in range(1, 0 if scene.setting.timed else len(wishes)):
        # The order is kept by a lap, and only where it needs one.
        ahead = (wishes[k].theta - wishes[k - 1].theta + 1e-3) % TURN - 1e-3
        lap = ahead < 0.02 and rng.random() < 0.5
        wishes[k] = wishes[k]._replace(theta=wishes[k - 1].theta + ahead).later(lap)
    return request.draft(wishes)


def _with_room(request: Request) -> list[Wish]:
    """Small burns are the likeliest to go."""
    wishes = wishes_of(request.parent)
    if len(wishes) >= request.burns:
        sizes = np.array([node.size for node in request.parent])
        k = int(np.argmin((sizes + 0.2 * sizes.mean()) * request.rng.exponential(size=len(sizes))))
        gone = wishes.pop(k)
        if wishes and k == len(wishes):
            wishes[-1] = wishes[-1]._replace(conic=gone.conic)
    return wishes
