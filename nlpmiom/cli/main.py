"""The `nlpmiom` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from nlpmiom import __version__
from nlpmiom.errors import InputError, NoPlanError, VerificationError

DONE, CHECK_FAILED, BAD_INPUT, NO_PLAN, INTERRUPTED = 0, 1, 2, 3, 130

# Each is a module here with `add_arguments(parser)` and `run(args)`, loaded only when it is used.
COMMANDS = {
    "init": "write a commented problem file to start from",
    "solve": "find the cheapest plan",
    "verify": "fly a plan numerically and show each margin",
    "passes": "list the windows on the initial orbit",
    "crosscheck": "compare IPOPT with the paper's algorithm",
    "sweep": "solve over a grid of values: a trade study",
    "export": "write the NLP for another solver",
    "recover": "turn another solver's answer into a verified plan",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The matrices are tiny: BLAS threads only take time to start and cores from the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        args = _parser(words).parse_args(words)
        return int(args.run(args))
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except NoPlanError as error:
        return _fail(error, NO_PLAN)
    except VerificationError as error:
        return _fail(error, CHECK_FAILED)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # The reader has gone, as after `| head`; without this Python complains again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="nlpmiom",
        description="Plan orbit transfers whose every burn falls inside an observation window.",
        epilog="Exit status: 0 done, 1 a check failed, 2 bad input, 3 no feasible plan found, "
        "130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"nlpmiom {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f"nlpmiom.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _fail(message: object, status: int) -> int:
    print(f"nlpmiom: {message}", file=sys.stderr)
    return status
