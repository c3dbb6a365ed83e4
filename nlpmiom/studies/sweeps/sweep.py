"""Trade studies: one problem solved over a grid of values."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real

from nlpmiom import __version__
from nlpmiom.errors import InputError
from nlpmiom.files.disk import PathLike
from nlpmiom.files.reading import read_named_files
from nlpmiom.model.problem import Problem, stated_keys
from nlpmiom.model.table import shown
from nlpmiom.progress import Report, progress_bar
from nlpmiom.studies.sweeps.attempt import Outcome, Task
from nlpmiom.studies.sweeps.campaign import Campaign, Try
from nlpmiom.studies.sweeps.grid import Grid
from nlpmiom.studies.sweeps.journal import Journal
from nlpmiom.studies.sweeps.results import Sweep
from nlpmiom.studies.sweeps.workers import Workers, cluster, cores

_MOST_IN_FLIGHT = 5000  # tasks handed to the workers at once, which bounds the memory they take


def sweep(
    problem: Problem,
    vary: Mapping[str, object],
    *,
    seed: int = 0,
    effort: float = 1.0,
    full: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Sweep:
    """Solve a problem at every combination of some keys' values.

    A few points get a full search, and the others start from plans already found. The result
    is the same on any number of cores or workers.

    Args:
        problem: The problem whose keys are varied.
        vary: The values of each key of the problem file, such as "cost.uncertainty" or
            "station[Berlin].min_elevation_deg". They are a sequence, or text such as "0,2,10"
            or "0..10/21".
        seed: The seed of every search, 0 by default.
        effort: The length of each full search, as for `solve`. The default is 1.
        full: Whether every point gets a full search. By default only a few do.
        jobs: How many processes to use, by default one for each core. Inside a daemon process,
            such as a `multiprocessing.Pool` worker, only that process is used.
        scheduler: The address of a Dask scheduler to use instead of `jobs`. By default, none.
        checkpoint: A file, or a folder for one, to which each solve is added as it ends. The
            same call then resumes from it. By default nothing is kept.
        progress: Whether to show a progress bar on standard error. By default none is shown.

    Returns:
        A row and a plan for each point. A point with no plan has a row that says why.

    Raises:
        InputError: If an argument, a key or a value cannot be used, or the workers are lost.
    """
    _check_arguments(problem, seed, effort, jobs, scheduler)
    grid, search = Grid(problem, vary), (int(seed), float(effort))
    # Files are read first, so that a checkpoint does not outlive a change in one.
    with_orbits, _ = read_named_files(problem)
    identity = (__version__, with_orbits.to_dict(), [*grid.axes.items()], search)
    with cluster(scheduler) if scheduler else cores(jobs, grid.size) as workers:
        journal = Journal(checkpoint, _digest(json.dumps(identity, default=str)))
        with progress_bar("sweep", progress) as report:
            outcomes = Campaign(grid, _Rounds(grid, *search, workers, journal, report)).solve(full)
    if all(outcome.status == "invalid" for outcome in outcomes):
        if journal.path:
            journal.path.unlink(missing_ok=True)
        raise InputError(outcomes[0].message)
    return Sweep(grid, outcomes, journal.path)


def _check_arguments(
    problem: object, seed: object, effort: object, jobs: object, scheduler: object
) -> None:
    if not isinstance(problem, Problem):
        raise InputError("must be a Problem; read a file with nlpmiom.load", "problem")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"must be a whole number, 0 or more, not {shown(seed)}", "seed")
    if not (isinstance(effort, Real) and 0 < float(effort) <= 1000):
        raise InputError(f"must be above 0 and at most 1000, not {shown(effort)}", "effort")
    if jobs is not None and not (isinstance(jobs, Integral) and int(jobs) >= 1):
        raise InputError(f"must be a whole number, 1 or more, not {shown(jobs)}", "jobs")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("must be the address of a Dask scheduler, tcp://HOST:PORT", "scheduler")
    if scheduler and jobs:
        raise InputError("cannot be given with a scheduler, whose workers are all used", "jobs")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass
class _Rounds:
    """Turns a round of tries into outcomes: from the checkpoint, or else from the workers."""

    grid: Grid
    seed: int
    effort: float
    workers: Workers
    journal: Journal
    report: Report
    visited: set[int] = field(default_factory=set)

    def __call__(self, tries: list[Try], stage: str) -> list[Outcome]:
        names = [f"{p} {depth} {_digest(s.plan or '')[:16] if s else ''}" for p, depth, s in tries]
        wanted = dict(zip(names, tries, strict=True))
        done: dict[str, Outcome] = {}

        def show() -> None:
            points = f"{len(self.visited)} of {self.grid.size} points"
            status = f"{points}; {stage}, {len(done)} of {len(wanted)}"
            self.report(0.9 * len(self.visited) / self.grid.size, status)

        def note(name: str, outcome: Outcome) -> None:
            done[name] = outcome
            self.visited.add(wanted[name].point)
            show()

        def receive(name: str, outcome: Outcome) -> None:
            self.journal.add(name, outcome)
            note(name, outcome)

        show()
        for first in range(0, len(names), _MOST_IN_FLIGHT):
            tasks = []
            for name in names[first : first + _MOST_IN_FLIGHT]:
                try:
                    if name in self.journal.earlier:
                        note(name, self.journal.earlier[name])
                    else:
                        tasks.append(self._task(name, wanted[name]))
                except InputError as error:
                    note(name, Outcome("invalid", str(error)))
            if tasks:
                self.workers(tasks, receive)
        return [done[name] for name in names]

    def _task(self, name: str, wanted: Try) -> Task:
        # Files are read here, as a cluster's workers may not have them.
        problem, warnings = read_named_files(self.grid.problem(wanted.point))
        effort = {"full": self.effort, "short": None, "local": 0.0}[wanted.depth]
        start = wanted.start.plan if wanted.start else None
        text = json.dumps(stated_keys(problem))
        return Task(name, text, warnings, start, effort, self.seed)
