"""Printing a result and writing its files, so that no output's failure costs another."""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nlpmiom.cli.status import BAD_INPUT, CHECK_FAILED, DONE, INTERRUPTED, complain
from nlpmiom.cli.streams import discard_stdout
from nlpmiom.errors import InputError

if TYPE_CHECKING:
    from nlpmiom.model.results.plan import Plan

# Every other output can be made again from the JSON. The report is slowest, as it solves again.
_ORDER = (".json", ".csv", ".opm", ".oem", ".png", ".svg", ".pdf", ".html")


def add_files_argument(parser: argparse.ArgumentParser, text: str) -> None:
    """Add `-o`, which may be repeated, with this help text."""
    parser.add_argument("-o", "--output", action="append", default=[], metavar="FILE", help=text)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--json` and `-o` to a command that ends in a plan."""
    parser.add_argument("--json", action="store_true", help="print the plan file, not the table")
    add_files_argument(
        parser,
        "write .json, .csv, .opm, .oem, .html, .png, .svg or .pdf, or .contacts.csv for the "
        "contacts to book; may be repeated",
    )


def write_outputs(
    show: Callable[[], object], save: Callable[[str], object], paths: Sequence[str]
) -> bool:
    """Save the JSON files, print with `show`, then save the rest. Return whether all succeeded.

    A failure gets one line on standard error, and the remaining outputs are still made.
    """

    def rank(path: str) -> int:
        extension = Path(path).suffix.lower()
        return _ORDER.index(extension) if extension in _ORDER else len(_ORDER)

    steps: list[tuple[str, Callable[[], object]]]
    steps = [(path, partial(save, path)) for path in sorted(paths, key=rank)]
    steps.insert(sum(rank(path) == 0 for path in paths), ("standard output", partial(_print, show)))
    succeeded = [_attempt(name, step) for name, step in steps]
    return all(succeeded)


def deliver(plan: "Plan", args: argparse.Namespace) -> int:
    """Print and save a plan, and return the exit status."""
    from nlpmiom.api import save
    from nlpmiom.cli.printing import print_plan
    from nlpmiom.files.documents import plan_json

    def show() -> None:
        if args.json:
            sys.stdout.write(plan_json(plan))
        else:
            print_plan(plan)

    written = write_outputs(show, partial(save, plan), args.output)
    if plan.stopped == "interrupted":
        return INTERRUPTED
    if not written:
        return BAD_INPUT
    return CHECK_FAILED if plan.faults else DONE


def _print(show: Callable[[], object]) -> None:
    try:
        show()
        sys.stdout.flush()
    except OSError as error:
        discard_stdout()
        if not isinstance(error, BrokenPipeError):  # a reader that has seen enough is no failure
            raise


def _attempt(name: str, step: Callable[[], object]) -> bool:
    from nlpmiom.quantities import printable

    try:
        step()
    except Exception as error:  # whatever it is, the other outputs hold the user's work
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        named = isinstance(error, InputError) and name in cause
        complain(printable(cause if named else f"{name}: was not written: {cause}"))
        return False
    return True
