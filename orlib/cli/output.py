"""Prints results to standard output, and notes and progress to standard error."""

from __future__ import annotations

import json
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

import orlib
from orlib.errors import printable
from orlib.model.day import Day
from orlib.present.results import blocks_of
from orlib.present.terminal import show
from orlib.shown import Shown


def note(*texts: str) -> None:
    """Print each text on a line of standard error."""
    for text in texts:
        print(printable(text), file=sys.stderr)


def print_json(*lines: Mapping[str, Any]) -> None:
    """Print each JSON object on one line."""
    for line in lines:
        print(json.dumps(line, default=str, allow_nan=False), flush=True)


def print_result(result: Shown, args: Namespace, risk: Shown | None = None) -> None:
    """Print a result and its risk, if any, as JSON with `--json` and otherwise as text."""
    if args.json:
        print_json(result.to_dict() | ({"risk": risk.to_dict()} if risk else {}))
    else:
        show([*blocks_of(result), *(blocks_of(risk) if risk else ())])


def solve_with_progress(day: Day, stop: threading.Event, args: Namespace) -> orlib.Solution:
    """Solve a day as the flags ask. A terminal shows the progress on one line meanwhile."""
    limit = {} if args.time_limit is None else {"time_limit": args.time_limit}
    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as line:

        def progress(so_far: object) -> None:
            line.update(Text(f"{day.title}: {so_far}"), refresh=True)

        return orlib.solve(day, keep_order=args.keep_order, progress=progress, stop=stop, **limit)


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """Give an event that the first Ctrl-C sets. A second Ctrl-C interrupts as usual."""
    stop = threading.Event()

    def interrupted(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop.set()

    before = signal.signal(signal.SIGINT, interrupted)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
