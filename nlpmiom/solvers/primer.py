"""Lawden's primer vector, read from the NLP's multipliers."""

import numpy as np

from nlpmiom.astro.algebra import TURN
from nlpmiom.model.explanation import Primer
from nlpmiom.solvers.chances import Course
from nlpmiom.solvers.influence import burn_effects
from nlpmiom.solvers.local import LocalSolver, Solution


def primer_of(local: LocalSolver, solution: Solution) -> Primer | None:
    """From the start to the deadline, or to a turn past the last burn if time does not matter.

    A small burn changes the state at the end of its coast, and the multipliers price that change.
    """
    scene, draft = local.scene, solution.draft
    price = scene.problem.cost.effort * scene.speed_km_s / scene.cost_unit
    if not price:
        return None
    rates = local.parameter_rates(solution)
    names = [*(f"coast{k}" for k in range(1, len(draft) + 1)), "arrival"]
    costates = np.array([rates[f"{name}_kick"] for name in names])

    course, burns = Course(scene, draft), np.array([node.before.theta for node in draft])
    end = course.end(scene.max_duration, np.inf if scene.setting.timed else 1.0)
    openings = course.openings(course.start, end, accurate=True)
    count = int(np.clip((end - course.start) / TURN * 120, 400, 30000))
    edges = [edge for opening in openings for edge in opening[1:]]
    theta = np.unique([*np.linspace(course.start, end, count), *burns, *edges])
    points, coasts = course.at(theta), course.coasts(theta)
    # After the last burn, the change is carried back to it.
    effects = burn_effects(scene, points, np.append(burns, burns[-1])[coasts])
    vectors = np.einsum("ni,ijn->jn", costates[coasts], effects)[: 2 if scene.planar else 3]

    allowed = np.zeros(len(theta), dtype=bool)
    for opening in openings:
        allowed[
            np.searchsorted(theta, opening.first) : np.searchsorted(theta, opening.last, "right")
        ] = True
    for node in draft:
        allowed &= np.abs(points.time - node.before.time) >= max(scene.min_coast, 1e-9)
    if scene.problem.limits.last_burn_at_window_end:
        allowed &= theta < burns[-1]
    return Primer(points.time * scene.time_s, np.linalg.norm(vectors, axis=0) / price, allowed)
