"""The flags that the commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any, TypeAlias

from orlib.studies.replays.policies import POLICIES, SET_TIMES

Parser: TypeAlias = argparse.ArgumentParser
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


def command(
    commands: Commands, name: str, does: str, run: Callable[[argparse.Namespace], int]
) -> Parser:
    """Add a command and return its parser. `does` is its help, and `run` carries it out."""
    # Abbreviations would become promises: a later flag could make one ambiguous.
    parser = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser


def _pair(text: str) -> tuple[str, str]:
    """Split `NAME=VALUE` into the name, in lower case, and the value."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name.strip().casefold(), value


def add_input(parser: Parser, *, or_sample: bool = False) -> None:
    """Add the case list, and the flags for the settings and for reading the list.

    With `or_sample`, the case list may be left out, and the synthetic sample is then used.
    """
    about = "the case list, in one or more files: CSV, Excel or Parquet"
    if or_sample:
        about += " (default: the synthetic sample)"
    parser.add_argument("cases", metavar="CASES", nargs="?" if or_sample else None, help=about)
    add = parser.add_argument_group("settings").add_argument
    add("--hospital", metavar="FILE", help="the hospital's settings, in TOML")
    add("--step", metavar="MINUTES", help="the spacing of the starts that a search tries")
    repeats: dict[str, Any] = {"type": _pair, "action": "append", "default": []}
    add("--priority", metavar="NAME=VALUE", help="a stakeholder's priority; repeatable", **repeats)

    reader = parser.add_argument_group("reading the case list")
    add = reader.add_argument
    add(
        "--column",
        metavar="NAME=HEADER",
        help="a column's header in your file; repeatable",
        **repeats,
    )
    add("--sheet", metavar="NAME", help="the Excel sheet to read")
    add("--encoding", metavar="NAME", help="the code page of a text file that is not Unicode")
    add("--skip-bad-rows", action="store_true", help="skip unreadable rows, and list them")
    add = reader.add_mutually_exclusive_group().add_argument
    add("--day-first", action="store_true", default=None, help="read 03/04 as 3 April")
    add("--month-first", action="store_false", dest="day_first", help="read 03/04 as 4 March")


def add_date(parser: Parser) -> None:
    """Add `--date`."""
    about = "a day, a range such as 2026-03-02..2026-03-13, or all"
    parser.add_argument("--date", metavar="YYYY-MM-DD", help=about)


def add_view(parser: Parser) -> None:
    """Add `--date`, `--at` and `--known-ends`."""
    add_date(parser)
    parser.add_argument("--at", metavar="HH:MM", help="a clock time, or plan, or hindsight")
    about = "use running cases' actual ends, as the paper does"
    parser.add_argument("--known-ends", action="store_true", help=about)


def add_json(parser: Parser) -> None:
    """Add `--json`."""
    parser.add_argument("--json", action="store_true", help="print one JSON object per line")


def add_output(parser: Parser, about: str, *, required: bool = False) -> None:
    """Add `-o`, with `about` as its help, and `--force`."""
    parser.add_argument("-o", "--output", metavar="FILE", required=required, help=about)
    about = "replace a hospital file, or any file that orlib did not write"
    parser.add_argument("--force", action="store_true", help=about)


def add_time_limit(parser: Parser, default: float | None = 30) -> None:
    """Add `--time-limit`. With no default, the command chooses one."""
    about = "the limit for each search" + (f" (default {default:g})" if default else "")
    parser.add_argument("--time-limit", metavar="SECONDS", type=float, default=default, help=about)


def add_policies(parser: Parser) -> None:
    """Add the flags that choose the policies to replay, and how they are replayed."""
    add = parser.add_argument_group("replaying").add_argument
    about = f"{', '.join(POLICIES)}; repeatable"
    add("--policy", dest="policies", action="append", default=[], metavar="NAME", help=about)
    about = f"when the timed policies act (default {','.join(SET_TIMES)})"
    add("--times", type=lambda text: text.split(","), metavar="HH:MM,HH:MM", help=about)
    about = "cases that were really cancelled go ahead, unless the policy cancels them"
    add("--leave-cancelling", action="store_true", help=about)


def add_many_days(parser: Parser) -> Callable[..., object]:
    """Add `--jobs` and `--folder` in a group, and return the function that adds more to it."""
    add = parser.add_argument_group("many days").add_argument
    add("--jobs", type=int, help="how many days to run at once (default: one per core)")
    add("--folder", help="keep finished days here, and resume from them")
    return add
