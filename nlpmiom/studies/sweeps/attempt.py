"""One solve of one point: the piece of work that goes to a core or a cluster."""

import json
import threading
from typing import NamedTuple

from nlpmiom.api import solve
from nlpmiom.errors import InputError, NoPlanError, VerificationError
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Plan, initial_vector
from nlpmiom.resolved import resolve
from nlpmiom.verification.advice.completion import completed
from nlpmiom.verification.advice.handover import handover_warnings
from nlpmiom.verification.describe import make_plan

# A Dask worker may run several threads, and a CasADi solver shared by threads crashes.
_ONE_AT_A_TIME = threading.Lock()
SAME = 1e-6  # costs that differ by a smaller share than this are equal


class Task(NamedTuple):
    """One solve, as plain data that a worker on another machine can use.

    `problem` and `start` are JSON. The orbit files are already read, with these `warnings`.
    """

    name: str
    problem: str
    warnings: list[str]
    start: str | None
    effort: float | None  # None for the short search around the start, 0 for the local solve
    seed: int


class Outcome(NamedTuple):
    """The result of one solve: "ok" with a plan, or "no plan" or "invalid" with a message.

    `plan` is JSON, a tenth the size of the object. `terms` are its J_CE, J_MI and J_V.
    """

    status: str
    message: str = ""
    plan: str | None = None
    terms: tuple[float, ...] = ()


def attempt(task: Task) -> tuple[str, Outcome]:
    """Solve one task, and return its name with the outcome."""
    with _ONE_AT_A_TIME:
        try:
            plan = _best(task)
        except (NoPlanError, VerificationError) as error:
            return task.name, Outcome("no plan", str(error))
        except InputError as error:
            return task.name, Outcome("invalid", str(error))
    plan = completed(plan, task.warnings)  # a plan made from a neighbour's has skipped `solve`
    terms = (plan.cost.effort_km_s, plan.cost.max_impulse_km_s, plan.cost.uncertainty_rad)
    return task.name, Outcome("ok", "", json.dumps(plan.to_dict(), separators=(",", ":")), terms)


def _best(task: Task) -> Plan:
    problem = Problem(**json.loads(task.problem))
    start = Plan(**json.loads(task.start)) if task.start else None
    try:
        if start and task.effort == 0:
            plan = _polished(problem, start)
        else:
            plan = solve(problem, seed=task.seed, effort=task.effort, start=start)
        if start:  # a neighbour's plan is only a guess, and none of it has been flown
            unflown = set(handover_warnings(start, plan))
            warnings = tuple(text for text in plan.warnings if text not in unflown)
            plan = plan.model_copy(update={"warnings": warnings})
        if plan.stopped == "interrupted":
            raise KeyboardInterrupt
    except (NoPlanError, VerificationError):
        if start and (kept := _as_it_stands(problem, start)):
            return kept
        raise
    weights = problem.cost
    if start and plan.cost.total * (1 - SAME) > (
        weights.effort * start.cost.effort_km_s
        + weights.max_impulse * start.cost.max_impulse_km_s
        + weights.uncertainty * start.cost.uncertainty_rad
    ):
        return min(plan, _as_it_stands(problem, start) or plan, key=lambda p: p.cost.total)
    return plan


def _polished(problem: Problem, start: Plan) -> Plan:
    """Return the local minimum next to a start, or raise `NoPlanError`.

    It does not call `solve`, which on failure spends several searches on finding out why.
    """
    from nlpmiom.solvers.replan import polish
    from nlpmiom.solvers.search.clock import Clock

    clock = Clock()
    with clock.catching_interrupt():
        plan = polish(resolve(problem), start) if start.burns else None
    if clock.interrupted:
        raise KeyboardInterrupt
    if plan is None:
        raise NoPlanError("no feasible plan found from a neighbour's")
    return plan


def _as_it_stands(problem: Problem, start: Plan) -> Plan | None:
    """Return the start's own burns as a plan, if the replay finds that they solve this problem.

    It keeps a looser limit from ever costing more, whatever the local solver does.
    """
    try:
        plan = make_plan(
            resolve(problem), initial_vector(start), start.burns, start.solver or "start"
        )
    except VerificationError:
        return None
    return None if plan.faults else plan
