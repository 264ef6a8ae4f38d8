"""How a command and its flags are declared, and the flags that the commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any, NamedTuple

from orlib.studies.replays.policies import POLICIES, SET_TIMES

Flags = Callable[[argparse._ActionsContainer], object]
"""A function that adds one or more flags to a parser."""
Run = Callable[[argparse.Namespace], bool | None]
"""A function that carries out a command, and returns true if the exit status is to be 1."""


class Command(NamedTuple):
    """A command, which is named after the function that carries it out."""

    run: Run
    does: str
    flags: Flags


def command(does: str, *flags: Flags) -> Callable[[Run], Command]:
    """Return a decorator that makes a function a command, with `does` as its help."""
    return lambda run: Command(run, does, group(*flags))


def flag(names: str, value: str, about: str, **options: Any) -> Flags:
    """Return an argument that takes a value. The `options` are those of argparse."""
    return lambda parser: parser.add_argument(*names.split(), metavar=value, help=about, **options)


def repeatable(name: str, value: str, about: str, **options: Any) -> Flags:
    """Return a flag whose values are collected in a list."""
    return flag(name, value, f"{about}; repeatable", action="append", default=[], **options)


def switch(names: str, about: str, action: str = "store_true", **options: Any) -> Flags:
    """Return a flag that takes no value."""
    return lambda parser: parser.add_argument(*names.split(), action=action, help=about, **options)


def group(*flags: Flags, title: str = "", only_one: bool = False) -> Flags:
    """Return some flags together. The help lists them under their `title`, if they have one."""

    def add(parser: argparse._ActionsContainer) -> None:
        parser = parser.add_argument_group(title) if title else parser
        parser = parser.add_mutually_exclusive_group() if only_one else parser
        for add_flags in flags:
            add_flags(parser)

    return add


def output(about: str, *, required: bool = False) -> Flags:
    """Return `-o`, with `about` as its help, and `--force`."""
    force = switch("--force", "replace a hospital file, or any file that orlib did not write")
    return group(flag("-o --output", "FILE", about, required=required), force)


def time_limit(default: float | None) -> Flags:
    """Return `--time-limit`. With no default, the command chooses one."""
    about = "the limit for each search" + (f" (default {default:g})" if default else "")
    return flag("--time-limit", "SECONDS", about, type=float, default=default)


def _pair(text: str) -> tuple[str, str]:
    """Split `NAME=VALUE` into the name, in lower case, and the value."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name.strip().casefold(), value


_SETTINGS = group(
    flag("--hospital", "FILE", "the hospital's settings, in TOML"),
    flag("--step", "MINUTES", "the spacing of the starts that a search tries"),
    repeatable("--priority", "NAME=VALUE", "a stakeholder's priority", type=_pair),
    title="settings",
)
_READING = group(
    repeatable("--column", "NAME=HEADER", "a column's header in your file", type=_pair),
    flag("--sheet", "NAME", "the Excel sheet to read"),
    flag("--encoding", "NAME", "the code page of a text file that is not Unicode"),
    switch("--skip-bad-rows", "skip unreadable rows, and list them"),
    group(
        switch("--day-first", "read 03/04 as 3 April", default=None),
        switch("--month-first", "read 03/04 as 4 March", "store_false", dest="day_first"),
        only_one=True,
    ),
    title="reading the case list",
)
_CASES = "the case list, in one or more files: CSV, Excel or Parquet"
_CASES_OR_SAMPLE = flag("cases", "CASES", f"{_CASES} (default: the synthetic sample)", nargs="?")
INPUT = group(flag("cases", "CASES", _CASES), _SETTINGS, _READING)
INPUT_OR_SAMPLE = group(_CASES_OR_SAMPLE, _SETTINGS, _READING)

DATE = flag("--date", "YYYY-MM-DD", "a day, a range such as 2026-03-02..2026-03-13, or all")
AT = flag("--at", "HH:MM", "a clock time, or plan, or hindsight")
VIEW = group(DATE, AT, switch("--known-ends", "use running cases' actual ends, as the paper does"))
JSON = switch("--json", "print one JSON object per line")
SEED = flag("--seed", "SEED", "the random seed (default 0)", type=int, default=0)
KEEP_ORDER = switch("--keep-order", "keep each room's order")
MANY_DAYS = group(
    flag("--jobs", "JOBS", "how many days to run at once (default: one per core)", type=int),
    flag("--folder", "FOLDER", "keep finished days here, and resume from them"),
)
_WHEN = f"when the timed policies act (default {','.join(SET_TIMES)})"
_GO_AHEAD = "cases that were really cancelled go ahead, unless the policy cancels them"
REPLAYING = group(
    repeatable("--policy", "NAME", ", ".join(POLICIES), dest="policies"),
    flag("--times", "HH:MM,HH:MM", _WHEN, type=lambda text: text.split(",")),
    switch("--leave-cancelling", _GO_AHEAD),
    title="replaying",
)
