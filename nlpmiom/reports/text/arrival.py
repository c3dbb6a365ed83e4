"""What the terminal and the HTML page say about a plan's arrival."""

from nlpmiom.model.results.arrival import Entry, Reached
from nlpmiom.model.results.plan import Plan
from nlpmiom.quantities import calendar, clock, duration, fixed, length, printable, rounded

_DECIMALS = {"km": 2, "deg": 3}
_ECCENTRICITY_DECIMALS = 6
_AT_EDGE = 0.85  # of a tolerance: the solver stops a little short of each edge, for its own error
_PAST_EDGE = 1.001


def arrival_remarks(plan: Plan) -> dict[str, list[str]]:
    """Return where a plan ends in its target's box, and where it comes down, by heading."""
    remarks = {"Reached, against the target": [_reached_text(one) for one in plan.reached or ()]}
    if plan.entry:
        remarks[entry_name(plan.entry).capitalize()] = _entry_lines(plan, plan.entry)
    return remarks


def entry_name(entry: Entry) -> str:
    """Return what to call the end of a deorbit."""
    return f"entry at {length(entry.altitude_km)}" if entry.altitude_km else "impact"


def _reached_text(one: Reached) -> str:
    unit = printable(f" {one.unit}".rstrip())
    decimals = _DECIMALS.get(one.unit, _ECCENTRICITY_DECIMALS)
    value, wanted = f"{fixed(one.value, decimals)}{unit}", f"{rounded(one.wanted, 7)}"
    tolerance = f"{rounded(one.tolerance)}{unit}"
    if one.unit == "h":
        value, wanted = (clock(3600 * (hours % 24), 0) for hours in (one.value, one.wanted))
        tolerance = f"{rounded(60 * one.tolerance)} min"
    text = f"{printable(one.name)} {value}"
    if not one.tolerance:
        return text
    return f"{text}: {_place(one)} {wanted} +/- {tolerance}"


def _place(one: Reached) -> str:
    offset = one.value - one.wanted
    if abs(offset) < _AT_EDGE * one.tolerance:
        return "inside"
    if abs(offset) > _PAST_EDGE * one.tolerance:
        return "above" if offset > 0 else "below"
    return f"at the {'upper' if offset > 0 else 'lower'} edge of"


def _entry_lines(plan: Plan, entry: Entry) -> list[str]:
    epoch = plan.problem.epoch
    last_s = max((burn.cutoff_s or burn.time_s for burn in plan.burns), default=0.0)
    when = f"{calendar(epoch, entry.time_s)} UTC" if epoch else clock(entry.time_s)
    after = f", {duration(entry.time_s - last_s)} after the last burn" * bool(plan.burns)
    longitude = "; the longitude needs an epoch"
    if entry.longitude_deg is not None:
        longitude = f", longitude {fixed(entry.longitude_deg, 3)} deg east"
    return [
        f"{when}{after}",
        f"latitude {fixed(entry.latitude_deg, 3)} deg{longitude}",
        f"speed {fixed(entry.speed_km_s, 4)} km/s, "
        f"flight path angle {fixed(entry.flight_path_angle_deg, 3)} deg (inertial)",
        f"speed {fixed(entry.relative_speed_km_s, 4)} km/s, "
        f"flight path angle {fixed(entry.relative_flight_path_angle_deg, 3)} deg (over the ground)",
    ]
