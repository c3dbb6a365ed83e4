"""One burn in the NLP: the orbit that it leads to, its size and, if it is finite, its firing."""

import math

from nlpmiom.astro.algebra import Value, dot, sqrt
from nlpmiom.astro.conics.point import Point, from_hodograph, hodograph, impulse, tilted
from nlpmiom.nlp.candidate import BurnNode
from nlpmiom.nlp.motion.thrusting import SymbolicBurn
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import FREE, POSITIVE, Filling, NlpBuilder

_LEAST_HODOGRAPH = 0.3  # of the circular speed at the ceiling; it keeps p finite
_HODOGRAPH_ROOM = 0.1  # of the total impulse: the least that one solve may change a hodograph


def declare_burn(
    scaled: ScaledProblem, builder: NlpBuilder, name: str, before: Point, smoothing: Value
) -> tuple[SymbolicBurn, Value, list[Value]]:
    """Declare a burn, and return it with its size and impulse. `smoothing` rounds its norm."""
    scale = scaled.delta_v_scale
    conic, tilt = _conic(scaled, builder, f"{name}_hodograph"), 0.0
    turned = frame = before.frame
    if not scaled.planar:
        tilt = builder.variable(f"{name}_tilt", "rad", scale)
        turned = tilted(before, tilt)
        frame = [
            builder.variable(f"{name}_frame_{part}", "", scale, offset)
            for part, offset in zip("wxyz", scaled.start.frame, strict=True)
        ]
    after = Point(*conic, turned, before.theta, before.time)
    size = builder.variable(f"{name}_size", "km/s", scale, bounds=(0.0, scaled.limits.max_burn))
    delta_v = impulse(before, after, tilt)
    norm = sqrt(dot(delta_v, delta_v) + smoothing * smoothing)

    onward, duration, spent = after, 0.0, 0.0
    if scaled.motion.finite or math.isfinite(scaled.limits.max_firing):
        # The mass follows the norm, as the solver could inflate the size to lighten the craft.
        spent = builder.variable(f"{name}_spent", "km/s", scale)
        builder.constraint(f"{name}_mass", spent - before.spent - norm, "km/s", scale)
    if scaled.motion.finite:
        unit = scaled.motion.thrusting.firing_time(0.0, scale)
        duration = builder.variable(
            f"{name}_duration", "s", unit, 0.0, (0, scaled.limits.max_firing)
        )
        needed = scaled.motion.thrusting.firing_time(before.spent, norm)
        builder.constraint(f"{name}_firing", duration - needed, "s", unit)
        onward = _onward(scaled, builder, name, SymbolicBurn(before, after, duration), tilt)
    elif math.isfinite(scaled.limits.max_firing):
        needed = scaled.motion.thrusting.firing_time(before.spent, size)
        most = scaled.limits.max_firing
        builder.constraint(f"{name}_duration", needed, "s", most, (-math.inf, most))
    if not scaled.planar:
        for part, value, wanted in zip("wxyz", frame, onward.frame, strict=True):
            builder.constraint(f"{name}_plane_{part}", value - wanted, "", scale)
    builder.constraint(f"{name}_radius", 1 / after.radius - 1 / before.radius, "1/km", scale)
    builder.constraint(f"{name}_impulse", size - norm, "km/s", scale, POSITIVE)
    if scaled.limits.min_burn:
        builder.constraint(f"{name}_least", norm, "km/s", scale, FREE)
    return SymbolicBurn(before, onward._replace(frame=frame, spent=spent), duration), size, delta_v


def fill_burn(scaled: ScaledProblem, name: str, node: BurnNode, filling: Filling) -> None:
    """Give the values and bounds of what `declare_burn` declares, and the burn's angle and time."""
    values, bounds = filling
    parts = {"theta": node.theta, "time": node.time, "tilt": node.tilt, "spent": node.onward.spent}
    parts |= zip((f"hodograph_{c}" for c in "rxy"), hodograph(node.after.conic), strict=True)
    parts |= zip((f"frame_{c}" for c in "wxyz"), node.onward.frame, strict=True)
    if scaled.motion.finite:
        onward = hodograph(node.onward.conic)
        parts |= zip((f"onward_{c}" for c in "rxy"), onward, strict=True)
        parts |= {"duration": node.duration, "onward_lead": node.onward.theta - node.theta}
        parts["arc_terms"] = scaled.motion.thrusting.write_values(
            node.before, node.after, node.tilt
        )
    values |= {f"{name}_{part}": value for part, value in parts.items()}
    if math.isfinite(step := scaled.motion.coasting.max_hodograph_step):
        room = max(step, _HODOGRAPH_ROOM * scaled.delta_v_scale)
        for key in (f"{name}_hodograph_{c}" for c in "rxy"):
            bounds[key] = (values[key] - room, values[key] + room)


def _conic(scaled: ScaledProblem, builder: NlpBuilder, name: str) -> tuple[Value, Value, Value]:
    """Declare an orbit within its plane, and return its p, f and g."""
    scale = scaled.delta_v_scale
    # The velocity is linear in the hodograph's radius and centre, which keeps burns simple.
    radius0, x0, y0 = hodograph(scaled.start.conic)
    positive = (_LEAST_HODOGRAPH / math.sqrt(scaled.limits.ceiling), math.inf)
    return from_hodograph(
        builder.variable(f"{name}_r", "km/s", scale, radius0, positive),
        builder.variable(f"{name}_x", "km/s", scale, x0),
        builder.variable(f"{name}_y", "km/s", scale, y0),
    )


def _onward(
    scaled: ScaledProblem, builder: NlpBuilder, name: str, impulsive: SymbolicBurn, tilt: Value
) -> Point:
    """Declare a finite burn's onward point as variables, which keeps the NLP sparse."""
    scale = scaled.delta_v_scale
    wanted = scaled.motion.thrusting.write(builder, f"{name}_arc_terms", impulsive, tilt)
    p, f, g = _conic(scaled, builder, f"{name}_onward")
    for part, mine, true in zip("rxy", *map(hodograph, ((p, f, g), wanted.conic)), strict=True):
        builder.constraint(f"{name}_thrust_{part}", mine - true, "km/s", scale)
    theta = impulsive.before.theta + builder.variable(f"{name}_onward_lead", "rad", scale)
    builder.constraint(f"{name}_thrust_lead", theta - wanted.theta, "rad", scale)
    return wanted._replace(p=p, f=f, g=g, theta=theta)
