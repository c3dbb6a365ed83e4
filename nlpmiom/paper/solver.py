"""The paper's method as a solver: a problem in, a plan and the history of J out."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from nlpmiom.errors import InputError
from nlpmiom.model.results.plan import Plan
from nlpmiom.paper.descent import iterates
from nlpmiom.paper.flying import breaks_a_limit, plan_of
from nlpmiom.paper.guess import first_guess, guess_from
from nlpmiom.paper.options import DescentOptions, options_of
from nlpmiom.paper.plane import plane_of
from nlpmiom.progress import Report, no_report
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.verification.describe import make_plan

_PROBE_STEPS = 2000


@dataclass(frozen=True)
class Descent:
    """The best iterate as a plan, and J at the first guess and after each iteration."""

    plan: Plan
    history: tuple[float, ...]


@dataclass(frozen=True)
class Probe:
    """The lowest feasible plan found, how many iterates were low enough, and J along the way."""

    better: Plan | None
    lower: int
    fixed_step: tuple[float, ...]
    line_search: tuple[float, ...]


def solve_paper(
    resolved: ResolvedProblem,
    options: Mapping[str, object],
    start: Plan | None,
    time_limit_s: float | None,
) -> Plan:
    """Return the best plan of the paper's descent, with any limit that it breaks as a fault."""
    return descend(resolved, options_of(options), start, time_limit_s).plan


def descend(
    resolved: ResolvedProblem,
    options: DescentOptions,
    start: Plan | None = None,
    time_limit_s: float | None = None,
    report: Report = no_report,
) -> Descent:
    """Run Algorithm 3. A fixed step never settles, so the best iterate is kept, not the last."""
    deadline = time.monotonic() + (math.inf if time_limit_s is None else time_limit_s)
    for key in ("theta_deg", "altitude_km", "dt_s"):
        if start and getattr(options, key) is not None:
            raise InputError(
                "and the start plan both give the first guess; keep one", f"options.{key}"
            )
    plane_of(resolved)
    idle = make_plan(resolved, resolved.initial_state, [], "paper")
    if not idle.faults:
        return Descent(idle, (0.0,))
    transfer, best = guess_from(resolved, start) if start else first_guess(resolved, options)
    history = [best.cost]
    stopped: Literal["time limit", "interrupted"] | None = None
    try:
        for iterate in iterates(transfer, best, options):
            history.append(iterate.cost)
            best = iterate if iterate.cost < best.cost else best
            if len(history) % 100 == 0:
                report(len(history) / (options.iterations + 1), f"J = {best.cost:.6g}")
            if time.monotonic() > deadline:
                stopped = "time limit"
                break
    except KeyboardInterrupt:
        stopped = "interrupted"
    return Descent(plan_of(transfer, best).model_copy(update={"stopped": stopped}), tuple(history))


def probe(resolved: ResolvedProblem, plan: Plan, options: DescentOptions, below: float) -> Probe:
    """Look for a feasible plan that costs less than `below`, by descents from this one.

    A line search sees a slope too gentle for the fixed step, and the fixed step crosses the
    kinks of J at which a line search stops, so both are run.
    """
    transfer, start = guess_from(resolved, plan)
    histories, lower = [], []
    for line_search, most in ((False, _PROBE_STEPS), (True, _PROBE_STEPS // 10)):
        update = {"line_search": line_search, "iterations": min(options.iterations, most)}
        run = [start, *iterates(transfer, start, options.model_copy(update=update))]
        histories.append(tuple(iterate.cost for iterate in run))
        lower += [iterate for iterate in run if iterate.cost < below]
    hopeful = [iterate for iterate in lower if not breaks_a_limit(transfer, iterate)]
    hopeful.sort(key=lambda iterate: iterate.cost)
    # The lowest may break a limit that only the replay knows, and those nearer the start not.
    picks = {len(hopeful) - math.ceil(len(hopeful) / 2**k) for k in range(12)} if hopeful else ()
    plans = (plan_of(transfer, hopeful[k]) for k in sorted(picks))
    better = next((p for p in plans if not p.faults and p.cost.total < below), None)
    return Probe(better, len(lower), *histories)
