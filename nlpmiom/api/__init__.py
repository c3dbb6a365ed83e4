"""The functions that users call. Each loads what it needs when it is first used."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from nlpmiom.api.arguments import Arguments, expect, with_files_read
from nlpmiom.api.coasting import model_warnings, resolve_aloft, span_of, when
from nlpmiom.dynamics.propagation import coast_while_aloft
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.errors import InputError
from nlpmiom.files.disk import PathLike, write_atomically
from nlpmiom.files.documents import read_plan, read_problem
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.checks import Verification
from nlpmiom.model.results.explanation import Explanation
from nlpmiom.model.results.passes import Passes
from nlpmiom.model.results.plan import Plan
from nlpmiom.progress import progress_bar
from nlpmiom.resolved import resolve


def load(path: PathLike) -> Problem:
    """Read a problem file.

    Args:
        path: A TOML or JSON file. The orbit files that it names are found relative to it.

    Raises:
        InputError: If the file, or an orbit file that it names, cannot be used.
    """
    return read_problem(path)


def load_plan(path: PathLike) -> Plan:
    """Read a plan file of this or any earlier release. It is not flown: `verify` does that.

    Args:
        path: A JSON file that `save` or `nlpmiom solve` wrote.

    Raises:
        InputError: If the file cannot be used.
    """
    return read_plan(path)


def save(item: Plan | Problem, path: PathLike) -> None:
    """Write a plan or a problem, in the format that the path's extension names.

    Args:
        item: The plan or the problem.
        path: For a problem, a .toml or .json file. For a plan, a .json, .csv, .opm, .oem, .html,
            .png, .svg or .pdf file, or a .contacts.csv file of the contacts to book. An old file
            is replaced only once the new one is whole.
    """
    from nlpmiom.reports.saving import save_plan, save_problem

    if isinstance(item, Problem):
        save_problem(item, path)
    else:
        save_plan(expect(Plan, item, "item"), path, explain)


def solve(
    problem: Problem,
    *,
    solver: str = "ipopt",
    options: Mapping[str, object] | None = None,
    seed: int = 0,
    effort: float | None = None,
    gap: float | None = None,
    jobs: int = 1,
    time_limit_s: float | None = None,
    start: Plan | None = None,
    progress: bool = False,
) -> Plan:
    """Search for the cheapest plan, and return the best found once a replay has confirmed it.

    At the time limit or on Ctrl-C the best plan so far is returned, with `stopped` set.

    Args:
        problem: The transfer to plan.
        solver: "ipopt", which is the default. With "uno" or "sqp", IPOPT picks the schedule and
            that solver solves its NLP afresh. "paper" runs the paper's descent, whose plan lists
            in `faults` any limit that it breaks.
        options: Options for that solver. By default there are none.
        seed: The seed of the search. The same seed gives the same plan. The default is 0.
        effort: How long to search, as a multiple of the usual length. The default is 1, but with a
            `start` it is to search only near that plan, unless nothing feasible is there. 0 solves
            the start alone. From 1 upward, more effort never gives a dearer plan.
        gap: The search ends once no plan could be cheaper by more than this share, to first order.
            The default is 0.001 with turning stations. Otherwise it is to end early only on
            reaching a proved bound. With 0 the search is made in full.
        jobs: How many processes to use, which does not change the plan. The default is 1.
        time_limit_s: When to end the search. By default there is no limit.
        start: A plan to search from. By default the search needs none.
        progress: Whether to show a progress bar on standard error. The default is not to.

    Raises:
        InputError: If the problem or an argument cannot be used.
        NoPlanError: If no feasible plan is found. The message says what is in the way.
    """
    checked = Arguments(
        solver=solver, seed=seed, effort=effort, gap=gap, jobs=jobs, time_limit_s=time_limit_s
    )
    if start is not None:
        expect(Plan, start, "start")
    elif checked.effort == 0:
        raise InputError("can be 0 only with a plan to start from", "effort")
    read, warnings = with_files_read(problem)
    resolved = resolve_aloft(read)
    if solver == "paper":
        from nlpmiom.paper.solver import solve_paper

        plan = solve_paper(resolved, options or {}, start, checked.time_limit_s)
    else:
        from nlpmiom.solvers.planner import Planner
        from nlpmiom.solvers.search.clock import Clock

        given, clock = tuple((options or {}).items()), Clock(checked.time_limit_s)
        with progress_bar("Searching", progress) as report:
            planner = Planner(
                (), checked.seed, checked.effort, checked.jobs, clock, report, checked.gap
            )
            if solver == "ipopt":
                plan = replace(planner, options=given).plan(resolved, start)
            else:
                from nlpmiom.exporters.schedule import solved_by

                plan = solved_by(solver, given, planner, resolved, start)
    if start:
        from nlpmiom.verification.advice.handover import handover_warnings

        warnings = [*warnings, *handover_warnings(start, plan)]
    return _finished(plan, problem, read, warnings)


def verify(
    plan: Plan,
    *,
    problem: Problem | None = None,
    monte_carlo: int = 0,
    seed: int = 0,
    progress: bool = False,
) -> Verification:
    """Fly a plan numerically, and check every limit and every figure that it states.

    Args:
        plan: The plan to verify.
        problem: A problem with a fresh orbit. The burns that follow its epoch are then flown from
            that orbit at their UTC, under its forces and engine, and checked against its limits and
            its target. By default the plan is flown under its own problem.
        monte_carlo: How many nonlinear runs with simulated navigation to add. They need the
            problem's `navigation`. The default is 0.
        seed: The seed of those runs. The default is 0.
        progress: Whether to show their progress on standard error. The default is not to.

    Returns:
        Every check with its margin. The result is true if all of them hold.
    """
    from nlpmiom.verification.verify import verify_plan

    checked = Arguments(seed=seed, monte_carlo=monte_carlo)
    expect(Plan, plan, "plan")
    verification = verify_plan(plan) if problem is None else _verify_remaining(plan, problem)
    if not checked.monte_carlo or (problem and not verification.outlook):
        return verification
    plan = verification.outlook.plan if verification.outlook else plan
    from nlpmiom.verification.monte_carlo import run_monte_carlo

    with progress_bar("Monte Carlo", progress) as report:
        runs = run_monte_carlo(plan, checked.monte_carlo, checked.seed, report)
    return replace(verification, monte_carlo=runs)


def explain(plan: Plan) -> Explanation:
    """Find what the windows cost, by solving again without them, and whether another burn helps.

    Args:
        plan: The plan to explain.
    """
    from nlpmiom.solvers.replan import explain_plan

    return explain_plan(expect(Plan, plan, "plan"))


def passes(problem: Problem, *, duration_s: float | None = None) -> Passes:
    """List every observer's windows on the initial orbit, in order of rise.

    Args:
        problem: A problem with at least one observer. It needs no target.
        duration_s: The span from time zero. The default is the problem's horizon, or one revolution
            if it has none.

    Returns:
        A list of `Window`, whose attribute `warnings` says if the model is too poor for the span.
    """
    from nlpmiom.verification.advice.network import network_warnings
    from nlpmiom.visibility.windows import all_windows

    read, end_s, warnings = span_of(problem, duration_s)
    resolved = resolve(read)
    if not resolved.observers:
        raise InputError("the problem has no station, relay or sector", "station")
    arc = coast_while_aloft(resolved.forces, resolved.initial_state, 0.0, end_s)
    if arc.times_s[-1] < end_s:
        end_s = float(arc.times_s[-1])
        warnings.append(f"the orbit decays, so the list ends {when(read, end_s)}")
    path = Trajectory(resolved.forces, [arc])
    windows = all_windows(resolved.observers, read.epoch, path, end_s)
    warnings += network_warnings(resolved, path)
    return Passes(windows, warnings + model_warnings(problem, read, end_s))


def init(template: str = "leo-raise", path: PathLike | None = None) -> Path:
    """Write a commented problem file to start from, and return its path.

    Args:
        template: "leo-raise", which is the default, "gto-to-geo", "rendezvous", "mars-relay",
            "deorbit", "altitude-band", "phasing", "longitude-move", "sun-synchronous",
            "lunar-orbiter", "hohmann" or "paper".
        path: Where to write it. The default is the template's name with .toml added. A file that
            is already there is never replaced.
    """
    from nlpmiom.files.templates import template_text

    text, target = template_text(template), Path(path or f"{template}.toml")
    if target.exists():
        raise InputError("is already there; give another name or remove it", str(target))
    write_atomically(target, text)
    return target


def _verify_remaining(plan: Plan, problem: Problem) -> Verification:
    from nlpmiom.verification.outlook import verify_remaining

    read, warnings = with_files_read(problem)
    result = verify_remaining(plan, read)
    if result.outlook is None:
        return result
    read = read.model_copy(update={"target": result.outlook.plan.problem.target})
    outcome = _finished(result.outlook.plan, problem, read, warnings, result.outlook.burns_past)
    return replace(result, outlook=replace(result.outlook, plan=outcome))


def _finished(
    plan: Plan, given: Problem, read: Problem, warnings: list[str], past: int = 0
) -> Plan:
    """Add what is worked out only for a plan that is returned, and the warnings of its files."""
    from nlpmiom.verification.advice.network import plan_network_warnings
    from nlpmiom.verification.advice.survival import with_window_shifts

    plan = with_window_shifts(plan, past)
    if plan.burns:
        warnings = [*warnings, *model_warnings(given, read, plan.burns[-1].time_s)]
    warnings = [*warnings, *plan_network_warnings(plan), *plan.warnings]
    return plan.model_copy(update={"warnings": tuple(warnings)})
