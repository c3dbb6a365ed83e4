"""Which burn conditions a problem asks for."""

from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.problem import Problem, limits_accuracy, observer_names
from nlpmiom.visibility.conditions.allowed_time import EarliestBurn, NoBurnPeriods
from nlpmiom.visibility.conditions.condition import BurnCondition
from nlpmiom.visibility.conditions.margin import WindowMargin
from nlpmiom.visibility.conditions.sunlit import Sunlit
from nlpmiom.visibility.conditions.tracking import Tracking
from nlpmiom.visibility.kinds import periods_of, time_scales


def conditions_of(problem: Problem, forces: ForceModel) -> tuple[BurnCondition, ...]:
    """Build the conditions from the problem's keys. This is the one place that knows each kind."""
    conditions: list[BurnCondition] = []
    limits, observed = problem.limits, bool(observer_names(problem))
    spread = bool(limits.window_margin_s or (forces.finite_burns and not limits.max_command_age_s))
    # A sigma limit is met by tracking a burn for longer, so it needs the condition too.
    if observed and (limits.min_tracking_s or limits_accuracy(problem)):
        conditions.append(Tracking(limits.min_tracking_s, limits.window_margin_s, spread))
    elif observed and spread:
        conditions.append(WindowMargin(limits.window_margin_s, after_cutoff=False))
    if observed and spread:
        conditions.append(WindowMargin(limits.window_margin_s, after_cutoff=True))
    if limits.earliest_burn_s:
        conditions.append(EarliestBurn(limits.earliest_burn_s, *time_scales(problem, forces)))
    if outages := periods_of(problem, "outage")[None]:
        conditions.append(NoBurnPeriods(outages, *time_scales(problem, forces)))
    if limits.sunlit:
        conditions.append(Sunlit(forces.body))
    return tuple(conditions)
