"""`nlpmiom passes`."""

import argparse
import json

from nlpmiom.cli.outputs import add_files_argument, write_outputs
from nlpmiom.cli.status import BAD_INPUT, DONE, complain
from nlpmiom.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument("problem", metavar="PROBLEM", help="a problem file, .toml or .json")
    parser.add_argument("--json", action="store_true", help="print a JSON list, not the table")
    add_files_argument(parser, "write a .csv that contacts_file can read; may be repeated")
    parser.add_argument(
        "--duration",
        type=float,
        metavar="SECONDS",
        help="the span (default: the problem's horizon)",
    )


def run(args: argparse.Namespace) -> int:
    """Run the command, and return its exit status."""
    from nlpmiom import api
    from nlpmiom.api.arguments import with_files_read
    from nlpmiom.cli.printing import print_windows
    from nlpmiom.files.disk import check_output, write_atomically
    from nlpmiom.quantities import printable

    for path in args.output:
        check_output(path, [".csv"])
    problem = api.load(args.problem)
    epoch = with_files_read(problem)[0].epoch if args.output else None
    if args.output and epoch is None:
        raise InputError("is required to write contacts, whose times are UTC", "epoch")
    windows = api.passes(problem, duration_s=args.duration)

    def show() -> None:
        for warning in windows.warnings:
            complain(f"warning: {printable(warning)}")
        if args.json:
            print(json.dumps([window.model_dump(mode="json") for window in windows], indent=2))
        else:
            print_windows(windows)

    def save(path: str) -> None:
        from nlpmiom.reports.contacts import contacts_csv

        assert epoch
        write_atomically(path, contacts_csv(epoch, windows))

    return DONE if write_outputs(show, save, args.output) else BAD_INPUT
