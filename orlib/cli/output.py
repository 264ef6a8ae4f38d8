"""What a command prints: results, notes and progress, and with `--anonymise` no names."""

from __future__ import annotations

import json
import re
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

import orlib
from orlib.errors import printable
from orlib.files.disk import name_of
from orlib.model.day import Day
from orlib.present.results import blocks_of
from orlib.present.terminal import show
from orlib.shown import Shown
from orlib.studies.unnamed import without_quotes

_FILES = {
    "cases": "the case list",
    "hospital": "the hospital file",
    "scenarios": "the file of scenarios",
    "workspaces": "a workspace",
}
_NAMED_SETTING = re.compile(r"\b(surgeons|instruments)\..*?(?=: )")
_SEE_MORE = "To see the names and cells in this message, leave out --anonymise."


def note(*texts: str) -> None:
    """Print each text on a line of standard error."""
    for text in texts:
        print(printable(text), file=sys.stderr)


def print_json(*lines: Mapping[str, Any]) -> None:
    """Print each JSON object on one line."""
    for line in lines:
        print(json.dumps(line, default=str, allow_nan=False), flush=True)


def print_result(result: Shown, args: Namespace) -> None:
    """Print a result, as JSON with `--json` and otherwise as text. `--risk` adds its risk."""
    risk = None
    if isinstance(result, orlib.ScoredSchedule | orlib.Options) and args.risk:
        risk = orlib.risk(result, runs=args.runs, seed=args.seed)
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


def anonymised(message: str, args: Namespace) -> str:
    """Return an error's message without files' names, cells, or the names in the inputs."""
    text = _NAMED_SETTING.sub(r"\1", without_quotes(without_files(message, args)))
    if "unnamed" in args:  # The inputs have been read, so their names are known.
        text = args.unnamed.message(text)
    return message if text == message else f"{text.rstrip('.')}. {_SEE_MORE}"


def without_files(text: str, args: Namespace) -> str:
    """Return a message that says what each file is, since a file's name may name a person."""
    kinds: dict[str, str] = {}
    for flag, kind in _FILES.items():
        given = getattr(args, flag, None) or []
        for path in [given] if isinstance(given, str) else given:
            spellings = path, printable(path), str(Path(path).expanduser()), name_of(path)
            kinds |= dict.fromkeys(spellings, kind)
    for name in sorted(kinds, key=len, reverse=True):
        text = re.sub(rf'"?(?<!\w){re.escape(name)}(?!\w)"?', kinds[name], text)
    return text
