"""The NLP beside the paper's method, each used to test the other."""

import math
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from nlpmiom import api
from nlpmiom.errors import InputError, VerificationError
from nlpmiom.files.reading import read_named_files
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.tables.forces import RECORDED_DAYS
from nlpmiom.paper.options import DescentOptions, options_of
from nlpmiom.paper.plane import departure_from_conics, plane_of
from nlpmiom.paper.rebuild import rebuild
from nlpmiom.paper.solver import Descent, Probe, descend, probe
from nlpmiom.progress import progress_bar
from nlpmiom.quantities import counted, rounded, speed
from nlpmiom.resolved import ResolvedProblem, resolve

if TYPE_CHECKING:
    from matplotlib.figure import Figure
else:
    Figure = Any  # so that `typing.get_type_hints` works without the wait for matplotlib

Status = Literal["passed", "failed", "skipped"]
_Verdict = tuple[Status, str]  # the status and the detail of a `Finding`
_SAME_COST = 1e-5  # relative


@dataclass(frozen=True)
class Finding:
    """The outcome of one check.

    Attributes:
        name: Which check it is.
        status: "passed", "failed" or "skipped".
        detail: The check's figures, or why it was skipped.
    """

    name: Literal["replay", "impulses", "ipopt_from_descent", "descent_from_plan", "costs"]
    status: Status
    detail: str


@dataclass(frozen=True)
class CrossCheck:
    """The checks of a plan against the paper's method. It is true if none failed.

    Attributes:
        checks: The outcome of each of the five checks.
        plan: The plan that was checked.
        descent: The answer of the paper's descent, or None if that was not run.
        polished: The plan that IPOPT reaches from the descent's answer, or None.
        times_s: The time taken by "plan", "descent" and "polished", for those that were solved.
        history: The descent's cost J at its first guess and after each iteration.
        history_from_plan: The same for a descent that starts from `plan`.
    """

    checks: tuple[Finding, ...]
    plan: Plan = field(repr=False)
    descent: Plan | None = field(repr=False)
    polished: Plan | None = field(repr=False)
    times_s: Mapping[str, float]
    history: tuple[float, ...] = field(repr=False)
    history_from_plan: tuple[float, ...] = field(repr=False)

    @property
    def passed(self) -> bool:
        """Whether no check failed. A skipped check is no failure."""
        return all(check.status != "failed" for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, as `nlpmiom crosscheck --json` prints it."""
        plans = {"plan": self.plan, "descent": self.descent, "polished": self.polished}
        return {
            "passed": self.passed,
            "checks": [asdict(check) for check in self.checks],
            "times_s": dict(self.times_s),
            **{key: plan and plan.to_dict() for key, plan in plans.items()},
            "history": list(self.history),
            "history_from_plan": list(self.history_from_plan),
        }

    def plot(self) -> Figure:
        """Draw the descent's cost at each iteration, beside the plan's cost.

        Returns:
            A matplotlib figure.

        Raises:
            InputError: If no descent was run.
        """
        from nlpmiom.reports.plots.convergence import convergence_figure

        if not (self.history or self.history_from_plan):
            raise InputError(f"there is no descent to plot: {self.checks[-1].detail}")
        return convergence_figure(self.plan, self.history, self.history_from_plan, self.polished)


def crosscheck(
    problem: Problem,
    *,
    plan: Plan | None = None,
    options: Mapping[str, object] | None = None,
    seed: int = 0,
    progress: bool = False,
) -> CrossCheck:
    """Test a problem's plan against the paper's method, and that method against IPOPT.

    Args:
        problem: The problem. Checks that the paper's method cannot make for it are skipped.
        plan: A plan of this problem to check. By default the problem is solved first.
        options: The options of the descent, as for `solve(solver="paper")`. By default, none.
        seed: The seed of the search, 0 by default.
        progress: Whether to show progress bars on standard error. By default none is shown.

    Returns:
        The outcome of each check and the plans behind them. It is true if no check failed.

    Raises:
        InputError: If an argument cannot be used, or `plan` is for another problem.
        NoPlanError: If no `plan` is given and no feasible one is found.
    """
    settings, times_s = options_of(options or {}), {}
    resolved = _resolved(problem, plan)
    descent, no_descent = None, ""
    try:
        plane_of(resolved)
    except InputError as error:
        no_descent = str(error)
    beyond_reach = no_descent
    if not beyond_reach:
        began = time.perf_counter()
        try:
            with progress_bar("The paper's descent", progress) as report:
                descent = descend(resolved, settings, report=report)
        except VerificationError as error:
            no_descent = f"the descent's answer cannot be flown: {error}"
        else:
            times_s["descent"] = time.perf_counter() - began
            _unless_interrupted(descent.plan)
    if plan is None:
        began = time.perf_counter()
        plan = _unless_interrupted(api.solve(problem, seed=seed, progress=progress))
        times_s["plan"] = time.perf_counter() - began
    faults, polished, probed = api.verify(plan).faults, None, None
    forward: _Verdict = ("skipped", no_descent)
    if descent:
        forward, polished = _ipopt_from(resolved, descent.plan, times_s)
    back: _Verdict = ("skipped", beyond_reach or "the plan fails the replay")
    if not (beyond_reach or faults):
        back, probed = _descent_from(resolved, plan, settings)
    checks = (
        Finding("replay", *_replay(faults)),
        Finding("impulses", *_impulses(resolved, plan)),
        Finding("ipopt_from_descent", *forward),
        Finding("descent_from_plan", *back),
        Finding(
            "costs", *(_costs(plan, descent, polished) if descent else ("skipped", no_descent))
        ),
    )
    return CrossCheck(
        checks,
        plan,
        descent.plan if descent else None,
        polished,
        times_s,
        descent.history if descent else (),
        probed.fixed_step if probed else (),
    )


def _resolved(problem: Problem, plan: Plan | None) -> ResolvedProblem:
    if not isinstance(problem, Problem):
        raise InputError("must be a Problem; nlpmiom.load reads one", "problem")
    problem, _ = read_named_files(problem)
    if plan is None:
        return resolve(problem)
    if not isinstance(plan, Plan):
        raise InputError("must be a Plan; nlpmiom.load_plan reads one", "plan")
    # The tables that are installed now may be newer than those that the plan recorded.
    if problem.forces and plan.problem.forces:
        days = {key: getattr(plan.problem.forces, key) for key in RECORDED_DAYS}
        problem = problem.model_copy(update={"forces": problem.forces.model_copy(update=days)})
    other = [key for key, value in problem if key != "name" and value != getattr(plan.problem, key)]
    if other:
        raise InputError(f"is for another problem, which differs in {', '.join(other)}", "plan")
    return resolve(problem)


def _unless_interrupted(plan: Plan) -> Plan:
    """Return the plan, or raise `KeyboardInterrupt` if Ctrl-C cut its solve short.

    A solver keeps its best plan on Ctrl-C, but a verdict on half a search would mislead.
    """
    if plan.stopped == "interrupted":
        raise KeyboardInterrupt
    return plan


def _replay(faults: tuple[str, ...]) -> _Verdict:
    return ("failed", "; ".join(faults)) if faults else ("passed", "the plan keeps every limit")


def _impulses(resolved: ResolvedProblem, plan: Plan) -> _Verdict:
    if resolved.forces.perturbed:
        key, what = departure_from_conics(resolved)
        return "skipped", f"Lambert arcs do not hold under {what} ({key})"
    if not plan.burns:
        return "skipped", "the plan has no burn"
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            found = rebuild(resolved, plan)
    except ArithmeticError:
        return "failed", "the plan's positions and velocities are on no orbit"
    errors = [math.dist(a, b.delta_v_km_s) for a, b in zip(found.impulses, plan.burns, strict=True)]
    wrong = [
        f"burn {k} is {speed(error, 3)} from Algorithm 2's impulse"
        for k, (error, most) in enumerate(zip(errors, found.tolerances_km_s, strict=True), 1)
        if not error <= most
    ]
    wrong += [
        f"coast {k}, propagated, misses the next burn by {rounded(miss_km, 3)} km"
        for k, (miss_km, most_km) in zip(found.propagated, found.misses, strict=True)
        if not miss_km <= most_km
    ]
    costs = f"J is {rounded(found.cost, 7)} against the plan's {rounded(plan.cost.total, 7)}"
    if wrong or not abs(found.cost - plan.cost.total) <= found.cost_tolerance:
        return "failed", "; ".join([*wrong, costs])
    detail = f"{counted(len(errors), 'impulse')} within {speed(max(errors), 2)}; {costs}"
    if found.propagated:
        coasts = f"coast{'s' * (len(found.propagated) > 1)} {', '.join(map(str, found.propagated))}"
        detail += f"; Lambert's problem is singular on {coasts}, checked by propagation instead"
    return "passed", detail


def _ipopt_from(
    resolved: ResolvedProblem, start: Plan, times_s: dict[str, float]
) -> tuple[_Verdict, Plan | None]:
    if start.faults:
        return ("skipped", f"the descent's answer is not feasible: {start.faults[0]}"), None
    from nlpmiom.solvers.replan import polish

    began = time.perf_counter()
    polished = polish(resolved, start)
    times_s["polished"] = time.perf_counter() - began
    if polished is None:
        return ("failed", "IPOPT reached no feasible plan from a feasible start"), None
    before, after = start.cost.total, _unless_interrupted(polished).cost.total
    detail = f"J went from {rounded(before, 7)} to {rounded(after, 7)}"
    return ("failed" if before < _below(after) else "passed", detail), polished


def _descent_from(
    resolved: ResolvedProblem, plan: Plan, options: DescentOptions
) -> tuple[_Verdict, Probe | None]:
    try:
        found = probe(resolved, plan, options, _below(plan.cost.total))
    except InputError as error:
        return ("skipped", error.cause), None
    if found.better:
        costs = f"{rounded(found.better.cost.total, 7)}, below {rounded(plan.cost.total, 7)}"
        return ("failed", f"the plan is not a minimum: a feasible one has J = {costs}"), found
    steps = len(found.fixed_step) + len(found.line_search) - 2
    if not (steps or options.iterations):
        return ("skipped", "options.iterations is 0"), None
    detail = f"nothing feasible is lower in {counted(steps, 'iteration')}"
    return ("passed", detail + f"; {found.lower:,} lower broke a limit" * bool(found.lower)), found


def _costs(plan: Plan, descent: Descent, polished: Plan | None) -> _Verdict:
    ours = f"the plan has J = {rounded(plan.cost.total, 7)}"
    for name, other in (("the descent", descent.plan), ("IPOPT from the descent", polished)):
        if other and not other.faults and other.cost.total < _below(plan.cost.total):
            return "failed", f"{ours}, but {name} reached a feasible {rounded(other.cost.total, 7)}"
    broken = ", breaking a limit" * bool(descent.plan.faults)
    return "passed", f"{ours} and the descent {rounded(descent.plan.cost.total, 7)}{broken}"


def _below(cost: float) -> float:
    """Return what a cost must be under to count as lower than this one."""
    return cost * (1 - _SAME_COST) - 1e-9
