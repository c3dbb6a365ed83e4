"""Loosen drawn problems, solve each one cold, and see that no plan gets dearer.

usage: loosening.py FIRST-LAST [SEED ...] [--summary] [--out FOLDER] [--jobs J]

An odd seed draws a problem with one station behind a high mask, and an even one a problem of
generate.py. Its plan's own contacts are booked, then a few more, and apart from that the problem
gets a tolerance, a higher cap or a lower mask. Each is solved with the default options.

A plan is compared with every other that is known to be a plan of its problem. It fails if it is
more than 0.5% dearer than one of those, if there is none, or if its bound is above one of them.
Results are kept in FOLDER/results.jsonl, as by dependability.py. It needs Linux or macOS.
"""

import argparse
import json
import math
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Lock

import numpy as np
from dependability import ROUNDING, read_records, seed_range
from generate import generate
from generator import loosen
from generator.one_station import draw_one_station
from isolated import Crash, Hang, isolated

import nlpmiom

CLOSE = 0.005
LOOSER = (loosen.tolerance, loosen.cap, loosen.mask)
# Whose plans are plans of each problem too. Those of the other problems are all of these.
HOLDS = {
    "drawn": ("own contacts", "more contacts"),
    "own contacts": ("drawn",),
    "more contacts": ("drawn", "own contacts"),
}


def solved(problem):
    """Return a problem's plan or None, and a record of the solve."""
    began, plan = time.process_time(), None
    try:
        plan = nlpmiom.solve(problem, jobs=1)
        record = {"cost": plan.cost.total, "bound": plan.lower_bound and plan.lower_bound.cost}
    except nlpmiom.NoPlanError as error:
        record = {"cost": math.inf, "remark": str(error)}
    return plan, record | {"seconds": time.process_time() - began}


def trial(seed, folder=None):
    """Return by name the records of a seed's problems, which are saved in any folder."""
    rng, records = np.random.default_rng([seed, 1618]), {}

    def solve(name, problem):
        if folder:
            nlpmiom.save(problem, folder / f"{seed}-{name.replace(' ', '-')}.toml")
        plan, records[name] = solved(problem)
        return plan

    drawn = draw_one_station(rng, seed) if seed % 2 else generate(seed // 2).problem
    if (plan := solve("drawn", drawn)) and (booked := loosen.own_contacts(plan)):
        solve("own contacts", booked)
        if more := loosen.more_contacts(rng, booked, drawn):
            solve("more contacts", more)
    for k in rng.permutation(len(LOOSER)) if plan else ():
        if looser := LOOSER[k](rng, drawn):
            solve(LOOSER[k].__name__, looser)
            break
    return records


def faults(records):
    """Yield a sentence for each plan that is too dear, and each bound that is too high."""
    for name, record in records.items():
        others = [other for other in HOLDS.get(name, HOLDS) if other in records]
        rival = min(others, key=lambda other: records[other]["cost"], default=name)
        cost, least = record["cost"], records[rival]["cost"]
        if math.isinf(cost) > math.isinf(least):
            yield f"{name} has no plan, and {rival} has one"
        elif cost > least * (1 + CLOSE):
            yield f"{name} is {cost / least - 1:.2%} dearer than {rival}"
        if (record.get("bound") or 0.0) > least * (1 + ROUNDING):
            yield f"the bound of {name} is {record['bound'] / least - 1:.3%} above {rival}"


def seed_faults(result):
    return [result["failure"]] if "failure" in result else list(faults(result["records"]))


def summary(results):
    """Yield the lines that sum up some seeds' results."""
    solves = [pair for result in results for pair in result.get("records", {}).items()]
    yield f"{len(results)} seeds, {len(solves)} solves: {dict(Counter(name for name, _ in solves))}"
    unplanned = sum(name == "drawn" and math.isinf(record["cost"]) for name, record in solves)
    seconds = [record["seconds"] for _, record in solves]
    yield f"drawn problems with no plan: {unplanned}"
    yield f"seconds: median {statistics.median(seconds):.1f}, longest {max(seconds):.0f}"
    if gaps := [1 - r["bound"] / r["cost"] for _, r in solves if r.get("bound")]:
        yield f"lower bounds: {len(gaps)}, a median {statistics.median(gaps):.2%} under the cost"
    failed = {result["seed"]: found for result in results if (found := seed_faults(result))}
    yield f"seeds with a fault: {len(failed)}"
    yield from (f"  {seed}: {'; '.join(found)}" for seed, found in failed.items())


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("seeds", nargs="+", type=seed_range, help="such as 7, or 100-199")
    parser.add_argument("--summary", action="store_true", help="solve nothing")
    parser.add_argument("--out", type=Path, default=Path("build/loosening"), metavar="FOLDER")
    parser.add_argument("--jobs", type=int, default=1, help="seeds at once")
    parser.add_argument("--limit", type=float, default=600, help="seconds for one seed")
    args = parser.parse_args()
    seeds = list(dict.fromkeys(seed for some in args.seeds for seed in some))
    args.out.mkdir(parents=True, exist_ok=True)
    path, writing = args.out / "results.jsonl", Lock()
    done = read_records(path)

    def work(seed):
        result = {"seed": seed, "run": "default"}
        try:
            result["records"] = isolated(args.limit, trial, seed, args.out)
        except (Crash, Hang) as error:
            result["failure"] = str(error)
        with writing, path.open("a") as file:
            file.write("\n" + json.dumps(result))
            print(f"{seed}: {'; '.join(seed_faults(result)) or 'holds'}", flush=True)

    with ThreadPoolExecutor(args.jobs) as pool:
        list(pool.map(work, [s for s in seeds if not args.summary and (s, "default") not in done]))
    done = read_records(path)
    print(*summary([done[s, "default"] for s in seeds if (s, "default") in done]), sep="\n")


if __name__ == "__main__":
    main()
