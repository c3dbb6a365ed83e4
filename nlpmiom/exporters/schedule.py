"""Fixing a schedule, and a start within it, to make the NLP that is handed out."""

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.errors import InputError
from nlpmiom.exporters.formulation import Formulation
from nlpmiom.exporters.legend import Legend, Variable
from nlpmiom.model.plan import Plan
from nlpmiom.model.setting import Setting, limits_accuracy
from nlpmiom.nlp.draft import Draft, draft_of, is_flyable, node_by_conic, reach
from nlpmiom.nlp.ledger import Instance
from nlpmiom.nlp.scene import Scene
from nlpmiom.nlp.transcription import Aim, Transcription
from nlpmiom.solvers.finish import integrated_scene
from nlpmiom.solvers.planner import Planner, idle_plan
from nlpmiom.solvers.waiting import held

_TOUCH = 2e-8  # how nearly a single burn must meet each condition of the target


def formulation_of(setting: Setting, start: Plan | None, seed: int) -> Formulation:
    if idle_plan(setting, "ipopt") if start is None else not start.burns:
        raise InputError("there is no burn to optimise", "start" if start else "target")
    with np.errstate(all="ignore"):
        if start is None:
            _, local, solution = Planner(seed=seed).finished(setting)
            scene, draft = local.scene, solution.draft
        else:
            scene, draft = _schedule_of(setting, start)
        nlp = Transcription(scene, len(draft))
        aim = Aim(smoothing=1e-5)
        instance = nlp.instance(draft, aim)
        if len(draft) == 1:
            # One burn has fewer freedoms than the target has conditions, which solvers refuse.
            slack = [_TOUCH / scene.effort * c.name.startswith("target_") for c in nlp.ledger.constraints]
            instance = instance._replace(lbg=instance.lbg - slack, ubg=instance.ubg + slack)
        if start is not None:
            return _fixed(nlp, draft, instance)
        # The roughest guess from which IPOPT, as it comes, finds its way back.
        cost = nlp.plan_cost(instance.x0, draft)
        for roughness in (1.0, 0.3, 0.1, 0.03, 0.01):
            guess = _roughened(scene, draft, roughness)
            if is_flyable(guess):
                formulation = _fixed(nlp, draft, instance._replace(x0=nlp.instance(guess, aim).x0))
                if _reaches(formulation, cost):
                    return formulation
    return _fixed(nlp, draft, instance)


def _schedule_of(setting: Setting, plan: Plan) -> tuple[Scene, Draft]:
    if len(plan.burns) > (most := setting.problem.limits.max_burns):
        raise InputError(f"has {len(plan.burns)} burns, and limits.max_burns is {most}", "start")
    scene = Scene(setting)
    draft = draft_of(scene, plan)
    if not is_flyable(draft):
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


def _reaches(nlp: Formulation, cost: float) -> bool:
    ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_iter": 150, "option_file_name": ""}
    options = {"print_time": False, "show_eval_warnings": False, "ipopt": ipopt}
    solver = ca.nlpsol("trial", "ipopt", {"x": nlp.x, "f": nlp.f, "g": nlp.g}, options)
    found = solver(x0=nlp.x0, lbx=nlp.lbx, ubx=nlp.ubx, lbg=nlp.lbg, ubg=nlp.ubg)
    return bool(solver.stats()["success"]) and abs(float(found["f"]) / cost - 1) < 5e-7


def _fixed(nlp: Transcription, draft: Draft, instance: Instance) -> Formulation:
    """Parameters and fixed variables become numbers, and rows that bound nothing go."""
    scene, ledger = nlp.scene, nlp.ledger
    free: Array = np.flatnonzero(instance.lbx < instance.ubx)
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
        steps_per_turn=getattr(scene.gravity, "steps_per_turn", 0),
        variables=[Variable(**variables[k]._asdict()) for k in free],
    )
    return Formulation(
        x,
        f,
        g[rows.tolist()],
        np.clip(instance.x0, instance.lbx, instance.ubx)[free],
        *(bound[free] for bound in (instance.lbx, instance.ubx)),
        *(bound[rows] for bound in (instance.lbg, instance.ubg)),
        tuple(variables[k] for k in free),
        tuple(constraints[k] for k in rows),
        legend,
    )
