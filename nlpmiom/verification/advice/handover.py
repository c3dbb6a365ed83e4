"""What a plan from a fresh orbit does not know of the plan that it replaces."""

import math
from collections.abc import Iterator

from nlpmiom.astro.orientation.timescales import elapsed_s
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.results.checks import TIME_TOLERANCE_S
from nlpmiom.model.results.plan import Burn, Plan
from nlpmiom.quantities import duration
from nlpmiom.verification.remaining import stale_tables


def handover_warnings(start: Plan, plan: Plan) -> Iterator[str]:
    """Warn of the start's burns that are made or on board, where the new plan overlooks them."""
    old, new = start.problem, plan.problem
    if not (old.epoch and new.epoch) or old.initial == new.initial:
        return
    passed_s = elapsed_s(old.epoch, new.epoch)
    made = [burn for burn in start.burns if _ignition_s(burn) < passed_s - TIME_TOLERANCE_S]
    yield from stale_tables(start, new, passed_s, len(made))
    if made and plan.burns:
        since_s = passed_s - (made[-1].cutoff_s or made[-1].time_s)
        coast_s, least_s = since_s + _ignition_s(plan.burns[0]), new.limits.min_coast_s
        if coast_s < least_s - TIME_TOLERANCE_S:
            yield (
                f"burn 1 comes only {duration(coast_s, 3)} after burn {len(made)} of the old plan; "
                f"set limits.earliest_burn_s = {math.ceil(least_s - since_s)} to keep "
                "limits.min_coast_s between them"
            )
    for number, burn in enumerate(start.burns[len(made) :], len(made) + 1):
        if burn.uplink_s is not None and burn.uplink_s < passed_s:
            yield (
                f"burn {number} of the old plan was sent before the epoch, and this plan does not "
                f"allow for it; cancel it before {utc_text(old.epoch, _ignition_s(burn))}, or "
                "plan from an orbit after it"
            )


def _ignition_s(burn: Burn) -> float:
    return burn.time_s if burn.ignition_s is None else burn.ignition_s
