"""The flags that the commands share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING

from orlib.policies.built_in import POLICIES, SET_TIMES

Parser = argparse.ArgumentParser
if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[Parser]
else:
    Commands = object


def command(
    commands: Commands, name: str, does: str, run: Callable[[argparse.Namespace], int]
) -> Parser:
    # Abbreviations would become promises: a later flag could make one ambiguous.
    parser = commands.add_parser(name, help=does, description=does, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name.strip().casefold(), value


def add_input(parser: Parser, *, or_sample: bool = False) -> None:
    about = "the case list, in one or more files: CSV, Excel or Parquet" + (
        "; else the synthetic sample" if or_sample else ""
    )
    parser.add_argument("cases", metavar="CASES", nargs="?" if or_sample else None, help=about)
    add = parser.add_argument_group("settings").add_argument
    add("--hospital", metavar="FILE", help="the hospital's settings, in TOML")
    add("--step", metavar="MINUTES", help="the grid of starts that a search may pick")
    repeats = {"type": _pair, "action": "append", "default": []}
    add("--priority", metavar="NAME=VALUE", help="a stakeholder's priority; repeats", **repeats)  # type: ignore[arg-type]

    reader = parser.add_argument_group("help for the reader")
    add = reader.add_argument
    add("--column", metavar="NAME=HEADER", help="which header is a column; repeats", **repeats)  # type: ignore[arg-type]
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="a text file's code page, such as cp1250")
    add("--skip-bad-rows", action="store_true", help="go on without them, and say which")
    add = reader.add_mutually_exclusive_group().add_argument
    add("--day-first", action="store_true", default=None, help="03/04 is 3 April")
    add("--month-first", action="store_false", dest="day_first", help="03/04 is 4 March")


def add_date(parser: Parser) -> None:
    about = "a day, a range such as 2026-03-02..2026-03-13, or all"
    parser.add_argument("--date", metavar="YYYY-MM-DD", help=about)


def add_view(
    parser: Parser, known_ends: str = "running cases end at their actual end, as in the paper"
) -> None:
    add_date(parser)
    parser.add_argument("--at", metavar="HH:MM", help="a clock time, or plan, or hindsight")
    parser.add_argument("--known-ends", action="store_true", help=known_ends)


def add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def add_output(parser: Parser, about: str, *, required: bool = False) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", required=required, help=about)


def add_time_limit(parser: Parser, default: float | None = 30) -> None:
    about = "for each search" + (f" (default {default:g})" if default else "")
    parser.add_argument("--time-limit", metavar="SECONDS", type=float, default=default, help=about)


def add_policies(parser: Parser) -> None:
    add = parser.add_argument_group("replaying").add_argument
    about = f"{', '.join(POLICIES)}; repeats"
    add("--policy", dest="policies", action="append", default=[], metavar="NAME", help=about)
    about = f"the policies' set times (default {','.join(SET_TIMES)})"
    add("--times", type=lambda text: text.split(","), metavar="HH:MM,HH:MM", help=about)
    about = "cases that were really cancelled go ahead, unless the policy cancels them"
    add("--leave-cancelling", action="store_true", help=about)


def add_many_days(parser: Parser) -> Callable[..., object]:
    """Gives the way to add more flags to the group."""
    add = parser.add_argument_group("many days").add_argument
    add("--jobs", type=int, help="days side by side (default: one a core)")
    add("--folder", help="keep finished days here, and resume from them")
    return add
