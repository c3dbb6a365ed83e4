"""The whole of a solve: search, finish, replay, and an account of failure."""

import math
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from nlpmiom.analysis.describe import make_plan
from nlpmiom.errors import NoPlanError
from nlpmiom.model.orbit import state_of
from nlpmiom.model.plan import Plan
from nlpmiom.model.problem import Problem
from nlpmiom.model.setting import Setting, setting_of
from nlpmiom.nlp.draft import Draft, draft_of
from nlpmiom.nlp.scene import Scene
from nlpmiom.progress import Report, no_report
from nlpmiom.solvers.binding import binding_limits
from nlpmiom.solvers.clock import Clock
from nlpmiom.solvers.diagnosis import culprit
from nlpmiom.solvers.finish import Finished, Finisher
from nlpmiom.solvers.ipopt import Options
from nlpmiom.solvers.local import LocalSolver
from nlpmiom.solvers.obstacles import obstacle
from nlpmiom.solvers.search import Search
from nlpmiom.solvers.workers import Workers


@dataclass(frozen=True)
class Planner:
    """With a start and no `effort`, only the start's neighbourhood is searched, if that works."""

    options: Options = ()
    seed: int = 0
    effort: float | None = None
    jobs: int = 1
    clock: Clock = field(default_factory=Clock)
    report: Report = no_report

    def plan(self, setting: Setting, start: Plan | None = None) -> Plan:
        """The best plan found. Raises `NoPlanError`, saying why, if none is."""
        return idle_plan(setting) or self.finished(setting, start).plan

    def finished(self, setting: Setting, start: Plan | None = None) -> Finished:
        scene = Scene(setting)
        with self.clock.catching_interrupt(), np.errstate(all="ignore"):
            if cause := obstacle(scene):
                raise NoPlanError(f"no feasible plan found: {cause}")
            if result := self.search(scene, start):
                return result
            if self.clock.interrupted:
                raise KeyboardInterrupt
            if self.clock.stopped:
                raise NoPlanError("no feasible plan found within the time limit; raise it")
            if start and self.effort == 0:
                raise NoPlanError("no feasible plan found from the start alone; raise the effort")
            self.report(1.0, "finding what is in the way")
            cause, relaxed = culprit(scene, self._quick)
            # A limit is blamed only if that plan cannot be brought within it.
            if relaxed and (result := replace(self, effort=0, jobs=1).search(scene, relaxed)):
                return result
        if self.clock.interrupted:
            raise KeyboardInterrupt
        raise NoPlanError(f"no feasible plan found: {cause}")

    def search(self, scene: Scene, start: Plan | None = None) -> Finished | None:
        local = LocalSolver(scene, self.options, lambda: self.clock.stopped)
        with closing(Workers(local, self.jobs, self.clock)) as workers:
            search = Search(scene, workers, self.seed, self.effort or 1.0, self.clock, self.report)
            if start and (draft := _usable(scene, start)):
                search.start_from(draft)
            if start and self.effort is None and search.pool.ranked():
                search.look_around()
                if result := self._best(local, search, quick=True):
                    return result
            if not (start and self.effort == 0):
                search.explore()
        return self._best(local, search)

    def _best(self, local: LocalSolver, search: Search, quick: bool = False) -> Finished | None:
        stopped = self.clock.stopped
        self.report(1.0, "replaying the plan")
        local.stop = None
        rivals = 0 if stopped or quick else math.ceil(2 * math.sqrt(self.effort or 1))
        result = Finisher(local).best([found.solution for found in search.pool.ranked()], rivals)
        if result is None:
            return None
        binding = binding_limits(local, result)
        stopped = "interrupted" if self.clock.interrupted else stopped
        changes = {"binding": tuple(binding), "stopped": stopped}
        return result._replace(plan=result.plan.model_copy(update=changes))

    def _quick(self, problem: Problem) -> Plan | None:
        scene = Scene(setting_of(problem))
        if self.clock.stopped or obstacle(scene):
            return None
        result = Planner(self.options, self.seed, 0.25, 1, self.clock).search(scene)
        return result.plan if result else None


def idle_plan(setting: Setting) -> Plan | None:
    """The plan with no burns, if the craft is on the target already."""
    plan = make_plan(setting, state_of(setting.world, setting.problem.initial), [], "ipopt")
    return None if plan.faults else plan


def _usable(scene: Scene, start: Plan) -> Draft:
    """The start's burns in this scene: the largest, if it has more than are allowed."""
    draft = draft_of(scene, start)
    least = sorted(node.size for node in draft)[-scene.problem.limits.max_burns :][:1]
    return tuple(node for node in draft if node.size >= least[0])[: scene.problem.limits.max_burns]
