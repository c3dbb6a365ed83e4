"""The uplink of a stored command in the NLP: a point on the coast that leads to its burn."""

import math

from nlpmiom.nlp.builder import Filling, NlpBuilder
from nlpmiom.nlp.candidate import BurnNode
from nlpmiom.nlp.firing import Burning
from nlpmiom.nlp.scaled import ScaledProblem


def declare_uplink(
    scaled: ScaledProblem, builder: NlpBuilder, k: int, last: Burning, burning: Burning
) -> Burning:
    """Declare the uplink of burn k, which follows the burn `last`.

    It is returned as a burn of no length, which is what the view's constraints take.
    """
    name, before, scale = f"uplink{k}", burning.before, scaled.time_scale
    theta, time = (
        builder.variable(f"{name}_theta", "rad"),
        builder.variable(f"{name}_time", "s", scale),
    )
    point = scaled.motion.coasting.leg(builder, name, before, theta).end
    builder.constraint(f"{name}_angle", theta - before.theta, "rad")
    builder.constraint(f"{name}_kepler", time - point.time, "s", scale)
    builder.constraint(f"{name}_age", before.time - burning.duration / 2 - time, "s", scale)
    builder.constraint(f"{name}_contact", time - last.onward.time - last.duration / 2, "s", scale)
    point = point._replace(time=time)
    return Burning(point, point, 0.0)


def fill_uplink(scaled: ScaledProblem, k: int, node: BurnNode, filling: Filling) -> None:
    """Give the values and bounds of the uplink of burn k."""
    coasting, name, (values, bounds) = scaled.motion.coasting, f"uplink{k}", filling
    theta, step = coasting.at_time(node.before, node.seen).theta, coasting.max_theta_step
    values |= {f"{name}_theta": theta, f"{name}_time": node.seen}
    values[name] = coasting.leg_values(node.before, theta)
    bounds[f"{name}_theta"] = (theta - step, theta + step)
    bounds[f"{name}_angle"] = coasting.sweep_range(node.before, theta)
    bounds[f"{name}_age"] = (0.0, min(scaled.limits.max_age, node.age))
    bounds[f"{name}_contact"] = (node.tracking, math.inf)
