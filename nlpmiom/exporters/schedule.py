"""Fixing a schedule, and a start within it, to make the NLP that is handed out."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import casadi as ca
import numpy as np

from nlpmiom.errors import InputError, NoPlanError, VerificationError
from nlpmiom.exporters.formulation import Formulation
from nlpmiom.exporters.legend import Legend, Variable
from nlpmiom.exporters.plugins import check_options, solve_with
from nlpmiom.model.problem import limits_accuracy
from nlpmiom.model.results.plan import Plan
from nlpmiom.nlp.candidate import Candidate, candidate_of, coast_after, is_flyable, node_by_conic
from nlpmiom.nlp.osculating import osculating
from nlpmiom.nlp.rows.uplinks import with_uplinks
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import Instance
from nlpmiom.nlp.transcription import Relaxation, Transcription
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.solvers.explain.lower_bound import bound_for
from nlpmiom.solvers.local.ipopt import IpoptOptions
from nlpmiom.solvers.planner import Planner, idle_plan

_TOUCH = 2e-8  # how nearly a single burn must meet each condition of the target
_SAME_COST = 5e-7  # relative; IPOPT has found its way back to the plan
# Relative; another solver has reached the minimum that IPOPT did. An integrated model is anchored
# afresh for it, which moves the target by a metre or two.
_AS_CHEAP, _AS_CHEAP_INTEGRATED = 1e-5, 1e-4
# How far each start is from the solution, as a share of the way to burns of equal size.
_ROUGHNESS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.0)
# An integrated model holds only near its anchors, and other solvers stray from a rougher start.
_INTEGRATED_ROUGHNESS = (0.01, 0.0)
_SMOOTHING = 1e-5  # rounds the kink in the size of an empty burn
_ROUGH_LAG_RAD = 0.02  # how much earlier the roughest start puts each burn than the next


def formulation_of(resolved: ResolvedProblem, start: Plan | None, seed: int) -> Formulation:
    """Return the NLP of the start's schedule, or else of the best schedule that a search finds."""
    if idle_plan(resolved) if start is None else not start.burns:
        raise InputError("there is no burn to optimise", "start" if start else "target")
    if start is not None:
        with np.errstate(all="ignore"):
            return next(formulations(*_schedule_of(resolved, start), (0.0,)))
    finished = Planner(seed=seed).finished(resolved)
    # Hand out the start farthest from the solution from which a plain IPOPT still reaches it.
    scaled = finished.local.scaled
    roughness = _INTEGRATED_ROUGHNESS if scaled.motion.steps_per_turn else _ROUGHNESS
    for nlp in formulations(scaled, finished.solution.candidate, roughness):
        x = solve_with("ipopt", (), nlp)
        if (
            x is not None
            and abs(nlp.callbacks.objective(x) / finished.plan.cost.total - 1) < _SAME_COST
        ):
            break
    return nlp


def formulations(
    scaled: ScaledProblem,
    candidate: Candidate,
    roughness: Iterable[float] = _ROUGHNESS,
) -> Iterator[Formulation]:
    """Yield the NLP of a candidate's schedule, with starts ever closer to that candidate."""
    transcription = Transcription(scaled, len(candidate))
    relaxation = Relaxation(smoothing=_SMOOTHING)
    if exact := scaled.limits.stored and scaled.limits.accuracy:
        # The NLP cannot state a sigma limit, so no command may be sent sooner or be older.
        candidate = tuple(node._replace(age=node.ignition - node.seen) for node in candidate)
    instance = transcription.instance(candidate, relaxation)
    if exact:
        names = (entry.name for entry in transcription.builder.variables)
        sent = [name.startswith("uplink") and name.endswith("_time") for name in names]
        instance = instance._replace(lbx=np.where(sent, instance.x0, instance.lbx))
    if len(candidate) == 1:
        # One burn has fewer freedoms than the target has conditions, which solvers refuse.
        rows = transcription.builder.constraints
        slack = np.array(
            [_TOUCH / scaled.delta_v_scale * row.name.startswith("target_") for row in rows]
        )
        instance = instance._replace(lbg=instance.lbg - slack, ubg=instance.ubg + slack)
    nlp, free = _fixed(transcription, candidate, instance), instance.lbx < instance.ubx
    for share in roughness:
        with np.errstate(all="ignore"):
            guess = _roughened(scaled, candidate, share)
            start = (
                transcription.instance(guess, relaxation).x0[free] if is_flyable(guess) else None
            )
        if start is not None:
            yield replace(nlp, x0=np.clip(start, nlp.lbx, nlp.ubx))


def solved_by(
    name: str,
    options: IpoptOptions,
    planner: Planner,
    resolved: ResolvedProblem,
    start: Plan | None,
) -> Plan:
    """Return the plan that Uno or the SQP method reaches in the best schedule that IPOPT finds.

    If the planner's clock stops first, IPOPT's own plan is returned, with `stopped` set.
    """
    clock = planner.clock
    with clock.catching_interrupt():
        check_options(name, options)
        if idle := idle_plan(resolved):
            return idle
        found = planner.finished(resolved, start)
        starts = formulations(found.local.scaled, found.solution.candidate)
        slack = _AS_CHEAP_INTEGRATED if resolved.forces.perturbed else _AS_CHEAP
        while not clock.stopped and (nlp := next(starts, None)):
            x = solve_with(name, options, nlp, lambda: clock.stopped)
            with contextlib.suppress(VerificationError):
                plan = None if x is None else nlp.plan(x)
                if plan and plan.cost.total < found.plan.cost.total * (1 + slack):
                    stopped = "interrupted" if clock.interrupted else None
                    changes: dict[str, object] = {
                        "solver": name,
                        "binding": found.plan.binding,
                        "stopped": stopped,
                    }
                    changes["lower_bound"] = bound_for(found.plan, plan)
                    return plan.model_copy(update=changes)
    if clock.stopped:
        warnings = (*found.plan.warnings, f"{name} did not finish, so this is IPOPT's plan")
        return found.plan.model_copy(update={"stopped": clock.stopped, "warnings": warnings})
    raise NoPlanError(
        f"no feasible plan found by {name}, though ipopt finds one; change its options"
    )


def _schedule_of(resolved: ResolvedProblem, plan: Plan) -> tuple[ScaledProblem, Candidate]:
    """Return the scaled problem and the candidate that stand for a plan's burns."""
    if len(plan.burns) > (most := resolved.problem.limits.max_burns):
        raise InputError(f"has {len(plan.burns)} burns, and limits.max_burns is {most}", "start")
    if plan.problem.body.name != resolved.problem.body.name:
        raise InputError("is a plan about another body", "start")
    scaled = ScaledProblem(resolved)
    candidate = candidate_of(scaled, plan)
    if not candidate or not is_flyable(candidate):
        raise InputError("its burns cannot be flown from this problem's initial orbit", "start")
    if limits_accuracy(resolved.problem):
        # A sigma limit enters the NLP as waits, which only solving and replaying can settle.
        if not (finished := Planner(effort=0).search(scaled, plan)):
            raise InputError("no plan near it meets the sigma limits; export without it", "start")
        return finished.local.scaled, finished.solution.candidate
    candidate = with_uplinks(scaled, candidate)
    if not resolved.forces.perturbed:
        return scaled, candidate
    scaled, _ = osculating(scaled, candidate)
    pairs = zip(candidate_of(scaled, plan), candidate, strict=True)
    return scaled, tuple(node.with_waits_of(mean) for node, mean in pairs)


def _roughened(scaled: ScaledProblem, candidate: Candidate, roughness: float) -> Candidate:
    """Return a candidate moved part of the way towards burns of equal size.

    At a `roughness` of 1, the conic changes in equal steps from the first to the last.
    """
    guess: Candidate = ()
    first, last = np.array(scaled.start.conic), np.array(candidate[-1].after.conic)
    for k, node in enumerate(candidate, 1):
        even = first + (last - first) * k / len(candidate)
        conic = (1 - roughness) * np.array(node.after.conic) + roughness * even
        before = coast_after(
            scaled, guess, node.before.theta + _ROUGH_LAG_RAD * roughness * (k - len(candidate) - 1)
        )
        fresh = node_by_conic(scaled, before, conic, (1 - roughness / 2) * node.tilt, node.observer)
        guess += (fresh.with_waits_of(node),)
    return guess


def _fixed(nlp: Transcription, candidate: Candidate, instance: Instance) -> Formulation:
    """Return the NLP with parameters and fixed variables as numbers, and no unbounded row."""
    scaled, builder = nlp.scaled, nlp.builder
    free = np.flatnonzero(instance.lbx < instance.ubx)
    x = builder.x[free.tolist()]
    whole = ca.SX(ca.DM(np.where(instance.lbx < instance.ubx, 0.0, instance.lbx)))
    whole[free.tolist()] = x
    evaluate = ca.Function(
        "nlp", [builder.x, builder.p], [nlp.objective * scaled.cost_scale, builder.g]
    )
    f, g = ca.cse(list(evaluate(whole, instance.p)))
    bounded = np.isfinite(instance.lbg) | np.isfinite(instance.ubg)
    rows = np.flatnonzero(bounded & np.array(ca.which_depends(g, x, 1, True)))
    variables, constraints = builder.variables, builder.constraints
    legend = Legend(
        problem=scaled.problem,
        observers=[
            scaled.observers[n.observer].name if scaled.observers else None for n in candidate
        ],
        steps_per_turn=scaled.motion.steps_per_turn,
        variables=[Variable(**variables[k]._asdict()) for k in free],
    )
    return Formulation(
        x=x,
        f=f,
        g=g[rows.tolist()],
        x0=instance.x0[free],
        lbx=instance.lbx[free],
        ubx=instance.ubx[free],
        lbg=instance.lbg[rows],
        ubg=instance.ubg[rows],
        variables=tuple(variables[k] for k in free),
        constraints=tuple(constraints[k] for k in rows),
        _legend=legend,
    )
