"""`nlpmiom verify`: fly a plan numerically and show each margin."""

import argparse
import json
import sys

from nlpmiom.cli.status import CHECK_FAILED, DONE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument("plan", metavar="PLAN", help="a plan file (.json)")
    parser.add_argument(
        "--problem",
        metavar="PROBLEM",
        help="a problem file with a fresh orbit: fly the burns that follow its epoch at their UTC, "
        "under its forces and engine, and check them against its limits and target",
    )
    parser.add_argument(
        "--monte-carlo",
        type=int,
        default=0,
        metavar="N",
        help="also fly N runs with random errors, simulated measurements and a filter, and show "
        "them beside the linear prediction; the problem needs a [navigation] table",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the Monte Carlo runs (default 0)")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> int:
    """Run the command, and return its exit status."""
    from nlpmiom.api import load, load_plan, verify
    from nlpmiom.cli.margins import print_verification

    plan = load_plan(args.plan)
    problem = None if args.problem is None else load(args.problem)
    result = verify(
        plan,
        problem=problem,
        monte_carlo=args.monte_carlo,
        seed=args.seed,
        progress=sys.stderr.isatty(),
    )
    if args.json:
        print(json.dumps(result.to_dict(), indent=2))
    else:
        print_verification(result, plan)
    return DONE if result else CHECK_FAILED
