"""Parses the command line, and turns what happens into an exit status."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

import orlib
from orlib.cli import days, schedules, serve, uncertainty
from orlib.errors import InputError

_INTERRUPTED = 130
_PIPE_CLOSED = 141


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="orlib",
        description="Reschedule operating rooms during the day, and see who pays.",
        epilog="Exit status: 0 done; 1 the schedule breaks a rule; 2 bad input or usage.",
    )
    top.add_argument("--version", action="version", version=f"orlib {orlib.__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (serve, uncertainty, schedules, days):
        module.add_commands(commands)
    return top


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    top = parser()
    args, rest = top.parse_known_args(arguments)
    # Further case lists are left over, and so is an optional CASES that comes after a flag.
    files = [word for word in (args.cases, *rest) if word is not None and not word.startswith("-")]
    if len(files) > 1 and args.run in (serve.lab, serve.workshop):
        top.error("the workbench takes one case list")
    if not (rest := [word for word in rest if word.startswith("-")]):
        args.cases = files if len(files) > 1 else next(iter(files), args.cases)
    if rest:
        top.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A Windows console cannot show every name.
            stream.reconfigure(errors="backslashreplace")
    args = _parse(arguments)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except InputError as error:
        print(f"orlib: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python would complain once more when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    return status
