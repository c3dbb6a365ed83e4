"""The NLP for a number of burns. The rest of the schedule enters as parameters and bounds."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, dot, sqrt
from nlpmiom.astro.conic import Point, from_hodograph, hodograph, impulse, tilted
from nlpmiom.astro.oblate import as_list, as_point
from nlpmiom.nlp.arrival import meeting_residuals, meeting_theta, node_side, orbit_residuals
from nlpmiom.nlp.draft import Draft, node_by_conic, reach
from nlpmiom.nlp.ledger import Instance, Ledger
from nlpmiom.nlp.scene import Scene
from nlpmiom.nlp.views import POSITIVE, Bounds, views_of


class Aim(NamedTuple):
    """How the objective departs from the cost, all in the NLP's own scaling."""

    smoothing: float = 1e-7  # rounds the norm at zero, where it has no gradient
    penalty: float = math.inf  # the price of missing the target; infinite forbids it
    haste: float = 0.0  # the price of the last burn's time, over its value in the draft


class Transcription:
    """Burn states are variables, and each coast joins two of them by the Lambert conditions."""

    def __init__(self, scene: Scene, burns: int) -> None:
        self.scene, self.burns = scene, burns
        self.ledger = ledger = Ledger(scene.units)
        self._views = views_of(scene, ledger) if scene.observers else None
        self._smoothing = ledger.parameter("smoothing") * scene.effort
        self._misses: list[str] = []
        weights, pinned = scene.problem.cost, scene.problem.limits.last_burn_at_window_end

        point, sizes, edges = scene.start, [], []
        for k in range(1, burns + 1):
            name = f"burn{k}"
            before = self._coast(k, point)
            point, size = self._burn(name, before)
            sizes.append(size)
            if self._views:
                edges.append(self._views.declare(name, before, pinned and k == burns))
        largest = 0.0
        if weights.max_impulse:
            largest = ledger.variable("largest", "km/s", scene.effort)
            for k, size in enumerate(sizes, 1):
                ledger.constraint(f"burn{k}_within", largest - size, "km/s", scene.effort, POSITIVE)
        miss = self._arrival(self._kicked("arrival", point))

        # With no weight on the total, a trace of one still keeps idle burns from wandering.
        impulses = max(weights.effort, 1e-9) * sum(sizes) + weights.max_impulse * largest
        cost = impulses * scene.speed_km_s + weights.uncertainty * sum(edges)
        self.objective = cost / scene.cost_unit + ledger.parameter("penalty") * miss
        self.objective += ledger.parameter("haste") * point.time
        self._damping = ledger.parameter("damping")
        ledger.close()

    def _kicked(self, name: str, point: Point) -> Point:
        """The point plus parameters that are always zero: their multipliers are the costate."""
        kicks = self.ledger.parameter(f"{name}_kick", 8)
        values = [value + kick for value, kick in zip(as_list(point), kicks, strict=True)]
        if self.scene.planar:
            values[3:7] = point.frame
        return as_point(values, point.theta)

    def _coast(self, k: int, start: Point) -> Point:
        """The coast to burn k. Returns its end."""
        scene, ledger, name = self.scene, self.ledger, f"coast{k}"
        theta = ledger.variable(f"burn{k}_theta", "rad")
        time = ledger.variable(f"burn{k}_time", "s", scene.time_scale)
        if k == 1 and scene.setting.free_departure:
            end = self._kicked(name, start._replace(theta=theta, time=time))
            reach = []
        else:
            leg = scene.gravity.leg(ledger, name, start, theta)
            end, reach = self._kicked(name, leg.end), [leg.nearest, leg.farthest]
            ledger.constraint(f"{name}_angle", theta - start.theta, "rad")
            ledger.constraint(f"{name}_kepler", time - end.time, "s", scene.time_scale)
        if k > 1:
            ledger.constraint(f"{name}_time", time - start.time, "s", scene.time_scale)

        low, high = 1 / scene.ceiling, 1 / scene.floor
        orbit = scene.setting.initial
        inside = 1 / high < orbit.periapsis_km / scene.length_km
        inside &= orbit.apoapsis_km / scene.length_km < 1 / low
        if k > 1 or scene.gravity.oblateness or not inside:
            ledger.constraint(
                f"burn{k}_altitude", 1 / end.radius, "1/km", scene.effort, (low, high)
            )
            for row, value, bounds in zip(
                ("floor", "ceiling"), reach, ((-math.inf, high), (low, math.inf)), strict=False
            ):
                ledger.constraint(f"{name}_{row}", value, "1/km", scene.effort, bounds)
        return end._replace(time=time)

    def _burn(self, name: str, before: Point) -> tuple[Point, Value]:
        """Returns the point just after the burn, and the burn's size."""
        scene, ledger, scale = self.scene, self.ledger, self.scene.effort
        # The velocity is linear in the hodograph's radius and centre, which keeps burns simple.
        (radius0, x0, y0), positive = (
            hodograph(scene.start[:3]),
            (0.3 / math.sqrt(scene.ceiling), math.inf),
        )
        radius = ledger.variable(f"{name}_hodograph_r", "km/s", scale, radius0, positive)
        x = ledger.variable(f"{name}_hodograph_x", "km/s", scale, x0)
        y = ledger.variable(f"{name}_hodograph_y", "km/s", scale, y0)
        tilt, frame = 0.0, before.frame
        if not scene.planar:
            tilt = ledger.variable(f"{name}_tilt", "rad", scale)
            frame = [
                ledger.variable(f"{name}_frame_{part}", "", scale, offset)
                for part, offset in zip("wxyz", scene.start.frame, strict=True)
            ]
            for part, value, turned in zip("wxyz", frame, tilted(before, tilt), strict=True):
                ledger.constraint(f"{name}_plane_{part}", value - turned, "", scale)
        after = Point(*from_hodograph(radius, x, y), frame, before.theta, before.time)
        ledger.constraint(f"{name}_radius", 1 / after.radius - 1 / before.radius, "1/km", scale)

        size = ledger.variable(f"{name}_size", "km/s", scale, bounds=(0.0, scene.max_burn))
        delta_v = impulse(before, after, tilt)
        norm = sqrt(dot(delta_v, delta_v) + self._smoothing * self._smoothing)
        ledger.constraint(f"{name}_impulse", size - norm, "km/s", scale, POSITIVE)
        return after, size

    def _arrival(self, point: Point) -> Value:
        """Returns the total miss, which is held at zero unless the aim puts a price on it."""
        scene, ledger, miss = self.scene, self.ledger, 0.0
        if scene.setting.goal.rendezvous:
            theta = ledger.variable("target_theta", "rad")
            other = scene.gravity.leg(ledger, "target", scene.target, theta).end
            residuals = meeting_residuals(scene, point, other)
        else:
            point = scene.gravity.mean(ledger, "mean", point)
            residuals = orbit_residuals(scene, point)
        for part, residual in residuals.items():
            self._misses += [f"miss_{part}_over", f"miss_{part}_under"]
            over, under = (
                ledger.variable(n, "km/s", scene.effort, bounds=POSITIVE) for n in self._misses[-2:]
            )
            ledger.constraint(f"target_{part}", residual - over + under, "km/s", scene.effort)
            miss += (over + under) / scene.effort
        if (side := node_side(scene, point)) is not None:
            ledger.constraint("target_ascending", side, "", bounds=POSITIVE)
        return miss

    def instance(self, draft: Draft, aim: Aim, damping: float = 0.0) -> Instance:
        """The NLP of the draft's schedule, started from the draft."""
        scene, gravity, end = self.scene, self.scene.gravity, draft[-1].after
        values: dict[str, Any] = {"smoothing": aim.smoothing, "damping": damping}
        values["haste"] = aim.haste / max(end.time, 1.0)
        bounds: Bounds = {}
        if math.isfinite(aim.penalty):
            values["penalty"] = aim.penalty
        else:
            bounds |= dict.fromkeys(self._misses, (0.0, 0.0))
        sizes = [math.hypot(node.size, aim.smoothing * scene.effort) for node in draft]
        values["largest"] = max(sizes)
        for k, size in enumerate(sizes):
            values[f"burn{k + 1}_size"] = size
            self._fill_burn(draft, k, values, bounds)
        if scene.setting.goal.rendezvous:
            values["target_theta"] = theta = meeting_theta(scene, end)
            values["target"] = gravity.leg_values(scene.target, theta)
            low, high = (scene.target.theta + x for x in gravity.sweep_range(scene.target, theta))
            low, high = max(low, theta - gravity.reach), min(high, theta + gravity.reach)
            bounds["target_theta"] = (low, high)
        else:
            values["mean"] = gravity.mean_values(end)
        return self.ledger.instance(values, bounds)

    def _fill_burn(self, draft: Draft, k: int, values: dict[str, Any], bounds: Bounds) -> None:
        scene, gravity, node = self.scene, self.scene.gravity, draft[k]
        burn, coast, theta = f"burn{k + 1}", f"coast{k + 1}", node.before.theta
        parts = {"theta": theta, "time": node.before.time, "tilt": node.tilt}
        parts |= zip((f"hodograph_{c}" for c in "rxy"), hodograph(node.after[:3]), strict=True)
        parts |= zip((f"frame_{c}" for c in "wxyz"), node.after.frame, strict=True)
        values |= {f"{burn}_{part}": value for part, value in parts.items()}
        if math.isfinite(gravity.leeway):
            room = max(gravity.leeway, 0.1 * scene.effort)
            for name in (f"{burn}_hodograph_{c}" for c in "rxy"):
                bounds[name] = (values[name] - room, values[name] + room)

        earliest = -math.inf if k else max(node.tracking, node.coast)
        if k == 0 and scene.setting.free_departure:
            bounds[f"{burn}_time"] = (earliest, earliest)
            bounds[f"{burn}_theta"] = (theta - TURN, theta + TURN)
        else:
            latest = scene.max_duration if k == len(draft) - 1 else math.inf
            last = draft[k - 1].after if k else scene.start
            low, high = gravity.sweep_range(last, theta)
            values[coast] = gravity.leg_values(last, theta)
            bounds[f"{burn}_time"] = (min(earliest, latest), latest)
            bounds[f"{burn}_theta"] = (theta - gravity.reach, theta + gravity.reach)
            bounds[f"{coast}_time"] = (max(scene.min_coast, node.coast), math.inf)
            # A coast of no length is held by its time; a second bound there would be redundant.
            bounds[f"{coast}_angle"] = (max(low, -0.05), high)
        if self._views:
            self._views.fill(burn, draft, k, values, bounds)

    def draft(self, x: Array, schedule: Draft) -> Draft:
        """The draft at a point `x` of the NLP that was made from `schedule`."""
        observers = [node.observer for node in schedule]
        nodes = draft_from(self.scene, self.ledger.values(x), observers)
        return tuple(
            node._replace(tracking=old.tracking, coast=old.coast)
            for node, old in zip(nodes, schedule, strict=True)
        )

    def miss(self, x: Array) -> float:
        values = self.ledger.values(x)
        return sum(values[name] for name in self._misses) / self.scene.effort

    def parameter_rates(self, x: Array, p: Array, lam_g: Array) -> dict[str, Array]:
        """How fast the least objective changes with each parameter, at a solution."""
        ledger = self.ledger
        lagrangian = self.objective + ca.dot(ca.DM(lam_g), ledger.g)
        rates = ca.Function("rates", [ledger.x, ledger.p], [ca.gradient(lagrangian, ledger.p)])
        return ledger.by_parameter(rates(x, p).full().ravel())

    def plan_cost(self, x: Array, draft: Draft) -> float:
        """The cost with the burns' true sizes, which the smoothing overstates."""
        weights, sizes = self.scene.problem.cost, [node.size for node in draft]
        impulses = weights.effort * sum(sizes) + weights.max_impulse * max(sizes)
        left = 0.0
        if weights.uncertainty and self._views:
            values = self.ledger.values(x)
            left = sum(self._views.edge(f"burn{k}", n, values) for k, n in enumerate(draft, 1))
        return float(impulses * self.scene.speed_km_s + weights.uncertainty * left)

    @cached_property
    def problem(self) -> dict[str, Any]:
        """As CasADi's `nlpsol` takes it."""
        objective, rows = ca.cse([self.objective, self.ledger.g])
        return {"x": self.ledger.x, "p": self.ledger.p, "f": objective, "g": rows}

    def damped_hessian(self) -> Any:
        """The exact Hessian of the Lagrangian, with the instance's damping on its diagonal.

        Symmetries and burns that can be shared freely leave the cost flat in some directions,
        where a plain Newton step is unbounded. Damping bounds it and moves no solution.
        """
        x, p, f, g = (self.problem[key] for key in "xpfg")
        lam_f, lam_g = ca.SX.sym("lam_f"), ca.SX.sym("lam_g", g.numel())
        hessian = ca.hessian(lam_f * f + ca.dot(lam_g, g), x)[0]
        damped = ca.triu(hessian + lam_f * self._damping * ca.SX.eye(x.numel()))
        return ca.Function("nlp_hess_l", [x, p, lam_f, lam_g], [damped])


def draft_from(scene: Scene, values: Mapping[str, float], observers: Sequence[int]) -> Draft:
    """The draft that these variables, in the scene's units, stand for."""
    draft: Draft = ()
    for k, observer in enumerate(observers, 1):
        radius, x, y = (np.float64(values[f"burn{k}_hodograph_{part}"]) for part in "rxy")
        before, conic = reach(scene, draft, values[f"burn{k}_theta"]), from_hodograph(radius, x, y)
        draft += (node_by_conic(scene, before, conic, values.get(f"burn{k}_tilt", 0.0), observer),)
    return draft
