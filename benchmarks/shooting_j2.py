"""A station problem under J2 for SLSQP: optimise on mean elements, then correct numerically.

To integrate J2 inside the optimiser would take minutes for each start. So SLSQP works on a mean
orbit that drifts at the first-order rates. A result that is the best so far is then flown
numerically, and SLSQP goes again with each constraint shifted by the model's error, until the
flight arrives. The plan counts only if nlpmiom's replay accepts it.
"""

import math
from dataclasses import replace

import numpy as np
from shooting import Shooting

import nlpmiom
from nlpmiom.dynamics.mean import mean_shape
from nlpmiom.dynamics.propagation import coast
from nlpmiom.model.tables.orbit_state import state_of
from nlpmiom.verification.describe import make_plan

CORRECTIONS = 8
ARRIVED = 3e-4  # the miss as a share of the cost, well within what the race can tell apart
INSET = 3e-5  # keeps a burn inside its limits while the corrections settle
DAMPING = 1e-2  # keeps a correction near the flight at which the model's error was measured
STEP_TOLERANCE = 1e-12


class NumericalModel:
    """The flight itself, by SciPy's DOP853."""

    def __init__(self, resolved) -> None:
        self.forces = replace(resolved.forces, step_tolerance=STEP_TOLERANCE)
        self.start = resolved.initial_state
        if resolved.problem.target.rendezvous:
            self.other = state_of(resolved.forces, resolved.problem.target)

    def coast(self, state, start_s, end_s):
        return coast(self.forces, state, start_s, end_s).end

    def final_shape(self, state, time_s):
        return mean_shape(self.forces, state, time_s)


class CorrectedShooting(Shooting):
    def __init__(self, problem, burns: int) -> None:
        super().__init__(problem, burns)
        self.truth = NumericalModel(self.resolved)
        self.least = math.inf  # the model's cost of the best plan that was accepted

    def attempt(self, rng, watch) -> float:
        """The cost of an accepted plan from one random choice of passes, or infinity."""
        windows, start = self.guess(rng)
        x, rough = self.optimise(start, windows, watch)
        if rough >= self.least * (1 - ARRIVED):
            return math.inf
        for _ in range(CORRECTIONS):
            real, modelled = (self.fly(model, x, windows) for model in (self.truth, self.model))
            if np.abs(real.misses).max() < ARRIVED and real.margins.min() > 0:
                plan = self._replayed(real, windows)
                if not plan.faults:
                    self.least = rough
                    return plan.cost.total
            errors = real.misses - modelled.misses, real.margins - modelled.margins - INSET
            x, cost = self.optimise(x, windows, watch, errors, DAMPING)
            if math.isinf(cost):
                break
        return math.inf

    def _replayed(self, flight, windows):
        burns = [
            nlpmiom.Burn(time_s=time_s, position_km=place, delta_v_km_s=kick, observer=w.observer)
            for (time_s, place, kick), w in zip(flight.burns, windows, strict=True)
        ]
        return make_plan(self.resolved, self.truth.start, burns, "external")
