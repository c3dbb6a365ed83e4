"""What `solve` adds to the plan that it returns, for a plan that was found in another way."""

from collections.abc import Iterable

from nlpmiom.model.results.plan import Plan
from nlpmiom.verification.advice.network import plan_network_warnings
from nlpmiom.verification.advice.omitted_forces import plan_force_warnings
from nlpmiom.verification.advice.survival import with_window_shifts


def completed(plan: Plan, file_warnings: Iterable[str] = ()) -> Plan:
    """Return a plan with its windows' shifts, and the warnings about its forces and its network.

    What the plan has already is not added again.
    """
    if not any(burn.window_shifts for burn in plan.burns):
        plan = with_window_shifts(plan)
    found = *file_warnings, *plan_force_warnings(plan), *plan_network_warnings(plan)
    return plan.model_copy(update={"warnings": tuple(dict.fromkeys((*found, *plan.warnings)))})
