"""`nlpmiom propagate`: the initial orbit with no burns, as an ephemeris."""

import argparse
import math
import sys
from pathlib import Path

from nlpmiom.cli.outputs import add_files_argument, write_outputs
from nlpmiom.cli.status import BAD_INPUT, DONE, complain
from nlpmiom.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments to its parser."""
    parser.add_argument("problem", metavar="PROBLEM", help="a problem file, .toml or .json")
    add_files_argument(parser, "write .oem or .csv; may be repeated (default: print the CSV)")
    parser.add_argument(
        "--duration",
        type=float,
        metavar="SECONDS",
        help="the span (default: the problem's horizon)",
    )
    parser.add_argument(
        "--step",
        type=float,
        metavar="SECONDS",
        help="the time between states (default: fine enough to interpolate, 60 in low orbit)",
    )


def run(args: argparse.Namespace) -> int:
    """Run the command, and return its exit status."""
    from nlpmiom.api import load
    from nlpmiom.api.coasting import coasted, model_warnings, span_of, when
    from nlpmiom.files.disk import check_output, write_atomically
    from nlpmiom.quantities import printable
    from nlpmiom.reports.ccsds import coast_oem_text
    from nlpmiom.reports.ephemeris import EXTENSIONS, even_times_s, states_csv

    if args.step is not None and not 0 < args.step < math.inf:
        raise InputError(f"must be a number above 0, not {args.step:g}", "--step")
    extensions = [check_output(path, EXTENSIONS) for path in args.output]
    problem = load(args.problem)
    read, end_s, warnings = span_of(problem, args.duration)
    if ".oem" in extensions and read.epoch is None:
        raise InputError("is required to write an OEM, whose times are UTC", "epoch")
    path = coasted(read, 0.0, end_s)
    times_s = even_times_s(path, end_s, args.step)
    states = path.states(times_s)
    alone = read.model_copy(update={"target": read.initial, "relay": ()})
    warnings += model_warnings(problem, alone, end_s, timed=read.epoch is not None)

    def save(name: str) -> None:
        if Path(name).suffix.lower() == ".oem":
            write_atomically(name, coast_oem_text(read, times_s, states, warnings))
        else:
            write_atomically(name, states_csv(read, times_s, states))

    def show() -> None:
        for warning in warnings:
            complain(f"warning: {printable(warning)}")
        if args.output:
            print(f"{len(times_s)} states, up to {when(read, end_s)}")
        else:
            sys.stdout.write(states_csv(read, times_s, states))

    return DONE if write_outputs(show, save, args.output) else BAD_INPUT
