"""Where a descent starts: an even spread over the window, the user's values, or a plan."""

import math
from itertools import pairwise

import numpy as np

from nlpmiom.astro.algebra import TURN
from nlpmiom.errors import InputError
from nlpmiom.model.results.plan import Plan, trajectory_of
from nlpmiom.paper.flying import can_be_flown
from nlpmiom.paper.impulses import period_s
from nlpmiom.paper.options import DescentOptions
from nlpmiom.paper.plane import Plane, View, plane_of
from nlpmiom.paper.transfer import Iterate, Part, Point, Transfer
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.verification.verify import beyond_reach

_SAME_PLACE = 1e-5  # radians: the ends of a shorter arc say too little of its orbit


def first_guess(resolved: ResolvedProblem, options: DescentOptions) -> tuple[Transfer, Iterate]:
    """Return the transfer and the iterate that a descent starts from, given no plan.

    Unless the options say otherwise, the angles are spread evenly over the first window, the
    radii rise evenly, and the coasts are at circular speed.
    """
    plane, most = plane_of(resolved), resolved.problem.limits.max_burns
    windowed = plane.views[0].name is not None
    if options.theta_deg is None:
        thetas, views = _spread(plane, most), [plane.views[0]] * most
    elif 2 <= len(options.theta_deg) <= most:
        thetas = [math.radians(theta) for theta in options.theta_deg]
        views = [_nearest(plane, theta) for theta in thetas]
    else:
        cause = f"needs one angle for each burn, from 2 to {most}, not {len(options.theta_deg)}"
        raise InputError(cause, "options.theta_deg")
    n = len(thetas)
    for key, count, what in (
        ("altitude_km", n - 2, "each burn but the first and the last"),
        ("dt_s", n - 1, "each coast"),
    ):
        if (given := getattr(options, key)) is not None and len(given) != count:
            raise InputError(
                f"needs one value for {what}: {count}, not {len(given)}", f"options.{key}"
            )
    radii = np.linspace(
        plane.initial.radius_km(thetas[0]), plane.final.radius_km(thetas[-1]), n
    ).tolist()
    if options.altitude_km:
        radii[1:-1] = [resolved.body.radius_km + altitude for altitude in options.altitude_km]
    transfer = Transfer(plane, views, windowed, [[Part()]] * n)
    radii, thetas, _ = transfer.clamped(Point(radii, thetas, []))
    times_s = options.dt_s or [
        math.hypot(math.remainder(b - a, TURN), 2 * (r2 - r1) / (r1 + r2))
        * resolved.body.period_s((r1 + r2) / 2)
        / TURN
        for (r1, r2), (a, b) in zip(pairwise(radii), pairwise(thetas), strict=True)
    ]
    return transfer, _evaluated(transfer, Point(radii, thetas, list(times_s)), "options")


def _spread(plane: Plane, burns: int) -> list[float]:
    view = plane.views[0]
    if view.name is None:
        first = plane.resolved.initial.arg_periapsis
        last = first + math.pi * (1 - 1e-9)
    else:
        first = view.centre - view.half_width(plane.initial.radius_km(view.centre))
        last = view.centre + view.half_width(plane.final.radius_km(view.centre))
    # No transfer between near orbits gains from more than half a turn.
    return [float(x) for x in np.linspace(max(first, last - math.pi * (1 - 1e-9)), last, burns)]


def _nearest(plane: Plane, theta: float) -> View:
    radius_km = plane.initial.radius_km(theta)
    views = [view.around(theta) for view in plane.views]
    return min(views, key=lambda view: abs(theta - view.centre) - view.half_width(radius_km))


def guess_from(resolved: ResolvedProblem, plan: Plan) -> tuple[Transfer, Iterate]:
    """Return the transfer and the iterate that stand for a plan, each burn in its own window.

    The last burn is pinned to its window's end only if the problem says so.
    """
    if len(plan.burns) > resolved.problem.limits.max_burns:
        raise InputError(f"has {len(plan.burns)} burns, more than limits.max_burns", "start")
    if resolve(plan.problem).body.mu_km3_s2 != resolved.body.mu_km3_s2:
        raise InputError("is a plan about another body", "start")
    if math.hypot(*plan.initial_state.position_km) < resolved.body.radius_km:
        raise InputError("begins under the surface", "start")
    if late := beyond_reach(plan):
        raise InputError(str(late), "start")
    coasts = trajectory_of(plan).coasts
    plane, mu = plane_of(resolved, coasts[-1].end), resolved.body.mu_km3_s2
    if not all(plane.holds(coast.end) for coast in coasts):
        cause = "the plan leaves the initial plane or turns back, which the paper's method cannot"
        raise InputError(cause, "start")
    point, views, places = Point([], [], []), [], []
    named = {view.name: view for view in plane.views}
    made: list[tuple[complex, int]] = []  # the burns so far at this place, and the laps after each
    for burn, before, after in zip(plan.burns, coasts, coasts[1:], strict=False):
        radius_km, theta, velocity = plane.polar(after.states[:, 0])
        impulse = velocity - plane.polar(before.end).velocity
        angle = math.remainder(plane.polar(after.end).theta - theta, TURN)
        period, flight_s = period_s(mu, radius_km, abs(velocity)), float(np.ptp(after.times_s))
        if abs(angle) < _SAME_PLACE and after is not coasts[-1]:
            made.append((impulse, round(flight_s / period)))
            continue
        laps, flight_s = divmod(flight_s, period)
        made.append((impulse, int(laps)))
        total = sum(impulse for impulse, _ in made)
        places.append([Part(part / total if total else 1 / len(made), n) for part, n in made])
        view = named.get(burn.observer)
        views.append(view.around(theta) if view else _nearest(plane, theta))
        point.radii_km.append(radius_km)
        point.thetas.append(theta)
        if after is not coasts[-1]:
            point.times_s.append(flight_s if angle >= 0 else period - flight_s)
        made = []
    if len(places) < 2:
        raise InputError("the paper's method needs burns at two places or more", "start")
    transfer = Transfer(plane, views, resolved.problem.limits.last_burn_at_window_end, places)
    return transfer, _evaluated(transfer, transfer.clamped(point), "start")


def _evaluated(transfer: Transfer, point: Point, key: str) -> Iterate:
    try:
        iterate = transfer.evaluate(point)
    except InputError as error:
        raise InputError(f"the first guess has no Lambert arc ({error})", key) from None
    if not can_be_flown(transfer, iterate):
        raise InputError("the first guess has a coast that never ends", key)
    return iterate
