"""What the terminal and the HTML page say about a plan."""

import math
import re
from collections.abc import Iterator

import numpy as np

from nlpmiom.astro.frames import DAY_S
from nlpmiom.model.problem import Problem, orbits_of
from nlpmiom.model.results.explanation import Explanation
from nlpmiom.model.results.plan import Binding, MeanOrbit, Plan
from nlpmiom.model.tables.forces import first_force
from nlpmiom.model.tables.orbit import is_drifting
from nlpmiom.model.tables.target import TOLERANCES, is_deorbit
from nlpmiom.quantities import (
    calendar,
    clock,
    counted,
    duration,
    fixed,
    length,
    listed,
    printable,
    rounded,
    speed,
)
from nlpmiom.reports.text.arrival import arrival_remarks
from nlpmiom.reports.text.forces import force_names, thrust_text
from nlpmiom.reports.text.tables import LEAST_SHIFT_S, firing_of, windows_stay

# For each key: what it is called, whether a higher value is the looser one, and a looser value.
_LIMITS = {
    "max_burn_km_s": ("largest burn", True, "more per burn"),
    "min_burn_km_s": ("in the least burn", False, "less in the least burn"),
    "max_firing_s": ("firing", True, "more firing"),
    "window_margin_s": ("margin", False, "less margin"),
    "max_command_age_s": ("age of a command", True, "more age of a command"),
    "max_duration_s": ("duration", True, "more time"),
    "min_coast_s": ("coast between burns", False, "less coast"),
    "min_tracking_s": ("tracking before a burn", False, "less tracking"),
    "min_altitude_km": ("altitude floor", False, "less altitude"),
    "max_altitude_km": ("altitude ceiling", True, "more altitude"),
    "max_position_sigma_km": ("position sigma", True, "more sigma"),
    "max_velocity_sigma_km_s": ("velocity sigma", True, "more sigma"),
    "min_elevation_deg": ("mask", False, "less mask"),
    "half_angle_deg": ("half angle", True, "more half angle"),
    "mask_deg": ("mask", False, "less mask"),
    "earliest_burn_s": ("wait", False, "less wait"),
    "theta_min_deg": ("start", False, "earlier start"),
    "theta_max_deg": ("end", True, "later end"),
    "max_range_km": ("range", True, "more range"),
    "grazing_altitude_km": ("grazing altitude", False, "less grazing altitude"),
    **dict.fromkeys(TOLERANCES, ("tolerance", True, "more tolerance")),
}
_FRAMES = {"gcrf": "the GCRF (J2000)", "true-of-date": "the true equator of date"}
_TIME_STEPS = (
    (DAY_S, "1 day"),
    (3600.0, "1 h"),
    (600.0, "10 min"),
    (60.0, "1 min"),
    (10.0, "10 s"),
    (1.0, "1 s"),
)


def summary(plan: Plan) -> str:
    """Return the one sentence that says what a plan does."""
    if not plan.burns and plan.faults:
        return "Plan with faults: no burns."
    if not plan.burns:
        return "No burn is needed: the initial orbit already meets the target."
    used_kg = sum(burn.propellant_kg or 0.0 for burn in plan.burns)
    propellant = f", {rounded(used_kg, 4)} kg of propellant" if used_kg else ""
    return (
        f"{'Plan with faults' if plan.faults else 'Best found'}: "
        f"{counted(len(plan.burns), 'burn')}, {speed(plan.cost.effort_km_s)} in all{propellant}, "
        f"done after {duration(firing_of(plan.burns[-1]).last)}."
    )


def remarks(plan: Plan) -> dict[str, list[str]]:
    """Return everything else that a plan has to say, by heading. Empty headings are left out."""
    stopped = [f"The search ended early ({plan.stopped}); a full one may find a cheaper plan."]
    sections = {
        "Faults: this plan cannot be flown as it is": [printable(text) for text in plan.faults],
        **_orbits(plan),
        **arrival_remarks(plan),
        "Forces": _forces(plan),
        "Finite burns": _finite_burns(plan),
        "Limits that bind": [limit_sentence(plan.problem, limit) for limit in plan.binding],
        "Delivery error, 1-sigma (radial, along-track, normal)": _delivery(plan),
        "Warnings": [*(stopped if plan.stopped else []), *map(printable, plan.warnings)],
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def _orbits(plan: Plan) -> dict[str, list[str]]:
    """Return the orbits that a plan starts from and reaches, under a heading naming the frame."""
    first, last = plan.initial_orbit, plan.final_orbit
    if first is None:
        return {}
    lines = [f"from {orbit_text(first)}"]
    if last and plan.burns:
        target = plan.problem.target
        osculating = bool(target and is_deorbit(plan.problem.body, target))
        lines.append(f"to {orbit_text(last)}{' (osculating)' * osculating}")
    name = plan.problem.body.name
    body = "the " * (name in ("moon", "sun")) + printable(name.title())
    frame = _FRAMES.get(first.frame, f"the equator of {body}")
    return {f"Mean orbits, with angles referred to {frame}": [*lines, *_assumed(plan.problem)]}


def _assumed(problem: Problem) -> Iterator[str]:
    """Say how typed elements were taken and whether the target drifts, where forces tell."""
    if problem.body.gravity != "j2" and not first_force(problem.forces):
        return
    target, kinds = problem.target, dict[str, list[str]]()
    for name, orbit in orbits_of(problem).items():
        if not (orbit.position_km or (name == "target" and is_deorbit(problem.body, orbit))):
            kinds.setdefault("osculating" if orbit.osculating else "mean", []).append(name)
    for kind, names in kinds.items():
        other = " (see the key osculating)" * (kind == "mean")
        yield f"the elements of {listed(names)} were taken as {kind} ones{other}"
    if target and is_drifting(target) and not target.rendezvous:
        yield "the target orbit drifts under the forces, and is met as it is at the last burn"


def orbit_text(orbit: MeanOrbit) -> str:
    """Return an orbit's apsis altitudes and angles in words."""
    apses = (orbit.periapsis_altitude_km, orbit.apoapsis_altitude_km)
    angles = {
        "inclination": orbit.inclination_deg,
        "node": orbit.raan_deg,
        "argument of periapsis": orbit.arg_periapsis_deg,
    }
    parts = [
        f"{name} {fixed(round(x, 3) % 360, 3)} deg" for name, x in angles.items() if x is not None
    ]
    return ", ".join([f"altitude {' x '.join(fixed(km, 2) for km in apses)} km", *parts])


def _forces(plan: Plan) -> list[str]:
    lines = force_names(plan.problem) if plan.problem.forces else []
    if windows_stay(plan.burns):
        factors = [s.density_factor for burn in plan.burns for s in burn.window_shifts or ()]
        change = f"{max(factors) - 1:.0%} more or less drag"
        return [*lines, f"{change} moves no burn's window by as much as {LEAST_SHIFT_S:g} s"]
    return lines


def _finite_burns(plan: Plan) -> list[str]:
    """Say how the burns are flown, and what they lose in all against impulses."""
    craft, losses = plan.problem.spacecraft, [burn.loss_km_s for burn in plan.burns]
    if not (craft and craft.steering and plan.burns):
        return []
    lines = [f"flown {thrust_text(craft)}"]
    if None not in losses and plan.cost.effort_km_s:
        # Rounded as the table is, since anything finer is the integrator's error.
        lost = round(sum(filter(None, losses)), 7)
        share = f"{100 * abs(lost) / plan.cost.effort_km_s:.2g}%"
        amount = f"{speed(abs(lost), 3)} ({share})" if lost else "next to nothing"
        lines.append(f"{amount} {'gained' if lost < 0 else 'lost'} against impulses")
    return lines


def _delivery(plan: Plan) -> list[str]:
    if plan.delivery is None:
        return []
    misses = {
        "burns as planned": plan.delivery,
        "with ideal re-targeting": plan.delivery.retargeted,
    }
    return [
        f"{case}: position {', '.join(length(x, 3) for x in miss.position_sigma_km)}; "
        f"velocity {', '.join(speed(x, 3) for x in miss.velocity_sigma_km_s)}; "
        f"semi-major axis {length(miss.semi_major_axis_sigma_km, 3)}"
        for case, miss in misses.items()
    ]


def limit_sentence(problem: Problem, limit: Binding) -> str:
    """Return a limit as the problem file has it, and what loosening it a little is worth."""
    name = limit.key.rpartition(".")[2]
    stated = f"{printable(limit.key)} = {rounded(limit.value)}{' (the default)' * limit.default}"
    if name == "max_burns":
        return f"{stated}: every burn allowed is used"
    if name in ("start", "end") and problem.epoch and limit.cost_per_unit is not None:
        # A contact's start and an outage's end are looser when earlier.
        way = -1 if limit.key.startswith("contact") == (name == "start") else 1
        worth = _worth(problem, -way * limit.cost_per_unit)
        date = calendar(problem.epoch, limit.value, 0)
        return f"{printable(limit.key)} = {date}: 1 s {'later' if way > 0 else 'earlier'} {worth}"
    if name == "mask_deg":
        stated = f"{printable(limit.key)}, where it is {rounded(limit.value, 3)} deg"
    if name not in _LIMITS or limit.cost_per_unit is None:
        return stated
    noun, looser_above, change = _LIMITS[name]
    step, amount = _step(name, limit.value)
    saving = -limit.cost_per_unit * step * (1 if looser_above else -1)
    place = _place(problem, limit.key)
    if limit.value == 0 and not looser_above and not name.endswith("_deg"):
        # It can be no looser, so the rate is told the other way round.
        return f"{stated}: {amount} more {noun}{place} {_worth(problem, -saving)}"
    return f"{stated}: {amount} {change}{place} {_worth(problem, saving)}"


def _step(name: str, value: float) -> tuple[float, str]:
    """Return a round change that is small beside a value, so that the rate still holds over it."""
    step = 10.0 ** math.floor(math.log10(abs(value)) - 1 + 1e-9) if value else 1.0
    if name in TOLERANCES and not name.endswith("_km"):
        return step, f"{rounded(step)}{' deg' * name.endswith('_deg')}"
    if name.endswith("_deg"):
        return 1.0, "1 deg"
    if name.endswith("_km_s"):
        return step, speed(step)
    if name.endswith("_km"):
        return step, length(step)
    fitting = (pair for pair in _TIME_STEPS if pair[0] <= value / 10)
    return next(fitting, (step, f"{rounded(step)} s"))


def _place(problem: Problem, key: str) -> str:
    match = re.match(r"(station|relay|sector)\[(\d+)\]", key)
    if not match or not 1 <= int(match[2]) <= len(tables := getattr(problem, match[1])):
        return ""
    return f" {'at' if match[1] == 'station' else 'of'} {printable(tables[int(match[2]) - 1].name)}"


def _worth(problem: Problem, saving: float) -> str:
    if abs(saving) < 1e-9:
        return "changes the cost by next to nothing"
    if cost_is_impulse(problem):
        return f"{'saves' if saving > 0 else 'costs'} {speed(abs(saving), 2)}"
    return f"{'lowers' if saving > 0 else 'raises'} the cost by {rounded(abs(saving), 2)}"


def cost_is_impulse(problem: Problem) -> bool:
    """Return whether the total cost is simply the total impulse, in km/s."""
    return (problem.cost.effort, problem.cost.max_impulse, problem.cost.uncertainty) == (1, 0, 0)


def reasons(explanation: Explanation) -> list[str]:
    """Say what the windows cost, and whether and where another burn would help."""
    return [text for text in (_window_cost(explanation), _another_burn(explanation)) if text]


def _window_cost(explanation: Explanation) -> str:
    extra, free = explanation.window_cost_km_s, explanation.unobserved
    if extra is None or free is None:
        return ""
    alone = f"the best plan found with no observers takes {speed(free.cost.effort_km_s)}"
    if abs(extra) <= 1e-5 * free.cost.effort_km_s + 1e-9:
        return f"The windows cost nothing: {alone}."
    if extra < 0:
        return f"The windows add no impulse: {alone}."
    share = f" ({rounded(100 * extra / free.cost.effort_km_s, 3)}%)" if free.burns else ""
    return f"The windows cost {speed(extra, 4)}{share}: {alone}."


def _another_burn(explanation: Explanation) -> str:
    primer, plan = explanation.primer, explanation.plan
    if primer is None:
        return ""
    if (time_s := primer.best_time_s) is not None:
        peak = np.max(primer.size, where=primer.allowed, initial=0.0)
        when = clock(time_s, 0) if 0 <= time_s < 4 * DAY_S else duration(time_s)
        full = len(plan.burns) >= plan.problem.limits.max_burns
        advice = "; raise limits.max_burns to allow it" if full else ", if the limits allow it"
        return (
            f"Another burn would help most at {when}, where the primer vector reaches "
            f"{peak:.3f}{advice}."
        )
    if primer.size.max(initial=0.0) > 1.001:
        return (
            "No small extra burn would help where one is allowed. Where the windows or the limits "
            f"rule one out, the primer vector reaches {primer.size.max():.3f}."
        )
    return "No small extra burn would help: the primer vector never exceeds 1."
