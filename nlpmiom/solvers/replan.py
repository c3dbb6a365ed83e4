"""Going on from a plan."""

import numpy as np

from nlpmiom.errors import NoPlanError
from nlpmiom.model.explanation import Explanation
from nlpmiom.model.plan import Plan
from nlpmiom.model.setting import Setting, setting_of
from nlpmiom.nlp.draft import draft_of
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers.attempt import Task, attempt
from nlpmiom.solvers.diagnosis import without_observers
from nlpmiom.solvers.ipopt import FINAL
from nlpmiom.solvers.local import LocalSolver
from nlpmiom.solvers.planner import Planner, idle_plan
from nlpmiom.solvers.primer import primer_of


def polish(setting: Setting, plan: Plan) -> Plan | None:
    """The local minimum that IPOPT reaches from this plan, if it reaches a feasible one."""
    if not plan.burns:
        return idle_plan(setting)
    with np.errstate(all="ignore"):
        result = Planner(effort=0).search(Scene(setting), plan)
    return result.plan if result else None


def explain_plan(plan: Plan) -> Explanation:
    setting, unobserved, primer = setting_of(plan.problem), None, None
    scene = Scene(setting)
    if scene.observers:
        free = without_observers(plan.problem)
        if setting.timed:  # the default horizon depends on the observers, and must not change here
            limits = free.limits.model_copy(update={"max_duration_s": setting.max_duration_s})
            free = free.model_copy(update={"limits": limits})
        try:
            unobserved = Planner(effort=0.5).plan(setting_of(free), plan)
        except NoPlanError:
            unobserved = None
    if plan.burns:
        local = LocalSolver(scene)
        found = attempt(local, Task(None, len(plan.burns), draft_of(scene, plan)))
        if found and found.feasible:
            with np.errstate(all="ignore"):
                primer = primer_of(
                    local, local.resume(found.solution, found.solution.aim, FINAL) or found.solution
                )
    return Explanation(plan, unobserved, primer)
