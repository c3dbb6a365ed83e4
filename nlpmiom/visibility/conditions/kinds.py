"""Which burn conditions a problem asks for."""

from nlpmiom.dynamics.force import ForceModel
from nlpmiom.model.problem import Problem, limits_accuracy, observer_names
from nlpmiom.visibility.conditions.condition import BurnCondition
from nlpmiom.visibility.conditions.margin import WindowMargin
from nlpmiom.visibility.conditions.tracking import Tracking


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
    return tuple(conditions)
