"""Fixing a schedule, and a start within it, to make the NLP that is handed out."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import casadi as ca
import numpy as np

from nlpmiom.errors import InputError, NoPlanError, VerificationError
from nlpmiom.exporters.formulation import Formulation
from nlpmiom.exporters.legend import Legend, Variable
from nlpmiom.exporters.plugins import solve_with
from nlpmiom.model.plan import Plan
from nlpmiom.model.setting import Setting, limits_accuracy
from nlpmiom.nlp.draft import Draft, draft_of, is_flyable, node_by_conic, reach
from nlpmiom.nlp.ledger import Instance
from nlpmiom.nlp.scene import Scene
from nlpmiom.nlp.transcription import Aim, Transcription
from nlpmiom.solvers.finish import integrated_scene
from nlpmiom.solvers.ipopt import Options
from nlpmiom.solvers.planner import Planner, idle_plan
from nlpmiom.solvers.waiting import held

_TOUCH = 2e-8  # how nearly a single burn must meet each condition of the target


def formulation_of(setting: Setting, start: Plan | None, seed: int) -> Formulation:
    if idle_plan(setting) if start is None else not start.burns:
        raise InputError("there is no burn to optimise", "start" if start else "target")
    if start is not None:
        with np.errstate(all="ignore"):
            return next(formulations(*_schedule_of(setting, start), (0.0,)))
    finished = Planner(seed=seed).finished(setting)
    # The roughest start from which IPOPT, as it comes, finds its way back.
    for nlp in formulations(finished.local.scene, finished.solution.draft):
        x = solve_with("ipopt", (), nlp)
        if x is not None and abs(nlp.callbacks.objective(x) / finished.plan.cost.total - 1) < 5e-7:
            break
    return nlp


def formulations(
    scene: Scene, draft: Draft, roughness: Iterable[float] = (1.0, 0.3, 0.1, 0.03, 0.01, 0.0)
) -> Iterator[Formulation]:
    """The NLP of the draft's schedule, from starts ever closer to the draft."""
    transcription, aim = Transcription(scene, len(draft)), Aim(smoothing=1e-5)
    instance = transcription.instance(draft, aim)
    if len(draft) == 1:
        # One burn has fewer freedoms than the target has conditions, which solvers refuse.
        rows = transcription.ledger.constraints
        slack = np.array([_TOUCH / scene.effort * row.name.startswith("target_") for row in rows])
        instance = instance._replace(lbg=instance.lbg - slack, ubg=instance.ubg + slack)
    nlp, free = _fixed(transcription, draft, instance), instance.lbx < instance.ubx
    for share in roughness:
        with np.errstate(all="ignore"):
            guess = _roughened(scene, draft, share)
            start = transcription.instance(guess, aim).x0[free] if is_flyable(guess) else None
        if start is not None:
            yield replace(nlp, x0=np.clip(start, nlp.lbx, nlp.ubx))


def solved_by(
    name: str, options: Options, planner: Planner, setting: Setting, start: Plan | None
) -> Plan:
    """The best schedule's NLP, solved by another of CasADi's solvers from an unsolved start."""
    if idle := idle_plan(setting):
        return idle
    found = planner.finished(setting, start)
    if found.plan.stopped:
        return found.plan
    for nlp in formulations(found.local.scene, found.solution.draft):
        x = solve_with(name, options, nlp)
        with contextlib.suppress(VerificationError):
            if x is not None and (plan := nlp.plan(x)).cost.total < found.plan.cost.total * (
                1 + 1e-5
            ):
                return plan.model_copy(update={"solver": name, "binding": found.plan.binding})
    raise NoPlanError(
        f"no feasible plan found by {name}, though ipopt finds one; change its options"
    )


def _schedule_of(setting: Setting, plan: Plan) -> tuple[Scene, Draft]:
    if len(plan.burns) > (most := setting.problem.limits.max_burns):
        raise InputError(f"has {len(plan.burns)} burns, and limits.max_burns is {most}", "start")
    if plan.problem.body.name != setting.problem.body.name:
        raise InputError("is a plan about another body", "start")
    scene = Scene(setting)
    draft = draft_of(scene, plan)
    if not draft or not is_flyable(draft):
        raise InputError("its burns cannot be flown from this problem's initial orbit", "start")
    waits = (held(scene, draft) if limits_accuracy(setting.problem) else None) or draft
    if setting.world.j2:
        scene = integrated_scene(scene, draft)
        draft = draft_of(scene, plan)
    pairs = zip(draft, waits, strict=True)
    return scene, tuple(node._replace(tracking=w.tracking, coast=w.coast) for node, w in pairs)


def _roughened(scene: Scene, draft: Draft, roughness: float) -> Draft:
    """Toward burns of equal size that take the elements straight from first to last."""
    guess: Draft = ()
    first, last = np.array(scene.start[:3]), np.array(draft[-1].after[:3])
    for k, node in enumerate(draft, 1):
        even = first + (last - first) * k / len(draft)
        conic = (1 - roughness) * np.array(node.after[:3]) + roughness * even
        before = reach(scene, guess, node.before.theta + 0.02 * roughness * (k - len(draft) - 1))
        fresh = node_by_conic(scene, before, conic, (1 - roughness / 2) * node.tilt, node.observer)
        guess += (fresh._replace(tracking=node.tracking, coast=node.coast),)
    return guess


def _fixed(nlp: Transcription, draft: Draft, instance: Instance) -> Formulation:
    """Parameters and fixed variables become numbers, and rows that bound nothing go."""
    scene, ledger = nlp.scene, nlp.ledger
    free = np.flatnonzero(instance.lbx < instance.ubx)
    x = ledger.x[free.tolist()]
    whole = ca.SX(ca.DM(np.where(instance.lbx < instance.ubx, 0.0, instance.lbx)))
    whole[free.tolist()] = x
    evaluate = ca.Function("nlp", [ledger.x, ledger.p], [nlp.objective * scene.cost_unit, ledger.g])
    f, g = ca.cse(list(evaluate(whole, instance.p)))
    bounded = np.isfinite(instance.lbg) | np.isfinite(instance.ubg)
    rows = np.flatnonzero(bounded & np.array(ca.which_depends(g, x, 1, True)))
    variables, constraints = ledger.variables, ledger.constraints
    legend = Legend(
        problem=scene.problem,
        observers=[scene.observers[n.observer].name if scene.observers else None for n in draft],
        steps_per_turn=scene.gravity.steps_per_turn,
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
