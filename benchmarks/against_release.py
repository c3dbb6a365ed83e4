"""The time and the cost of a whole `nlpmiom solve`, in this checkout and in an earlier commit.

usage: against_release.py [PATTERN ...] [--commit c5e61af] [--rounds 3] [--jobs 1]

The problems are that commit's own files: its flight problems, and apart from those the ones with
turning stations or a relay, each once. Both versions solve the same file with their default
options, by turns and with the same interpreter and libraries.
Each runs from a fresh copy whose byte-code is compiled, after one solve that is not
timed. A time is the median of the rounds, of the processor and on the clock, start-up included.

A default may have changed between the versions. So the earlier plan's burns are replayed in the
problem as this checkout reads it, and a problem counts only if they are feasible there at the same
cost. It needs git, and Linux or macOS.
"""

import argparse
import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import nlpmiom
from nlpmiom.model.results.plan import initial_vector
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan

ROOT = Path(__file__).parents[1]
SAME_COST = 1e-6


class Run(NamedTuple):
    processor_s: float
    clock_s: float
    cost: float


def prepare(folder, commit):
    """Return compiled copies of the commit and of this checkout's package."""
    old, new = folder / "old", folder / "new"
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old, filter="data")
    shutil.copytree(ROOT / "nlpmiom", new / "nlpmiom", ignore=shutil.ignore_patterns("__pycache__"))
    for tree in (old, new):
        subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "nlpmiom"], check=True)
    return old, new


def station_problems(tree):
    """Return the tree's problem files with turning stations or a relay, but for duplicates."""
    found = {}
    for folder in ("nlpmiom/files/templates", "problems", "benchmarks/problems"):
        for path in sorted((tree / folder).glob("*.toml")):
            problem = nlpmiom.load(path)
            if problem.relay or resolve(problem).turning_stations:
                body = problem.body.name, problem.body.gravity == "j2"
                tables = problem.to_dict() | {"name": None, "body": body}
                found.setdefault(json.dumps(tables, sort_keys=True, default=str), path)
    return list(found.values())


def solve(tree, problem, jobs):
    """Solve with the package in this tree, which `python -m` finds first, and save there."""
    plan = tree / "plan.json"
    words = [sys.executable, "-m", "nlpmiom", "solve", problem, "-o", plan, "--jobs", str(jobs)]
    environment = os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}
    began = time.perf_counter()
    child = subprocess.Popen(
        words, cwd=tree, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    clock_s, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"the {tree.name} version ended with status {child.returncode} on {problem.name}")
    cost = json.loads(plan.read_text())["cost"]["total"]
    return Run(usage.ru_utime + usage.ru_stime, clock_s, cost)


def difference(old, new):
    """Return why the two trees' last plans are not of the same problem, or None if they are."""
    theirs, ours = (nlpmiom.load_plan(tree / "plan.json") for tree in (old, new))
    flown = make_plan(resolve(ours.problem), initial_vector(theirs), theirs.burns, "external")
    if abs(flown.cost.total / theirs.cost.total - 1) > SAME_COST:
        return f"the old plan now costs {flown.cost.total:.7g}"
    return next(iter(flown.faults), None)


def compare(trees, problem, rounds, jobs):
    """Return the median run of each tree. They take turns to go first."""
    runs = {tree: [] for tree in trees}
    for k in range(rounds):
        for tree in trees[:: (-1) ** k]:
            runs[tree].append(solve(tree, problem, jobs))
    return [Run(*map(statistics.median, zip(*runs[tree], strict=True))) for tree in trees]


def report(trees, problems, rounds, jobs):
    """Print a line for each problem, and then their median."""
    rows = []
    for problem in problems:
        old, new = compare(trees, problem, rounds, jobs)
        if cause := difference(*trees):
            print(f"{problem.stem:26} is left out, as it is not the same problem: {cause}")
            continue
        row = old.processor_s / new.processor_s, old.clock_s / new.clock_s, new.cost / old.cost
        print(
            f"{problem.stem:26} processor {old.processor_s:5.2f} to {new.processor_s:5.2f} s, "
            f"{row[0]:4.2f} times | clock {old.clock_s:5.2f} to {new.clock_s:5.2f} s, "
            f"{row[1]:4.2f} times | cost {new.cost:.7g}, {row[2] - 1:+.3%}",
            flush=True,
        )
        rows.append(row)
    if rows:
        processor, clock, costs = zip(*rows, strict=True)
        print(
            f"median of {len(rows)}: {statistics.median(processor):.2f} times as fast in processor "
            f"time, and {statistics.median(clock):.2f} times on the clock"
        )
        print(f"largest cost excess: {max(costs) - 1:+.3%}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--commit", default="c5e61af")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1, help="for each solve")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trees = prepare(Path(folder), args.commit)
        stations = station_problems(trees[0])
        compare(trees, stations[0], 1, args.jobs)
        for group in (sorted(trees[0].glob("benchmarks/flight_problems/*.toml")), stations):
            chosen = [
                path for path in group if any(Path(path.stem).match(x) for x in args.patterns)
            ]
            report(trees, chosen, args.rounds, args.jobs)


if __name__ == "__main__":
    main()
