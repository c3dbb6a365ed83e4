"""`nlpmiom crosscheck`: IPOPT beside the paper's algorithm."""

import argparse
import json
import sys
from typing import TYPE_CHECKING

from nlpmiom.cli.options import parse_options
from nlpmiom.cli.outputs import add_files_argument, write_outputs
from nlpmiom.cli.status import BAD_INPUT, CHECK_FAILED, DONE, complain

if TYPE_CHECKING:
    from nlpmiom.studies.crosscheck import CrossCheck

_CLAIMS = {
    "replay": "The plan passes the numerical replay",
    "impulses": "Algorithm 2 gives the plan's impulses and cost",
    "ipopt_from_descent": "IPOPT, from the descent's answer, ends no higher",
    "descent_from_plan": "The descent, from the plan, finds nothing feasible that is lower",
    "costs": "No feasible answer of the paper's method is below the plan",
}
_ROWS = {"plan": "the plan", "descent": "the descent", "polished": "IPOPT from it"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help="a problem file, .toml or .json")
    add("--plan", metavar="PLAN", help="check this plan of the problem instead of solving it")
    add("--json", action="store_true", help="print the result as JSON")
    add_files_argument(parser, "write the convergence plot: .png, .svg or .pdf; may be repeated")
    add("--seed", type=int, default=0, metavar="N", help="of the search (default 0)")
    add(
        "--option",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="for the descent, such as iterations=2000; may be repeated",
    )


def run(args: argparse.Namespace) -> int:
    """Run the command, and return its exit status."""
    from nlpmiom.api import load, load_plan
    from nlpmiom.files.disk import check_output
    from nlpmiom.reports.saving import FIGURE_EXTENSIONS, save_figure
    from nlpmiom.studies.crosscheck import crosscheck

    problem = load(args.problem)
    for path in args.output:
        check_output(path, FIGURE_EXTENSIONS)
    result = crosscheck(
        problem,
        plan=load_plan(args.plan) if args.plan else None,
        options=parse_options(args.option),
        seed=args.seed,
        progress=sys.stderr.isatty(),
    )
    descended = bool(result.history or result.history_from_plan)
    written = write_outputs(
        lambda: print(json.dumps(result.to_dict(), indent=2)) if args.json else _print(result),
        lambda path: save_figure(result.plot(), path),
        args.output if descended else (),
    )
    if args.output and not descended:
        complain("no plot was written, as no descent was run")
    if not result:
        return CHECK_FAILED
    return DONE if written else BAD_INPUT


def _print(result: "CrossCheck") -> None:
    from nlpmiom.cli.printing import print_prose, print_table
    from nlpmiom.quantities import printable, rounded
    from nlpmiom.reports.text.tables import Column, numbers, words

    if result.plan.problem.name:
        print_prose(printable(result.plan.problem.name))
        print()
    plans = {key: plan for key in _ROWS if (plan := getattr(result, key))}
    costs = [plan.cost for plan in plans.values()]
    columns = [
        Column("J", "", [rounded(cost.total, 7) for cost in costs]),
        numbers("sum", "km/s", [cost.effort_km_s for cost in costs], 5),
        numbers("largest", "km/s", [cost.max_impulse_km_s for cost in costs], 5),
        numbers("J_V", "rad", [cost.uncertainty_rad for cost in costs], 4),
        numbers("burns", "", [len(plan.burns) for plan in plans.values()], 0),
        numbers("found in", "s", [result.times_s.get(key) for key in plans], 2),
    ]
    print_table([columns], words("", [_ROWS[key] for key in plans]))
    print()
    for check in result.checks:
        status = check.status.upper() if check.status == "failed" else check.status
        print_prose(_CLAIMS[check.name], f"{status:9}", " " * 9)
        print_prose(printable(check.detail), " " * 11, " " * 11)
    statuses = [check.status for check in result.checks]
    counts = [f"{statuses.count(s)} {s}" for s in ("failed", "passed", "skipped") if s in statuses]
    print(f"\nThe cross-check {'passed' if result else 'FAILED'}: {', '.join(counts)}.")
