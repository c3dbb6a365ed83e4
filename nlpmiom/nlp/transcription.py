"""The NLP for a number of burns. The rest of the schedule enters as parameters and bounds."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conics.point import PART_COUNT, Point, from_hodograph
from nlpmiom.nlp.candidate import Candidate, coast_after, node_by_conic, node_by_impulse
from nlpmiom.nlp.events import arc_to
from nlpmiom.nlp.motion.coasting import Leg
from nlpmiom.nlp.motion.thrusting import SymbolicBurn
from nlpmiom.nlp.rows.along_path import PathRows
from nlpmiom.nlp.rows.arrival import ArrivalRows
from nlpmiom.nlp.rows.burn import declare_burn, fill_burn
from nlpmiom.nlp.rows.uplinks import declare_uplink, fill_uplink
from nlpmiom.nlp.rows.views import views_of
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import POSITIVE, Filling, Instance, NlpBuilder
from nlpmiom.nlp.symbolic.derivatives import Derivatives, Differentiated

_TRACE_WEIGHT = 1e-9  # on the total impulse where it has none, to keep idle burns from wandering
# A coast of no length is held by its time, so its angle's bound sits below zero, out of the way.
_LEAST_SWEEP = -0.05
SLIGHT_RAD = 1e-4  # a margin or a wait with less to spare may have held a solution back


class Relaxation(NamedTuple):
    """How the objective departs from the plan's cost, in the NLP's own scaling."""

    smoothing: float = 1e-7  # rounds each burn's norm at zero, where it has no gradient
    penalty: float = math.inf  # the price of missing the target; infinite forbids it
    time_weight: float = 0.0  # the price of the last burn's time, over its value at the start
    least_burns: bool = True  # whether every burn must have the problem's least size
    reach: float = math.inf  # how far in theta a burn may move from where it starts


class Transcription:
    """The NLP whose variables are the burns' states, joined by the Lambert conditions.

    The manual's page on the formulation writes it out in equations. The NLPs of one scaled problem
    can share their derivatives through one dictionary, `known`.
    """

    def __init__(
        self, scaled: ScaledProblem, burns: int, known: dict[str, Differentiated] | None = None
    ) -> None:
        self.scaled, self.burns, self._known = scaled, burns, {} if known is None else known
        self.builder = builder = NlpBuilder(scaled.units.named)
        self._views = views_of(scaled, builder)
        self._arrival, self._path = ArrivalRows(scaled, builder), PathRows(scaled, builder)
        smoothing = builder.parameter("smoothing") * scaled.delta_v_scale
        weights, pinned = scaled.weights, scaled.limits.pinned

        last, sizes, angles_left = SymbolicBurn(scaled.start, scaled.start, 0.0), list[Value](), []
        self._delta_v, origins = list[Value](), [scaled.start]
        for k in range(1, burns + 1):
            before = self._coast(k, last.onward)._replace(spent=last.onward.spent)
            burn, size, delta_v = declare_burn(scaled, builder, f"burn{k}", before, smoothing)
            self._delta_v += delta_v
            self._gap(k, last, burn)
            sizes.append(size)
            seen = declare_uplink(scaled, builder, k, last, burn) if scaled.limits.stored else burn
            at_edge = pinned and k == burns
            angles_left.append(self._views.declare(f"burn{k}", burn, seen, at_edge))
            builder.end_section(("first burn" if k == 1 else "burn") + " at the edge" * at_edge)
            last = burn
            origins.append(last.onward)
        self._path.declare_times(origins)
        largest = self._largest(sizes) if weights.max_impulse else 0.0
        point = self._moved(last.onward, builder.parameter("arrival_costate", PART_COUNT))
        miss = self._arrival.declare(point, last.duration, smoothing)
        builder.end_section("arrival")

        impulses = max(weights.effort, _TRACE_WEIGHT) * sum(sizes) + weights.max_impulse * largest
        cost = impulses * scaled.units.speed_km_s + weights.uncertainty * sum(angles_left)
        self.objective = cost / scaled.cost_scale + builder.parameter("penalty") * miss
        self.objective += builder.parameter("time_weight") * last.onward.time
        self._damping = builder.parameter("damping")
        builder.close()

    def _moved(self, point: Point, zeros: Sequence[Value]) -> Point:
        """Return the point plus parameters that are always zero: their rates are its costate."""
        parts = [part + zero for part, zero in zip(point.parts(), zeros, strict=True)]
        moved = Point.from_parts(parts, point.theta)
        return moved._replace(frame=point.frame) if self.scaled.planar else moved

    def _coast(self, k: int, start: Point) -> Point:
        """Declare the coast to burn k, and return its end."""
        scaled, builder, name = self.scaled, self.builder, f"coast{k}"
        time = builder.variable(f"burn{k}_time", "s", scaled.time_scale)
        costate = builder.parameter(f"{name}_costate", PART_COUNT)
        if k == 1 and scaled.limits.free_departure:
            leg = Leg(start._replace(theta=builder.variable("burn1_theta", "rad")), None, None)
        else:
            leg = arc_to(name, f"burn{k}").declare(scaled, builder, start, time - costate[-1])
        leg = leg._replace(end=self._moved(leg.end, costate))
        self._path.declare_coast(name, f"burn{k}", leg, first=k == 1)
        return leg.end._replace(time=time)

    def _gap(self, k: int, last: SymbolicBurn, burn: SymbolicBurn) -> None:
        """Declare the time from the last cutoff, or from time zero, to the ignition of burn k."""
        if k > 1 or self.scaled.motion.finite:
            gap = burn.before.time - last.onward.time - (burn.duration + last.duration) / 2
            name = f"coast{k}_time" if k > 1 else "burn1_ignition"
            self.builder.constraint(name, gap, "s", self.scaled.time_scale)

    def _largest(self, sizes: Sequence[Value]) -> Value:
        """Declare and return a bound on every burn's size, which is J_MI."""
        builder, scale = self.builder, self.scaled.delta_v_scale
        largest = builder.variable("largest", "km/s", scale)
        for k, size in enumerate(sizes, 1):
            builder.constraint(f"burn{k}_within", largest - size, "km/s", scale, POSITIVE)
            builder.end_section("largest")
        return largest

    def instance(
        self, candidate: Candidate, relaxation: Relaxation, damping: float = 0.0
    ) -> Instance:
        """Return the NLP of a candidate's schedule, started from that candidate."""
        scaled, filling, end = self.scaled, Filling({}, {}), candidate[-1]
        values = filling.values
        values |= {"smoothing": relaxation.smoothing, "damping": damping}
        values["time_weight"] = relaxation.time_weight / max(end.time, 1.0)
        if math.isfinite(relaxation.penalty):
            values["penalty"] = relaxation.penalty
        else:
            filling.bounds.update(dict.fromkeys(self._arrival.misses, (0.0, 0.0)))
        rounding = relaxation.smoothing * scaled.delta_v_scale
        sizes = [math.hypot(node.size, rounding) for node in candidate]
        values["largest"] = max(sizes)
        for k, size in enumerate(sizes):
            values[f"burn{k + 1}_size"] = size
            fill_burn(scaled, f"burn{k + 1}", candidate[k], filling)
            self._fill_coast(candidate, k, filling, relaxation.reach)
            if scaled.limits.stored:
                fill_uplink(scaled, k + 1, candidate[k], filling)
            if scaled.limits.min_burn and relaxation.least_burns:
                least = math.hypot(scaled.limits.min_burn, rounding)
                filling.bounds[f"burn{k + 1}_least"] = (least, math.inf)
        self._views.fill(candidate, filling)
        self._path.fill(candidate, filling)
        self._arrival.fill(end, filling)
        return self._arrival.norms.instance(filling)

    def _fill_coast(self, candidate: Candidate, k: int, filling: Filling, reach: float) -> None:
        """Give the values and bounds of the coast to burn k, which is counted from zero."""
        scaled, node, bounds = self.scaled, candidate[k], filling.bounds
        burn, coast = f"burn{k + 1}", f"coast{k + 1}"
        earliest = -math.inf if k else max(node.tracking, node.coast)
        if k == 0 and scaled.limits.free_departure:
            bounds[f"{burn}_time"] = (earliest, earliest)
            bounds[f"{burn}_theta"] = (node.theta - TURN, node.theta + TURN)
            return
        latest = scaled.limits.max_duration if k == len(candidate) - 1 else math.inf
        last = candidate[k - 1].onward if k else scaled.start
        arc_to(coast, burn).fill(scaled, last, node.theta, filling, reach)
        low, high = bounds[f"{coast}_angle"]
        bounds[f"{burn}_time"] = (min(earliest, latest), latest)
        bounds["burn1_ignition"] = (max(candidate[0].tracking, candidate[0].coast), math.inf)
        bounds[f"{coast}_time"] = (max(scaled.limits.min_coast, node.coast), math.inf)
        bounds[f"{coast}_angle"] = (max(low, _LEAST_SWEEP), high)

    def candidate(self, x: Array, p: Array, schedule: Candidate) -> Candidate:
        """Return the candidate at a point `x` of the NLP that was made from `schedule`."""
        observers = [node.observer for node in schedule]
        # Away from its anchors an integrated coast is a little off, which would spoil a small burn
        # that is known by the orbit after it.
        integrated = self.scaled.motion.steps_per_turn
        impulses = self._impulses(x, p).full().reshape(-1, 3) if integrated else None
        nodes = candidate_from(self.scaled, self.builder.values(x), observers, impulses)
        return tuple(node.with_waits_of(old) for node, old in zip(nodes, schedule, strict=True))

    @cached_property
    def _impulses(self) -> Any:
        builder = self.builder
        return ca.Function("impulses", [builder.x, builder.p], [ca.vertcat(*self._delta_v)])

    def miss(self, x: Array) -> float:
        """Return by how much a point misses the target, as a share of the total impulse."""
        values = self.builder.values(x)
        return sum(values[name] for name in self._arrival.misses) / self.scaled.delta_v_scale

    def margin_errors(self, x: Array, solved: Instance, again: Instance) -> tuple[float, float]:
        """Return how far a solution is truly outside a margin, and how far one held it back.

        `again` has the parameters that were taken at that solution, and so are exact there.
        """
        rows, margins = self._margins
        old, new = (margins(x, one.p).full().ravel() - solved.lbg[rows] for one in (solved, again))
        holding = old < SLIGHT_RAD
        outside = np.max(np.minimum(old, 0) - new, initial=0.0)
        return float(outside), float(np.max(new[holding] - old[holding], initial=0.0))

    @cached_property
    def _margins(self) -> tuple[list[int], Any]:
        """Return which constraints are margins, and the function that gives their values."""
        builder, names = self.builder, self._views.margin_names
        rows = [k for k, row in enumerate(builder.constraints) if row.name in names]
        x, p, g = (self.derivatives.problem[key] for key in "xpg")
        return rows, ca.Function("margins", [x, p], [g[rows]])

    def parameter_rates(self, x: Array, p: Array, lam_g: Array) -> dict[str, Array]:
        """Return how fast the least objective changes with each parameter, at a solution."""
        nlp = self.derivatives.problem
        lagrangian = nlp["f"] + ca.dot(ca.DM(lam_g), nlp["g"])
        rates = ca.Function("rates", [nlp["x"], nlp["p"]], [ca.gradient(lagrangian, nlp["p"])])
        return self.builder.by_parameter(rates(x, p).full().ravel())

    def plan_cost(self, x: Array, candidate: Candidate) -> float:
        """Return the cost with the burns' true sizes, which the smoothing overstates."""
        weights, sizes = self.scaled.weights, [node.size for node in candidate]
        impulses = weights.effort * sum(sizes) + weights.max_impulse * max(sizes)
        left = 0.0
        if weights.uncertainty:
            values, nodes = self.builder.values(x), enumerate(candidate, 1)
            left = sum(self._views.angle_left(f"burn{k}", node, values) for k, node in nodes)
        return float(impulses * self.scaled.units.speed_km_s + weights.uncertainty * left)

    @cached_property
    def derivatives(self) -> Derivatives:
        """The NLP and its derivatives, as CasADi's `nlpsol` takes them."""
        return Derivatives(self.builder, self.objective, self._damping, self._known)


def candidate_from(
    scaled: ScaledProblem,
    values: Mapping[str, float],
    observers: Sequence[int],
    impulses: Array | None = None,
) -> Candidate:
    """Return the candidate that the NLP's variables stand for, given by name and unscaled.

    Each burn leads to the orbit that they give, unless the `impulses` (burns, 3) are given too.
    """
    nodes: Candidate = ()
    for k, observer in enumerate(observers, 1):
        radius, x, y = (np.float64(values[f"burn{k}_hodograph_{part}"]) for part in "rxy")
        before = coast_after(scaled, nodes, values[f"burn{k}_theta"])
        conic, tilt = from_hodograph(radius, x, y), values.get(f"burn{k}_tilt", 0.0)
        if impulses is None:
            node = node_by_conic(scaled, before, conic, tilt, observer)
        else:
            node = node_by_impulse(scaled, before, impulses[k - 1], observer)
        nodes += (node._replace(uplink=values.get(f"uplink{k}_time")),)
    return nodes
