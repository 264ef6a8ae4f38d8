"""Parses the command line, and turns what happens into an exit status."""

from __future__ import annotations

import argparse
import glob
import io
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress

from orlib.cli import serve
from orlib.cli.flags import parser
from orlib.cli.output import anonymised
from orlib.errors import InputError
from orlib.files.disk import is_disk_full
from orlib.model.names import natural

_BAD_INPUT, _FAILED, _INTERRUPTED, _PIPE_CLOSED = 2, 3, 130, 141
"""Exit statuses. A command itself gives 0, or 1 if its schedule breaks a rule."""


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Parse the arguments. `cases` becomes a list if several files are named."""
    top = parser()
    args, rest = top.parse_known_args(arguments)
    # argparse leaves further case lists in `rest`, and also an optional CASES that follows a flag.
    files = _files([w for w in (args.cases, *rest) if w is not None and not w.startswith("-")])
    if "workspaces" in args:
        args.workspaces = _files(args.workspaces)
    if len(files) > 1 and args.run in (serve.lab, serve.workshop):
        top.error("the workbench takes one case list")
    if unknown_flags := [word for word in rest if word.startswith("-")]:
        top.error(f"unrecognized arguments: {' '.join(unknown_flags)}")
    args.cases = files if len(files) > 1 else next(iter(files), args.cases)
    return args


def _files(words: Sequence[str]) -> list[str]:
    """Return the files that some words name. The shells of Windows leave `*` and `?` to us."""
    files = []
    for word in words:
        # A bracket is part of a name, as it is on Windows.
        pattern = os.path.expanduser(word).replace("[", "[[]")  # noqa: PTH111
        is_a_pattern = {"*", "?"} & {*word} and not os.path.exists(word)  # noqa: PTH110
        matches = glob.glob(pattern) if is_a_pattern else []  # noqa: PTH207
        files += sorted(matches, key=natural) or [word]
    return files


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would redirect in a code page.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    args = argparse.Namespace(anonymise=False)
    try:
        try:
            args = _parse(arguments)
            return 1 if args.run(args) else 0
        finally:
            sys.stdout.flush()
    except InputError as error:
        message = error.for_a_terminal
        return _failed(_BAD_INPUT, anonymised(message, args) if args.anonymise else message)
    except KeyboardInterrupt:
        return _failed(_INTERRUPTED, "Stopped by Ctrl-C.")
    except BrokenPipeError:
        return _failed(_PIPE_CLOSED, "The output was cut short, because its reader has closed.")
    except SystemExit:
        raise
    except BaseException as error:  # A panic in polars is not an `Exception`.
        if isinstance(error, OSError) and is_disk_full(error):
            return _failed(_FAILED, "The disk is full. Free some space, and run the command again.")
        details = traceback.format_exception(error)
        if args.anonymise:  # The exception's message may quote the list.
            details = [*traceback.format_tb(error.__traceback__), f"{type(error).__name__}\n"]
        message = "This failure was not expected. Please report it, but leave out any patient data."
        return _failed(_FAILED, message, "".join(details))


def _failed(status: int, message: str, details: str = "") -> int:
    """Print a message, even if an output stream is broken, and return the exit status."""
    with suppress(OSError):
        print(f"{details}orlib: {message}", file=sys.stderr)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would try again at exit, complain, and change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status
