"""Solve generated problems, and count failures, plans above their ceiling, and near misses.

usage: dependability.py FIRST_SEED COUNT [--deep N] [--effort X] [--jobs J]

The first N problems are solved again with no gap, another seed and X times the effort (10).
"""

import argparse
import statistics
import time
from typing import NamedTuple

from generate import generate
from joblib import Parallel, delayed

import nlpmiom


class Outcome(NamedTuple):
    seed: int
    ceiling: float
    cost: float | None
    seconds: float
    deep_cost: float | None
    remark: str


def run(seed: int, effort: float) -> Outcome:
    witness, remark, cost = generate(seed), "", None
    problem, began = witness.problem, time.process_time()
    try:
        plan = nlpmiom.solve(problem)
        seconds, cost = time.process_time() - began, plan.cost.total
        remark = "" if nlpmiom.verify(plan) else "REJECTED"
    except nlpmiom.NoPlanError as error:
        seconds, remark = time.process_time() - began, str(error)
    except Exception as error:
        seconds, remark = time.process_time() - began, f"CRASH {error!r}"
    deep_cost = nlpmiom.solve(problem, effort=effort, gap=0, seed=1).cost.total if effort else None
    return Outcome(seed, witness.cost.total, cost, seconds, deep_cost, remark)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--deep", type=int, default=0)
    parser.add_argument("--effort", type=float, default=10)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    calls = (delayed(run)(args.first + k, args.effort * (k < args.deep)) for k in range(args.count))
    outcomes = []
    for outcome in Parallel(args.jobs, return_as="generator_unordered")(calls):
        print(*outcome, flush=True)
        outcomes.append(outcome)

    solved = [o for o in outcomes if o.cost is not None]
    above = [o.seed for o in solved if o.cost > o.ceiling * (1 + 1e-6)]
    compared = [o for o in outcomes if o.deep_cost is not None]
    short = {o.seed: (o.cost or float("inf")) / o.deep_cost - 1 for o in compared}
    short = {seed: f"{excess:.2%}" for seed, excess in short.items() if excess > 1e-3}
    seconds = [o.seconds for o in outcomes]
    print(f"plans: {len(solved)} of {len(outcomes)}; above the ceiling: {above}")
    print("crashed or rejected:", [o.seed for o in outcomes if o.remark[:5] in ("CRASH", "REJEC")])
    print(
        f"within 0.1% of the full search: {len(compared) - len(short)} of {len(compared)}",
        short,
    )
    luckier = [o.seed for o in compared if o.cost and o.deep_cost > o.cost * 1.001]
    print("where the full search ended over 0.1% higher:", luckier)
    print(f"seconds on one core: median {statistics.median(seconds):.1f}, most {max(seconds):.1f}")


if __name__ == "__main__":
    main()
