"""Prints results to standard output, and notes and progress to standard error."""

from __future__ import annotations

import json
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from orlib.errors import printable
from orlib.present.results import blocks_of
from orlib.present.terminal import show
from orlib.shown import Shown

_TAKES_NOTES: ContextVar[Callable[[str], None]] = ContextVar(
    "takes_notes", default=lambda text: print(printable(text), file=sys.stderr)
)


def note(*texts: str) -> None:
    """Print each text on a line of standard error."""
    for text in texts:
        _TAKES_NOTES.get()(text)


@contextmanager
def notes_to(take: Callable[[str], None]) -> Iterator[None]:
    """Give the notes to a function, and do not print them."""
    before = _TAKES_NOTES.set(take)
    try:
        yield
    finally:
        _TAKES_NOTES.reset(before)


def print_json(line: Mapping[str, Any]) -> None:
    """Print one JSON object on one line."""
    print(json.dumps(line, default=str, allow_nan=False), flush=True)


def print_result(result: Shown, args: Namespace, risk: Shown | None = None) -> None:
    """Print a result and its risk, if any, as JSON with `--json` and otherwise as text."""
    if args.json:
        print_json(result.to_dict() | ({"risk": risk.to_dict()} if risk else {}))
    else:
        show([*blocks_of(result), *(blocks_of(risk) if risk else ())])


@contextmanager
def progress_line(title: str) -> Iterator[Callable[[object], None]]:
    """Give a function that shows progress on one line, which it rewrites, in a terminal only."""
    width = 0

    def show(progress: object) -> None:
        nonlocal width
        if sys.stderr.isatty():
            line = f"{title}: {progress}"
            print(f"\r{line:<{width}}", end="", file=sys.stderr, flush=True)
            width = len(line)

    try:
        yield show
    finally:
        if width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)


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
