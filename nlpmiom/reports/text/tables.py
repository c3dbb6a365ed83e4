"""The tables that the terminal and the HTML page share."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any, NamedTuple

from nlpmiom.astro.frames import DAY_S
from nlpmiom.model.problem import observer_names
from nlpmiom.model.results.plan import Burn, Plan
from nlpmiom.model.results.window import Window, WindowShift
from nlpmiom.quantities import (
    calendar,
    clock,
    decimals_for,
    fixed,
    printable,
    rounded,
    setting_texts,
    speed,
    speed_unit,
    time_unit,
)
from nlpmiom.visibility.spans import Span

ABSENT = "-"
LEAST_SHIFT_S = 0.1  # of a window, that is worth a table
_LONGEST_CLOCK_S = 40 * DAY_S
_BRIEF_FIRING_S = 10.0  # a tenth of a second would be over 1% of a shorter one


class Column(NamedTuple):
    """One column of a table, as text. Numbers are set flush right and words flush left."""

    heading: str
    unit: str
    cells: Sequence[str]
    numeric: bool = True


def numbers(
    heading: str, unit: str, values: Sequence[float | None], decimals: int, factor: float = 1.0
) -> Column:
    """Return a column of values times `factor`, with a dash for each None."""
    cells = [ABSENT if value is None else fixed(value * factor, decimals) for value in values]
    return Column(heading, unit, cells)


def words(heading: str, texts: Sequence[str | None], unit: str = "") -> Column:
    """Return a column of users' text, made safe to print, with a dash for each None."""
    return Column(heading, unit, [printable(text or ABSENT) for text in texts], numeric=False)


def numbering(heading: str, count: int) -> Column:
    """Return a column that counts from 1."""
    return Column(heading, "", [str(k + 1) for k in range(count)])


def filled(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that hold something other than dashes."""
    return [column for column in columns if set(column.cells) - {ABSENT}]


def burn_columns(plan: Plan) -> list[list[Column]]:
    """Return the table of burns, in groups of columns that belong together."""
    burns = plan.burns
    groups = (
        _when_and_where(burns, plan.problem.epoch),
        _impulses(burns),
        _engine(burns),
        _views(burns, plan.problem.epoch),
        _window_shifts(burns),
        _knowledge(burns),
    )
    return [columns for group in groups if (columns := filled(group))]


def _significant(heading: str, unit: str, values: Sequence[float | None], digits: int) -> Column:
    return numbers(heading, unit, values, decimals_for(filter(None, values), digits))


def _times(heading: str, times_s: Sequence[float], decimals: int) -> Column:
    if max(times_s, default=0.0) > _LONGEST_CLOCK_S:
        return numbers(heading, "days", times_s, 3 + decimals, 1 / DAY_S)
    return Column(heading, "h:mm:ss", [clock(time_s, decimals) for time_s in times_s])


def firing_of(burn: Burn) -> Span:
    """Return a burn's ignition and cutoff as it states them. For an impulse both are its time."""
    if burn.ignition_s is None or burn.cutoff_s is None:
        return Span(burn.time_s, burn.time_s)
    return Span(burn.ignition_s, burn.cutoff_s)


def contact_of(burn: Burn) -> Span:
    """Return what a burn's observer must see: its uplink if it has one, or else its firing."""
    return firing_of(burn) if burn.uplink_s is None else Span(burn.uplink_s, burn.uplink_s)


def _when_and_where(burns: Sequence[Burn], epoch: datetime | None) -> list[Column]:
    if any(burn.ignition_s is not None for burn in burns):
        when = _firings([firing_of(burn) for burn in burns], epoch)
    else:
        times_s = [burn.time_s for burn in burns]
        decimals = 3 if any(b - a < 0.5 for a, b in pairwise(times_s)) else 1
        dates = [calendar(epoch, t, decimals) if epoch else None for t in times_s]
        when = [_times("time", times_s, decimals), words("UTC", dates)]
    return [
        *when,
        numbers("theta", "deg", [burn.theta_deg for burn in burns], 3),
        _significant("altitude", "km", [burn.altitude_km for burn in burns], 6),
    ]


def _firings(firings: Sequence[Span], epoch: datetime | None) -> list[Column]:
    """Return the ignitions and the cutoffs. A dated cutoff is a time of day, to save room."""
    decimals = 3 if any(last - first < _BRIEF_FIRING_S for first, last in firings) else 1
    ignitions_s, cutoffs_s = zip(*firings, strict=True)
    elapsed = _times("ignition", ignitions_s, decimals)
    if not epoch:
        return [elapsed, _times("cutoff", cutoffs_s, decimals)]
    date = len("2000-01-01 ") * all(last - first < DAY_S - 1 for first, last in firings)
    return [
        elapsed,
        words("ignition", [calendar(epoch, t, decimals) for t in ignitions_s], "UTC"),
        words("cutoff", [calendar(epoch, t, decimals)[date:] for t in cutoffs_s], "UTC"),
    ]


def _impulses(burns: Sequence[Burn]) -> list[Column]:
    sizes = [math.hypot(*burn.delta_v_km_s) for burn in burns]
    unit, factor = speed_unit(max(sizes, default=0.0))
    decimals = max(decimals_for([size * factor for size in sizes], 5), 2)
    parts: dict[str, Sequence[float | None]] = {
        "size": sizes,
        "radial": [burn.radial_km_s for burn in burns],
        "along-track": [burn.along_track_km_s for burn in burns],
        "normal": [burn.normal_km_s for burn in burns],
    }
    return [numbers(name, unit, values, decimals, factor) for name, values in parts.items()]


def _engine(burns: Sequence[Burn]) -> list[Column]:
    return [
        _significant("propellant", "kg", [burn.propellant_kg for burn in burns], 4),
        _significant("duration", "s", [burn.duration_s for burn in burns], 4),
        numbers("loss", "m/s", [burn.loss_km_s for burn in burns], 4, 1000),
    ]


def _views(burns: Sequence[Burn], epoch: datetime | None) -> list[Column]:
    since, until = [], []
    for burn in burns:
        window, (first_s, last_s) = burn.window, contact_of(burn)
        since.append(_gap(first_s - window.rise_s, window.clipped_start) if window else ABSENT)
        until.append(_gap(window.set_s - last_s, window.clipped_end) if window else ABSENT)
    return [
        words("observer", [burn.observer for burn in burns]),
        *_uplinks(burns, epoch),
        numbers("elevation", "deg", [burn.elevation_deg for burn in burns], 2),
        Column("since rise", "s", since),
        Column("until set", "s", until),
    ]


def _uplinks(burns: Sequence[Burn], epoch: datetime | None) -> list[Column]:
    """Return when each stored command is sent, and how old it is at ignition."""
    if all(burn.uplink_s is None for burn in burns):
        return []
    sent_s = [contact_of(burn).first for burn in burns]
    ages = _times("age", [firing_of(burn).first - contact_of(burn).first for burn in burns], 0)
    if epoch:
        return [words("uplink", [calendar(epoch, t, 0) for t in sent_s], "UTC"), ages]
    return [_times("uplink", sent_s, 1), ages]


def _gap(gap_s: float, clipped: bool) -> str:
    return ">" * clipped + fixed(gap_s, 1)


def windows_stay(burns: Sequence[Burn]) -> bool:
    """Return whether the burns were flown through other air, and no window moved enough to show."""
    shifts = [shift for burn in burns for shift in burn.window_shifts or ()]
    moves_s = [abs(time_s or 0.0) for shift in shifts for time_s in (shift.rise_s, shift.set_s)]
    return bool(shifts) and max(moves_s) < LEAST_SHIFT_S and not any(s.lost for s in shifts)


def _window_shifts(burns: Sequence[Burn]) -> list[Column]:
    """Return how much later each window opens and closes at each density of the air."""
    if windows_stay(burns):
        return []
    rows = [{shift.density_factor: shift for shift in burn.window_shifts or ()} for burn in burns]
    columns = []
    for factor in sorted({factor for row in rows for factor in row}, reverse=True):
        for end in ("rise", "set"):
            cells = [_shift(row.get(factor), f"{end}_s") for row in rows]
            columns.append(Column(f"{end} moves", f"s, {factor - 1:+.0%} drag", cells))
    return columns


def _shift(shift: WindowShift | None, key: str) -> str:
    if shift and shift.lost:
        return "lost"
    return ABSENT if (time_s := getattr(shift, key, None)) is None else f"{time_s:+z.1f}"


def _knowledge(burns: Sequence[Burn]) -> list[Column]:
    known = [burn.knowledge for burn in burns]
    positions = [1000 * math.hypot(*k.position_sigma_km) if k else None for k in known]
    velocities = [1000 * math.hypot(*k.velocity_sigma_km_s) if k else None for k in known]
    return [
        _significant("position sigma", "m", positions, 4),
        _significant("velocity sigma", "m/s", velocities, 4),
    ]


def cost_columns(plan: Plan) -> list[Column]:
    """Return the table of the three cost terms, each with its weight and its part of the total."""
    cost, weights = plan.cost, plan.problem.cost
    angle = f"{rounded(math.degrees(cost.uncertainty_rad), 5)} deg"
    if cost.uncertainty_rad < 1e-6:
        angle = "0 deg" if observer_names(plan.problem) else ABSENT
    terms = (
        ("total impulse (J_CE)", speed(cost.effort_km_s), weights.effort),
        ("largest impulse (J_MI)", speed(cost.max_impulse_km_s), weights.max_impulse),
        ("uncertainty (J_V)", angle, weights.uncertainty),
    )
    values = (cost.effort_km_s, cost.max_impulse_km_s, cost.uncertainty_rad)
    parts = [value * weight for value, (_, _, weight) in zip(values, terms, strict=True)]
    return [
        words("term", [*(name for name, _, _ in terms), "total cost"]),
        Column("value", "", [*(value for _, value, _ in terms), ""]),
        Column("weight", "", [*(rounded(weight) for _, _, weight in terms), ""]),
        _significant("cost", "km/s, rad", [*parts, cost.total], 6),
    ]


def window_columns(windows: Sequence[Window]) -> list[list[Column]]:
    """Return the table of passes. A star marks one that the span searched has cut off."""
    rises, sets = [w.rise_s for w in windows], [w.set_s for w in windows]
    marked = any(w.clipped_start or w.clipped_end for w in windows)
    lengths = [
        fixed(w.set_s - w.rise_s, 1) + ("*" if w.clipped_start or w.clipped_end else " " * marked)
        for w in windows
    ]
    if all(w.rise_utc and w.set_utc for w in windows):
        # Cut, not parsed: a leap second is no date to Python.
        rise = [(w.rise_utc or "")[:19].replace("T", " ") for w in windows]
        down = [(w.set_utc or "")[:19].replace("T", " ") for w in windows]
        if all(b - a < DAY_S - 1 for a, b in zip(rises, sets, strict=True)):
            down = [text[11:] for text in down]
        ends = [words("rise", rise, "UTC"), words("set", down, "UTC")]
    else:
        ends = [_times("rise", rises, 1), _times("set", sets, 1)]
    columns = [
        words("observer", [w.observer for w in windows]),
        *ends,
        Column("length", "s", lengths),
        numbers("peak", "deg", [w.max_elevation_deg for w in windows], 1),
        numbers("light time", "s", [w.light_time_s for w in windows], 1),
    ]
    return [filled(columns)]


def sweep_columns(rows: Sequence[Mapping[str, Any]], keys: int) -> list[list[Column]]:
    """Return the table of a sweep, whose rows begin with as many varied keys as `keys` says."""

    def values(name: str, factor: float = 1.0) -> list[float | None]:
        return [None if row[name] is None else row[name] * factor for row in rows]

    varied = []
    for key in list(rows[0])[:keys]:
        # A key is long and its values are short, so it takes both lines of the heading.
        table, dot, name = printable(key).rpartition(".")
        cells = setting_texts([row[key] for row in rows])
        if len(set(cells)) > 1 or len(rows) == 1:
            varied.append(Column(table + dot or name, name if table else "", cells))
    unit, factor = speed_unit(max(filter(None, values("effort_km_s")), default=0.0))
    time, size_s = time_unit(max(filter(None, values("duration_s")), default=0.0))
    burns = [str(row["burns"]) if row["status"] == "ok" else row["status"] for row in rows]
    weighted = values("total_cost") != values("effort_km_s")
    angles = values("uncertainty_rad", 180 / math.pi)
    found = [
        Column("burns", "", burns),
        *[_significant("cost", "", values("total_cost"), 5)] * weighted,
        _significant("impulse", unit, values("effort_km_s", factor), 5),
        _significant("largest", unit, values("max_impulse_km_s", factor), 4),
        *[numbers("J_V", "deg", angles, 2)] * weighted,
        _significant("time", time, values("duration_s", 1 / size_s), 4),
        _significant("propellant", "kg", values("propellant_kg"), 4),
    ]
    return [varied, *([column] for column in filled(found))]
