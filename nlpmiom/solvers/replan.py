"""Solving again from a plan: to polish it, or to explain it."""

from contextlib import suppress

import numpy as np

from nlpmiom.errors import NoPlanError
from nlpmiom.model.results.explanation import Explanation
from nlpmiom.model.results.plan import Plan
from nlpmiom.nlp.candidate import candidate_of
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.solvers.explain.network import without_observers
from nlpmiom.solvers.explain.primer import primer_of
from nlpmiom.solvers.local.ipopt import FINAL
from nlpmiom.solvers.local.solver import LocalSolver
from nlpmiom.solvers.planner import Planner, idle_plan
from nlpmiom.solvers.search.attempt import Task, attempt
from nlpmiom.solvers.search.pool import usual_gap


def polish(resolved: ResolvedProblem, plan: Plan) -> Plan | None:
    """Return the local minimum that IPOPT reaches from a plan, if it reaches a feasible one."""
    if not plan.burns:
        return idle_plan(resolved)
    with np.errstate(all="ignore"):
        result = Planner(effort=0).search(ScaledProblem(resolved), plan)
    return result.plan if result else None


def explain_plan(plan: Plan) -> Explanation:
    """Solve a plan's problem without its observers, and find the plan's primer vector."""
    resolved, unobserved, primer = resolve(plan.problem), None, None
    scaled = ScaledProblem(resolved)
    if scaled.observers:
        free = without_observers(plan.problem)
        if resolved.timed:  # the default horizon depends on the observers, and must not change here
            limits = free.limits.model_copy(update={"max_duration_s": resolved.max_duration_s})
            free = free.model_copy(update={"limits": limits})
        with suppress(NoPlanError):
            unobserved = Planner(effort=1, gap=usual_gap(scaled) or None).plan(resolve(free), plan)
    if plan.burns:
        local = LocalSolver(scaled)
        found = attempt(local, Task(None, len(plan.burns), candidate_of(scaled, plan)))
        if found and found.feasible:
            with np.errstate(all="ignore"):
                final = local.resume(found.solution, found.solution.relaxation, FINAL)
                primer = primer_of(local, final or found.solution)
    return Explanation(plan, unobserved, primer)
