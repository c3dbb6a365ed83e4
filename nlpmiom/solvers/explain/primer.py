"""Lawden's primer vector, read from the NLP's multipliers."""

import numpy as np

from nlpmiom.astro.algebra import TURN
from nlpmiom.model.results.explanation import Primer
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.solvers.linear.sensitivity import burn_effects
from nlpmiom.solvers.local.solver import LocalSolver, Solution

_SAMPLES_PER_TURN = 120
_SAMPLES = (400, 30_000)  # the fewest that draw a smooth curve, and the most


def primer_of(local: LocalSolver, solution: Solution) -> Primer | None:
    """Return the primer along a solution, or None if impulses have no weight in the cost.

    It runs to the deadline, or to a turn past the last burn if time does not matter. A small burn
    changes the state at the end of its coast, and the multipliers price that change.
    """
    scaled, candidate = local.scaled, solution.candidate
    price = scaled.weights.effort * scaled.units.speed_km_s / scaled.cost_scale
    if not price:
        return None
    rates = local.parameter_rates(solution)
    names = [*(f"coast{k}" for k in range(1, len(candidate) + 1)), "arrival"]
    costates = np.array([rates[f"{name}_costate"] for name in names])

    path, burns = CandidatePath(scaled, candidate), np.array([node.theta for node in candidate])
    end = path.end(scaled.limits.max_duration, np.inf if scaled.limits.timed else 1.0)
    if radius_km := scaled.target.entry_radius_km:
        end = min(end, _entry_theta(path, radius_km / scaled.units.length_km))
    windows = path.windows(path.start, end, accurate=True)
    count = int(np.clip((end - path.start) / TURN * _SAMPLES_PER_TURN, *_SAMPLES))
    edges = [edge for window in windows for edge in (window.first, window.last)]
    theta = np.unique([*np.linspace(path.start, end, count), *burns, *edges])
    points, coasts = path.at(theta), path.coasts(theta)
    # After the last burn, the change is carried back to it.
    effects = burn_effects(scaled, points, np.append(burns, burns[-1])[coasts])
    vectors = np.einsum("ni,ijn->jn", costates[coasts], effects)[: 2 if scaled.planar else 3]

    allowed = np.zeros(len(theta), dtype=bool)
    for window in windows:
        allowed |= (window.first <= theta) & (theta <= window.last)
    for node in candidate:
        allowed &= np.abs(points.time - node.time) >= max(scaled.limits.min_coast, 1e-9)
    if scaled.limits.pinned:
        allowed &= theta < burns[-1]
    return Primer(
        points.time * scaled.units.time_s, np.linalg.norm(vectors, axis=0) / price, allowed
    )


def _entry_theta(path: CandidatePath, radius: float) -> float:
    """Return the last sampled angle before a deorbit comes down to a radius, or a turn ahead."""
    theta = path.origins[-1].theta + np.linspace(0, TURN, _SAMPLES_PER_TURN)
    above = np.logical_and.accumulate(path.at(theta).radius > radius)
    return float(theta[above].max(initial=theta[0]))
