"""The whole of a solve: search, finish, replay, and an account of failure."""

from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from nlpmiom.errors import NoPlanError
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Plan
from nlpmiom.nlp.candidate import Candidate, candidate_of
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.progress import Report, no_report
from nlpmiom.resolved import ResolvedProblem, resolve
from nlpmiom.solvers.explain.binding import binding_limits
from nlpmiom.solvers.explain.diagnosis import blocking_limit
from nlpmiom.solvers.explain.lower_bound import with_lower_bound
from nlpmiom.solvers.explain.obstacles import obstacle
from nlpmiom.solvers.explain.shortfall import early_decay
from nlpmiom.solvers.finish import Finisher, Tolerance
from nlpmiom.solvers.local.ipopt import IpoptOptions
from nlpmiom.solvers.local.refine import Failure, Reason
from nlpmiom.solvers.local.solver import Finished, LocalSolver
from nlpmiom.solvers.search.clock import Clock
from nlpmiom.solvers.search.search import Search
from nlpmiom.solvers.search.workers import Workers
from nlpmiom.verification.describe import make_plan

_RIVALS = 2  # how many runners-up are finished too
_DIAGNOSIS_EFFORT = 0.25  # enough to find whether some plan exists with a limit lifted


@dataclass(frozen=True)
class Planner:
    """Plans transfers with one set of the options that `nlpmiom.solve` documents.

    With a start and no `effort`, only the start's neighbourhood is searched, if that gives a plan.
    """

    options: IpoptOptions = ()
    seed: int = 0
    effort: float | None = None
    jobs: int = 1
    clock: Clock = field(default_factory=Clock)
    report: Report = no_report
    gap: float | None = None

    def plan(self, resolved: ResolvedProblem, start: Plan | None = None) -> Plan:
        """Return the best plan found. Raises `NoPlanError`, saying why, if none is."""
        return idle_plan(resolved) or self.finished(resolved, start).plan

    def finished(self, resolved: ResolvedProblem, start: Plan | None = None) -> Finished:
        """Do the same as `plan` for a problem that needs a burn, and keep the final solve too."""
        scaled = ScaledProblem(resolved)
        with self.clock.catching_interrupt(), np.errstate(all="ignore"):
            if cause := obstacle(scaled):
                causes = "; also, ".join(filter(None, (cause, early_decay(scaled))))
                raise NoPlanError(f"no feasible plan found: {causes}")
            result = self._searched(scaled, start)
            if not isinstance(result, Finished):
                result = self._diagnosed(scaled, start, result)
            return with_lower_bound(scaled, result, quick=bool(self.clock.stopped))

    def search(self, scaled: ScaledProblem, start: Plan | None = None) -> Finished | None:
        """Search and finish, and return None if that gives no plan."""
        result = self._searched(scaled, start)
        return result if isinstance(result, Finished) else None

    def _searched(self, scaled: ScaledProblem, start: Plan | None) -> Finished | list[Failure]:
        """Return the best plan, or else why each solution that the search found was given up."""
        local = LocalSolver(scaled, self.options, lambda: self.clock.stopped)
        with closing(Workers(local, self.jobs, self.clock)) as workers:
            search = Search(
                scaled, workers, self.seed, self.effort or 1.0, self.clock, self.report, self.gap
            )
            if start and (candidate := _usable(scaled, start)):
                search.start_from(candidate)
            finisher = Finisher(local)
            if start and self.effort is None and search.pool.best:
                search.descend()
                if result := self._best(finisher, search, rivals=0):
                    return self._priced(local, result, search.stopped)
            if searching := not (start and self.effort == 0):
                search.explore()
            result = self._best(finisher, search, _RIVALS)
            # Each gain is finished in turn, so that more effort never gives a dearer plan.
            for _ in search.go_on() if searching else ():
                new = self._best(finisher, search, _RIVALS)
                if new and (
                    not result or finisher.replaces(new.plan, result.plan, search.pool.gap)
                ):
                    result = new
        return self._priced(local, result, search.stopped) if result else finisher.failures

    def _diagnosed(
        self, scaled: ScaledProblem, start: Plan | None, failures: list[Failure]
    ) -> Finished:
        """Raise `NoPlanError` with what is in the way, unless looking for that leads to a plan."""
        if rejected := [failure for failure in failures if failure.reason is Reason.REJECTED]:
            cause = f": the best candidate {rejected[0]}"
        elif self.clock.stopped:
            cause = " within the time limit; raise it"
        elif start and self.effort == 0:
            cause = " from the start alone; raise the effort"
        else:
            self.report(1.0, "finding what is in the way")
            advice, relaxed = blocking_limit(scaled, self._quick)
            # A limit is blamed only if that plan cannot be brought within it.
            if relaxed and (result := replace(self, effort=0, jobs=1).search(scaled, relaxed)):
                return result
            cause = f": {advice or self._undiagnosed}"
        if self.clock.interrupted:
            raise KeyboardInterrupt
        raise NoPlanError(f"no feasible plan found{cause}")

    @property
    def _undiagnosed(self) -> str:
        if self.clock.stopped:
            return "the time limit came before the cause was found; raise it"
        return "lifting any one limit did not help; loosen several, or raise the effort"

    def _best(self, finisher: Finisher, search: Search, rivals: int) -> Finished | None:
        """Finish the best that a search has found, and so many rivals if there is time."""
        search.announce("replaying the plan")
        ranked = [found.solution for found in search.pool.ranked()]
        tolerance = Tolerance(search.pool.gap, search.pool.allowed_cost)
        return finisher.best(ranked, rivals * (not self.clock.stopped), tolerance)

    def _priced(self, local: LocalSolver, result: Finished, stopped: str | None) -> Finished:
        """Give a plan its binding limits, and say why its search was stopped if it was."""
        binding = binding_limits(local, result)
        stopped = "interrupted" if self.clock.interrupted else stopped
        changes = {"binding": tuple(binding), "stopped": stopped}
        return result._replace(plan=result.plan.model_copy(update=changes))

    def _quick(self, problem: Problem) -> Plan | None:
        """Return any plan for a changed problem that a short search finds."""
        scaled = ScaledProblem(resolve(problem))
        if self.clock.stopped or obstacle(scaled):
            return None
        result = Planner(self.options, self.seed, _DIAGNOSIS_EFFORT, 1, self.clock).search(scaled)
        return result.plan if result else None


def idle_plan(resolved: ResolvedProblem) -> Plan | None:
    """Return the plan with no burns, if the craft is on the target already."""
    plan = make_plan(resolved, resolved.initial_state, [], "ipopt")
    return None if plan.faults else plan


def _usable(scaled: ScaledProblem, start: Plan) -> Candidate:
    """Return the start's burns in this problem: the largest, if it has more than are allowed."""
    candidate = candidate_of(scaled, start)
    least = sorted(node.size for node in candidate)[-scaled.limits.max_burns :][:1]
    return tuple(node for node in candidate if node.size >= least[0])[: scaled.limits.max_burns]
