"""The local solve: from one candidate to the nearest minimum of its schedule."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.errors import InputError
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.table import shown
from nlpmiom.nlp.candidate import Candidate, is_flyable
from nlpmiom.nlp.rows.uplinks import with_uplinks
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.symbolic.builder import Instance
from nlpmiom.nlp.symbolic.derivatives import Differentiated
from nlpmiom.nlp.transcription import Relaxation, Transcription
from nlpmiom.solvers.local.ipopt import (
    FINE,
    ROUGH,
    IpoptOptions,
    Precision,
    ipopt_settings,
    refusal,
)
from nlpmiom.solvers.local.refine import Failure, Review, refine
from nlpmiom.solvers.local.watch import IterationWatch
from nlpmiom.visibility.observer import view_tolerance

# One raise lifts a price that was a little too low well clear of the multipliers. Above the cap,
# the cost would be lost in the rounding of the penalty.
_PENALTY_RAISE, _MOST_PENALTY = 30.0, 1e6
_BROKEN_CONSTRAINT = 100.0  # how much more than a miss of the target any other violation counts
_QUICK_ROWS = 300  # a solve with no more constraints is brief, and watching the clock would slow it


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a local solve ended. It holds no CasADi object, so workers can send it."""

    candidate: Candidate
    cost: float  # as the plan would state it
    miss: float  # of the target, or of any other constraint, in the NLP's scaling
    converged: bool
    schedule: Candidate  # the start, from which the parameters and bounds were taken
    relaxation: Relaxation
    x: Array
    p: Array
    lam_x: Array
    lam_g: Array

    @property
    def end(self) -> float:
        """The time of the last burn."""
        return float(self.candidate[-1].time)


class Finished(NamedTuple):
    """A confirmed plan, and the solves that it came from."""

    plan: Plan
    local: "LocalSolver"  # of the final solve
    solution: Solution
    searched: Solution  # the same solution in the search's model, which may be less exact


def stricter(relaxation: Relaxation) -> Relaxation:
    """Return a relaxation with a higher price on missing the target."""
    return relaxation._replace(penalty=min(_PENALTY_RAISE * relaxation.penalty, _MOST_PENALTY))


def _improves(new: Solution, old: Solution, tolerance: float) -> bool:
    """Return whether a solution comes nearer to the target than another, or as near for less."""
    return new.miss < old.miss - tolerance or (
        new.miss < old.miss + tolerance and new.cost < old.cost
    )


class LocalSolver:
    """Solves candidates of one problem with IPOPT. It is not to be shared between threads.

    The NLP for each number of burns is built once. A solve returns None if it leaves the domain of
    the formulas, and a long one ends early once `stop` returns true.
    """

    def __init__(
        self,
        scaled: ScaledProblem,
        options: IpoptOptions = (),
        stop: Callable[[], object] | None = None,
    ) -> None:
        self.scaled, self.options, self.stop = scaled, options, stop
        self._shapes: dict[int, tuple[Transcription, dict[Precision, Any]]] = {}
        self._sections: dict[str, Differentiated] = {}
        self._watches: list[IterationWatch] = []

    @contextmanager
    def stopped_by(self, stop: Callable[[], object] | None) -> Iterator[None]:
        """Let the solves within obey another `stop`, or run to their end if that is None."""
        own, self.stop = self.stop, stop
        try:
            yield
        finally:
            self.stop = own

    def transcription(self, candidate: Candidate) -> Transcription:
        """Return the NLP for as many burns as a candidate has."""
        return self._shape(candidate)[0]

    def solve(
        self, candidate: Candidate, relaxation: Relaxation, precision: Precision = ROUGH
    ) -> Solution | None:
        """Solve a candidate's schedule, starting from that candidate."""
        if not is_flyable(candidate):
            return None
        return self._run(with_uplinks(self.scaled, candidate), relaxation, precision, {})

    def resume(
        self, found: Solution, relaxation: Relaxation, precision: Precision = FINE
    ) -> Solution | None:
        """Go on from a solution, in the same schedule."""
        start = {"x0": found.x, "lam_x0": found.lam_x, "lam_g0": found.lam_g}
        return self._run(found.schedule, relaxation, precision, start)

    def adopt(
        self,
        candidate: Candidate,
        multipliers: dict[str, float],
        relaxation: Relaxation,
        precision: Precision,
    ) -> Solution | None:
        """Solve from a candidate that solved a like NLP, given that NLP's multipliers by name."""
        if not is_flyable(candidate):
            return None
        lam_x, lam_g = self.transcription(candidate).builder.multiplier_vectors(multipliers)
        return self._run(candidate, relaxation, precision, {"lam_x0": lam_x, "lam_g0": lam_g})

    def multipliers(self, found: Solution) -> dict[str, float]:
        """Return by name how fast the objective falls as each entry's bounds rise."""
        return self.transcription(found.schedule).builder.multipliers(found.lam_x, found.lam_g)

    def parameter_rates(self, found: Solution) -> dict[str, Array]:
        """Return by name how fast the least objective changes with each parameter."""
        nlp = self.transcription(found.schedule)
        return nlp.parameter_rates(found.x, found.p, found.lam_g)

    def _run(
        self,
        schedule: Candidate,
        relaxation: Relaxation,
        precision: Precision,
        start: dict[str, Array],
    ) -> Solution | None:
        """Solve, and solve again if a burn has left the stretch in which its margins are exact."""
        nlp = self.transcription(schedule)
        instance = nlp.instance(schedule, relaxation, precision.damping)
        found = self._run_once(schedule, instance, relaxation, precision, start)
        # The final solve under perturbations takes all its parameters again in each round.
        if not self.scaled.anchored or self.scaled.motion.steps_per_turn:
            return found
        exact = max(precision.tolerance, view_tolerance(self.scaled.motion.forces) / 3)
        best, last_outside = None, math.inf

        def review(found: Solution) -> Review[Solution, Solution]:
            nonlocal best, instance, last_outside
            if best and not _improves(found, best, exact):
                return Review(best)
            solved = instance
            instance = nlp.instance(found.candidate, relaxation, precision.damping)
            outside, held = nlp.margin_errors(found.x, solved, instance)
            best = found if outside <= exact else best
            outcome = best or replace(found, miss=found.miss + _BROKEN_CONSTRAINT * outside)
            if max(outside, held) <= exact or outside > last_outside:
                return Review(outcome)
            last_outside = outside if outside > exact else math.inf
            start = {"lam_x0": found.lam_x, "lam_g0": found.lam_g}
            again = partial(self._run_once, found.candidate, instance, relaxation, precision, start)
            return Review(outcome, again)

        refined = refine(found, review, self.stop)
        return None if isinstance(refined, Failure) else refined

    def _run_once(
        self,
        schedule: Candidate,
        instance: Instance,
        relaxation: Relaxation,
        precision: Precision,
        start: dict[str, Array],
    ) -> Solution | None:
        nlp, solvers = self._shape(schedule)
        if not all(np.isfinite(part).all() for part in (instance.x0, instance.p)):
            return None
        if precision not in solvers:
            solvers[precision] = self._build(nlp, precision)
        result = solvers[precision](**(instance._asdict() | start))
        stats = solvers[precision].stats()
        if stats.get("return_status") == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt
        if stats.get("return_status") == "Invalid_Option":
            raise InputError(f"IPOPT cannot run with {self._given}", "options")
        x, g, lam_x, lam_g = (result[key].full().ravel() for key in ("x", "g", "lam_x", "lam_g"))
        if not np.isfinite([*x, *g]).all() or not is_flyable(
            candidate := nlp.candidate(x, instance.p, schedule)
        ):
            return None
        broken = float(np.max([instance.lbg - g, g - instance.ubg]))
        miss = nlp.miss(x) + (
            _BROKEN_CONSTRAINT * broken if broken > 10 * precision.tolerance else 0.0
        )
        cost = nlp.plan_cost(x, candidate)
        if not math.isfinite(cost):
            return None
        converged, p = bool(stats["success"]), instance.p
        return Solution(candidate, cost, miss, converged, schedule, relaxation, x, p, lam_x, lam_g)

    @property
    def _given(self) -> str:
        return ", ".join(f"{key} = {shown(value)}" for key, value in self.options)

    def _shape(self, candidate: Candidate) -> tuple[Transcription, dict[Precision, Any]]:
        key = len(candidate)
        if key not in self._shapes:
            self._shapes[key] = Transcription(self.scaled, key, self._sections), {}
        return self._shapes[key]

    def _build(self, nlp: Transcription, precision: Precision) -> Any:
        """Return IPOPT for one NLP and precision."""
        settings = ipopt_settings(precision, self.options) | nlp.derivatives.options
        if nlp.builder.g.numel() > _QUICK_ROWS:
            x, g, p = (part.numel() for part in (nlp.builder.x, nlp.builder.g, nlp.builder.p))
            self._watches.append(IterationWatch(x, g, p, lambda: self.stop and self.stop()))
            settings["iteration_callback"] = self._watches[-1]
        try:
            return ca.nlpsol("nlp", "ipopt", nlp.derivatives.problem, settings)
        except RuntimeError as error:
            if not self.options:
                raise
            raise InputError(f"IPOPT refuses {self._given}: {refusal(error)}", "options") from None
