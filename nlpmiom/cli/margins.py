"""The result of a replay as plain text: margins, and Monte Carlo runs beside their prediction."""

import math
from collections.abc import Iterator, Sequence

from nlpmiom.cli.printing import print_prose, print_section, print_table
from nlpmiom.model.results.accuracy import Knowledge, Miss
from nlpmiom.model.results.checks import Check, MonteCarlo, Outlook, Verification, at_limit
from nlpmiom.model.results.plan import Plan
from nlpmiom.quantities import calendar, counted, fixed, printable, rounded
from nlpmiom.reports.text.margins import closest_checks
from nlpmiom.reports.text.sentences import orbit_text, remarks
from nlpmiom.reports.text.tables import ABSENT, Column, burn_columns, words

_AXES = ("radial", "along-track", "normal")
_SIDES = (("above", "below"), ("ahead of", "behind"), ("left of", "right of"))
_AGREEMENT = 0.15  # as a share of the predicted sigma


def print_verification(result: Verification, plan: Plan) -> None:
    """Print a plan's closest approach to each limit, any Monte Carlo runs, and the verdict."""
    past = result.outlook.burns_past if result.outlook else 0
    if result.outlook:
        _print_outlook(result.outlook, plan)
    print_prose("The closest approach to each limit (--json lists every check)")
    print()
    _print_checks(closest_checks(result.checks))
    if result.monte_carlo:
        _print_monte_carlo(result.monte_carlo, past)
    total = counted(len(result.checks), "check")
    print(f"\nFAILED {len(result.faults)} of {total}:" if result.faults else f"\nPassed {total}.")
    for fault in result.faults:
        print_prose(printable(fault), "  - ", "    ")
    if result.outlook and result.faults:
        print_prose(_advice(result.outlook, result.checks))


def _advice(outlook: Outlook, checks: Sequence[Check]) -> str:
    text = "To mend it, solve that problem with this plan as --start."
    target = outlook.plan.problem.target
    only_missed = all(check.passed or check.name.startswith("target") for check in checks)
    if only_missed and target and not target.rendezvous:
        text += " To accept the miss instead, give the target a tolerance that covers it."
    return text


def _print_outlook(outlook: Outlook, planned: Plan) -> None:
    """Print which burns remain, how they would be flown, and the orbit that they would reach."""
    plan, past = outlook.plan, outlook.burns_past
    when = f"At {calendar(plan.problem.epoch, 0.0)} UTC" if plan.problem.epoch else "At time zero"
    text = f"{when} the plan has {counted(past, 'burn')} behind it and {len(plan.burns)} to come."
    if outlook.offset_km and (axis_km := outlook.semi_major_axis_offset_km) is not None:
        parts = zip(outlook.offset_km, _SIDES, strict=True)
        sides = [f"{fixed(abs(km), 3)} km {side[km < 0]}" for km, side in parts]
        text += f" The craft is {sides[1]}, {sides[0]} and {sides[2]} its planned place, and its "
        size = "smaller" if axis_km < 0 else "larger"
        text += f"semi-major axis is {fixed(abs(axis_km), 3)} km {size} than planned."
    print_prose(text)
    if plan.burns:
        print()
        numbers = [str(past + k + 1) for k in range(len(plan.burns))]
        print_table(burn_columns(plan), Column("burn", "", numbers))
    sections = remarks(plan.model_copy(update={"faults": ()}))  # they follow the checks
    if plan.initial_orbit and (aim := planned.final_orbit):
        next(iter(sections.values())).append(f"the plan was to reach {orbit_text(aim)}")
    for heading, lines in sections.items():
        print_section(heading, lines)
    print()


def _print_checks(checks: Sequence[Check]) -> None:
    def margin(check: Check) -> str:
        return "0" if at_limit(check) else rounded(check.margin, 3)

    # Errors are only ever compared with a tolerance, so a few digits say all there is.
    digits = [2 if "error" in check.name else 6 for check in checks]
    pairs = list(zip(checks, digits, strict=True))
    columns = [
        Column("", "", ["" if check.passed else "FAIL" for check in checks], numeric=False),
        words("check", [check.name for check in checks]),
        Column("value", "", [rounded(check.value, n) for check, n in pairs]),
        Column("limit", "", [f"{c.relation} {rounded(c.limit, n)}" for c, n in pairs]),
        Column("margin", "", [margin(check) for check in checks]),
        Column("unit", "", [check.unit for check in checks], numeric=False),
    ]
    print_table([[column for column in columns if any(column.cells)]])


def _print_monte_carlo(result: MonteCarlo, past: int) -> None:
    parts: list[tuple[str, Knowledge | Miss, Knowledge | Miss]] = [
        (f"knowledge at burn {past + k}", *pair)
        for k, pair in enumerate(zip(result.predicted_knowledge, result.knowledge, strict=True), 1)
    ]
    predicted, found = result.predicted_delivery, result.delivery
    parts.append(("delivery, as planned", predicted, found))
    parts.append(("delivery, retargeted", predicted.retargeted, found.retargeted))
    rows, worst = [], 0.0
    for title, linear, sampled in parts:
        pairs = zip(_sigmas(linear), _sigmas(sampled), strict=True)
        for k, ((name, unit, expected), (_, _, value)) in enumerate(pairs):
            ratio = fixed(value / expected, 2) if expected else ABSENT
            rows.append(
                ("" if k else title, name, rounded(expected, 4), rounded(value, 4), unit, ratio)
            )
            worst = max(worst, abs(value / expected - 1) if expected else 0.0)
    print(f"\nMonte Carlo: {counted(result.runs, 'run')}, seed {result.seed}\n")
    headings = ("1-sigma", "", "predicted", "runs", "unit", "ratio")
    columns = [
        Column(heading, "", cells, numeric=heading in ("predicted", "runs", "ratio"))
        for heading, cells in zip(headings, zip(*rows, strict=True), strict=True)
    ]
    print_table([columns])
    scatter = 1 / math.sqrt(2 * result.runs)
    verdict = (
        f"The largest difference is {worst:.0%}; sampling alone scatters each by {scatter:.0%}."
    )
    if worst > max(_AGREEMENT, 4 * scatter):
        verdict += (
            " The errors grow too large for the linear prediction or for an extended Kalman "
            "filter; do not rely on the rows that differ."
        )
    print()
    print_prose(verdict)


def _sigmas(table: Knowledge | Miss) -> Iterator[tuple[str, str, float]]:
    for axis, km in zip(_AXES, table.position_sigma_km, strict=True):
        yield f"{axis} position", "m", 1000 * km
    for axis, km_s in zip(_AXES, table.velocity_sigma_km_s, strict=True):
        yield f"{axis} velocity", "m/s", 1000 * km_s
    if isinstance(table, Miss):
        yield "semi-major axis", "m", 1000 * table.semi_major_axis_sigma_km
        yield "eccentricity", "", table.eccentricity_sigma
        yield "plane", "deg", table.plane_sigma_deg
