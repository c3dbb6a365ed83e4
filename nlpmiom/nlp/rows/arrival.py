"""The end of a transfer in the NLP: the target's conditions, each of which can be missed."""

from nlpmiom.astro.algebra import Value
from nlpmiom.astro.conics.point import Point
from nlpmiom.nlp.candidate import BurnNode, companion_theta
from nlpmiom.nlp.events import Event
from nlpmiom.nlp.motion.wander import WANDER_SIZE, wandered
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import POSITIVE, Filling, NlpBuilder
from nlpmiom.nlp.symbolic.norms import Norms

_CUTOFF = Event("cutoff", "cutoff_lead", "cutoff_time", way=1)


class ArrivalRows:
    """Writes the arrival into an NLP.

    Attributes:
        misses: The names of the variables by which the conditions are missed.
        norms: The lengths that the target's residuals declare.
    """

    def __init__(self, scaled: ScaledProblem, builder: NlpBuilder) -> None:
        self.scaled, self.builder = scaled, builder
        self.misses, self.norms = list[str](), Norms(builder, scaled.delta_v_scale)

    def declare(self, onward: Point, duration: Value, smoothing: Value) -> Value:
        """Declare the arrival after a last burn of this duration, and return its total miss."""
        return self._conditions(self._cutoff(onward, duration), smoothing)

    def fill(self, last: BurnNode, filling: Filling) -> None:
        """Give the values and bounds for a schedule that ends with this burn."""
        scaled, coasting, (values, bounds) = self.scaled, self.scaled.motion.coasting, filling
        end, step = last.onward, coasting.max_theta_step
        if scaled.target.companion is not None:
            values["target_theta"] = theta = companion_theta(scaled, end)
            values["target"] = scaled.motion.companion.leg_values(scaled.final, theta)
            low, high = (scaled.final.theta + x for x in coasting.sweep_range(scaled.final, theta))
            bounds["target_theta"] = (max(low, theta - step), min(high, theta + step))
        elif scaled.motion.finite:
            end = coasting.coast(end, _CUTOFF.fill_at(scaled, end, last.cutoff, filling))
        if scaled.target.uses_mean_elements:
            values["mean"] = coasting.mean_values(end)
        if scaled.wander:
            values["wander"] = scaled.wander.at(end.time)

    def _cutoff(self, onward: Point, duration: Value) -> Point:
        """Return the point at the last cutoff, where that differs from the onward one."""
        scaled, builder = self.scaled, self.builder
        # A companion that is met at the burn's middle is met at its cutoff too.
        if not scaled.motion.finite or scaled.target.companion is not None:
            return onward
        return _CUTOFF.declare(scaled, builder, onward, onward.time + duration / 2).end

    def _conditions(self, point: Point, smoothing: Value) -> Value:
        """Declare the target's conditions, and return the total by which they are missed."""
        scaled, builder, target = self.scaled, self.builder, self.scaled.target
        scale, companion, miss = scaled.delta_v_scale, None, 0.0
        if target.companion is not None:
            theta = builder.variable("target_theta", "rad")
            companion = scaled.motion.companion.leg(builder, "target", scaled.final, theta).end
        if target.uses_mean_elements:
            mean = scaled.motion.coasting.mean(builder, "mean", point)
            point = mean._replace(theta=point.theta, time=point.time)  # and not its anchor's
        if scaled.wander:
            point = wandered(point, builder.parameter("wander", WANDER_SIZE))
        arrival = scaled.arrival(point, companion)
        arrival = arrival._replace(rounding=smoothing, norm=self.norms.declare)
        for part, (value, low, high) in target.residuals(arrival).items():
            names = f"miss_{part}_over", f"miss_{part}_under"
            over, under = (builder.variable(n, "km/s", scale, bounds=POSITIVE) for n in names)
            builder.constraint(f"target_{part}", value - over + under, "km/s", scale, (low, high))
            self.misses += names
            miss += (over + under) / scale
        for part, margin in target.branch_margins(arrival).items():
            builder.constraint(f"target_{part}", margin, "", bounds=POSITIVE)
        return miss
