"""`nlpmiom sweep`: solve a problem over a grid of values."""

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nlpmiom.cli.outputs import add_files_argument, write_outputs
from nlpmiom.cli.status import BAD_INPUT, DONE, INTERRUPTED, complain
from nlpmiom.errors import InputError, NoPlanError

if TYPE_CHECKING:
    from nlpmiom.model.results.plan import Plan

_MOST_PRINTED = 200  # when the table also goes to a file
_MOST_REASONS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help="a problem file (.toml or .json)")
    add(
        "--vary",
        action="extend",
        nargs="+",
        required=True,
        metavar="KEY=VALUES",
        help="a key of the problem file and a list (cost.uncertainty=0,2,10), a range of so many "
        "values (station.Berlin.min_elevation_deg=5..25/9) or of whole numbers "
        "(limits.max_burns=2..6); several keys make a grid",
    )
    add_files_argument(
        parser, "write the table (.csv, .json) or the figure (.png, .svg, .pdf); may be repeated"
    )
    add("--figure", choices=("curve", "map", "pareto"), help="default: the one that suits the keys")
    add("--json", action="store_true", help="print the table, with every plan, as JSON")
    add("--full", action="store_true", help="search every point in full; slower and safer")
    add("--effort", type=float, default=1.0, help="of each full search (default 1)")
    add("--seed", type=int, default=0, help="of the search (default 0)")
    add("--jobs", type=int, metavar="N", help="processes to use (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    add(
        "--checkpoint",
        metavar="FILE",
        help="save each solve here, and keep the file (default: a file beside the first output, "
        "removed at the end); the same command resumes from it",
    )


def run(args: argparse.Namespace) -> int:
    """Run the command, and return its exit status."""
    from nlpmiom.api import load
    from nlpmiom.files.disk import check_output
    from nlpmiom.studies.sweeps.results import EXTENSIONS
    from nlpmiom.studies.sweeps.sweep import sweep

    problem, vary = load(args.problem), _vary(args.vary)
    extensions = {check_output(path, EXTENSIONS) for path in args.output}
    for path in args.output:
        if Path(path).resolve() in {
            Path(p).resolve() for p in (args.problem, args.checkpoint) if p
        }:
            raise InputError("is also the problem or the checkpoint; name another file", path)
    if args.figure == "map" and len(vary) < 2:
        raise InputError("a map needs two keys to vary", "--figure")
    try:
        study = sweep(
            problem,
            vary,
            seed=args.seed,
            effort=args.effort,
            full=args.full,
            jobs=args.jobs,
            scheduler=args.scheduler,
            checkpoint=args.checkpoint or (Path(args.output[0]).parent if args.output else Path()),
            progress=sys.stderr.isatty(),
        )
    except KeyboardInterrupt:
        complain("interrupted; the same command goes on from here")
        return INTERRUPTED

    def show() -> None:
        if args.json:
            print(json.dumps(study.to_dict()))
        else:
            _print_rows(study.rows, len(vary), bool(extensions & {".csv", ".json"}))

    _print_warnings(study.plan(row) for row in range(len(study.rows)))
    if not write_outputs(show, lambda path: study.save(path, args.figure), args.output):
        complain("the checkpoint is kept, so the same command will not solve again")
        return BAD_INPUT
    if study.checkpoint and not args.checkpoint:
        study.checkpoint.unlink(missing_ok=True)
    if not any(row["status"] == "ok" for row in study.rows):
        raise NoPlanError("no feasible plan found at any point of the sweep")
    return DONE


def _print_warnings(plans: Iterable["Plan | None"]) -> None:
    """Print each kind of warning once, with the first row that has it."""
    from nlpmiom.quantities import printable

    kinds: dict[str, list[tuple[int, str]]] = {}
    for row, plan in enumerate(plans, 1):
        for warning in plan.warnings if plan else ():
            kind = re.sub(r"burns?(?: \d+,?| and(?= \d))+|[\d.]+", "", warning)
            kinds.setdefault(kind, []).append((row, warning))
    for (row, warning), *others in kinds.values():
        rows = len({other for other, _ in others} - {row})
        complain(f"warning: row {row}{f' and {rows} more' * bool(rows)}: {printable(warning)}")


def _vary(words: list[str]) -> dict[str, str]:
    vary = {}
    for word in words:
        key, equals, values = word.rpartition("=")
        if not (equals and key):
            cause = f"must be KEY=VALUES, as in cost.uncertainty=0,2,10, not {word[:60]!r}"
            raise InputError(cause, "--vary")
        if key in vary:
            raise InputError(f"{key[:60]!r} is given twice", "--vary")
        vary[key] = values
    return vary


def _print_rows(rows: list[dict[str, Any]], keys: int, saved: bool) -> None:
    from nlpmiom.cli.printing import print_prose, print_table
    from nlpmiom.quantities import counted, printable
    from nlpmiom.reports.text.tables import numbering, sweep_columns

    if len(rows) <= _MOST_PRINTED or not saved:
        print_table(sweep_columns(rows, keys), numbering("row", len(rows)))
        print()
    reasons = Counter(row["message"] for row in rows if row["status"] != "ok")
    print(f"Plans found at {len(rows) - reasons.total():,} of {counted(len(rows), 'point')}.")
    for reason, count in reasons.most_common(_MOST_REASONS):
        first = next(k for k, row in enumerate(rows, 1) if row["message"] == reason)
        more = f" and {count - 1} more" if count > 1 else ""
        print_prose(printable(f"row {first}{more}: {reason}"), "  - ", "    ")
    if len(reasons) > _MOST_REASONS:
        print("  - other reasons are in the .csv or .json table")
