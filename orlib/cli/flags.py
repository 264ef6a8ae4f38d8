"""The whole command line: every flag, and the commands that take each."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

import orlib
from orlib.cli import many_days, one_day, serve
from orlib.studies.replays.policies import POLICIES, SET_TIMES
from orlib.studies.study import STUDIES

Flags = Callable[[argparse._ActionsContainer], object]
"""A function that adds one or more flags to a parser."""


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


SETTINGS = group(
    flag("--hospital", "FILE", "the hospital's settings, in TOML"),
    flag("--step", "MINUTES", "the spacing of the starts that a search tries"),
    repeatable("--priority", "NAME=VALUE", "a stakeholder's priority", type=_pair),
    title="settings",
)
READING = group(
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
CASES = "the case list, in one or more files: CSV, Excel or Parquet"
CASES_OR_SAMPLE = flag("cases", "CASES", f"{CASES} (default: the synthetic sample)", nargs="?")
INPUT = group(flag("cases", "CASES", CASES), SETTINGS, READING)
INPUT_OR_SAMPLE = group(CASES_OR_SAMPLE, SETTINGS, READING)

DATE = flag("--date", "YYYY-MM-DD", "a day, a range such as 2026-03-02..2026-03-13, or all")
AT = flag("--at", "HH:MM", "a clock time, or plan, or hindsight")
VIEW = group(DATE, AT, switch("--known-ends", "use running cases' actual ends, as the paper does"))
JSON = switch("--json", "print one JSON object per line")
SEED = flag("--seed", "SEED", "the random seed (default 0)", type=int, default=0)
KEEP_ORDER = switch("--keep-order", "keep each room's order")
PORT = flag("--port", "PORT", "the port (default: any free one)", type=int, default=0)
SERVING = group(INPUT_OR_SAMPLE, PORT, switch("--no-browser", "only print the address"))

# The flags of the commands on one day.
ADVISED = output("write the list with the changes made: .csv, .xlsx or .parquet")
WHICH_CASE = "a waiting case, or a new one's name (default: every emergency with no room)"
NEW_CASE = group(
    flag("--minutes", "MINUTES", "its expected length", dest="expected_duration"),
    flag("--deadline", "HH:MM", "its latest start"),
    flag("--site", "NAME", "try only this site's rooms"),
    flag("--specialty", "NAME", "try only rooms that take this specialty"),
    flag("--surgeon", "NAME", "who operates"),
    flag("--instrument-set", "NAME", "the set that it needs"),
    switch("--xray", "it needs a radiologist", default=None),
    title="a new emergency, or with --at plan a new elective",
)
PLACED = output("write the list with the case in its best place")
PLACING = group(flag("--case", "CASE", WHICH_CASE), NEW_CASE, VIEW, PLACED, INPUT, JSON)
RISK = group(
    switch("--risk", "simulate the rest of the day under each schedule"),
    flag("--runs", "RUNS", "how many simulations (default: as many as the board shows)", type=int),
    SEED,
    title="risk",
)
SCORING = group(INPUT, VIEW, JSON, RISK)
WRITING = group(
    output("write the best schedule as a case list: .csv, .xlsx or .parquet"),
    switch("--anyway", "write it even if it plays out worse than leaving the day alone"),
)
FOR_A_ROOM = group(
    flag("--room", "ROOM", "a room, or all", required=True),
    flag("--count", "COUNT", "how many options (default 3)", type=int, default=3),
    switch("--certain", "use the paper's method, which takes every length as certain"),
)

# The flags of the commands on many days.
JOBS = flag("--jobs", "JOBS", "how many days to run at once (default: one per core)", type=int)
FOLDER = flag("--folder", "FOLDER", "keep finished days here, and resume from them")
WHEN = f"when the timed policies act (default {','.join(SET_TIMES)})"
GO_AHEAD = "cases that were really cancelled go ahead, unless the policy cancels them"
REPLAYING = group(
    repeatable("--policy", "NAME", ", ".join(POLICIES), dest="policies"),
    flag("--times", "HH:MM,HH:MM", WHEN, type=lambda text: text.split(",")),
    switch("--leave-cancelling", GO_AHEAD),
    title="replaying",
)
PAST_DAYS = group(REPLAYING, DATE, time_limit(2), group(JOBS, FOLDER, title="many days"))
HIDING = "replace the names of cases, staff, scenarios and files, in all output"
NAMES = group(
    switch("--anonymise --anonymize", HIDING),
    switch("--names", "over many days, show the names of staff and the text that people typed"),
    only_one=True,
)
COVER = "the share of days that the staffing study's teams should cover (default 90)"
MANY_DAYS = group(
    JOBS,
    FOLDER,
    flag("--cluster", "ADDRESS", "a Dask scheduler to send the days to"),
    flag("--between", "NAME", "the two stakeholders of the tradeoffs frontier", nargs=2),
    flag("--by", "HEADER", "a column to group the key figures by"),
    flag("--until", "DATE", "the last day that the forecasts study fits on"),
    flag("--scenarios", "FILE", "the what-if study's scenarios, in TOML"),
    flag("--cover", "PER_CENT", COVER, type=float),
    title="many days",
)
STUDYING = group(NAMES, time_limit(None), MANY_DAYS, REPLAYING)
STUDY = flag("name", "NAME", ", ".join(STUDIES), choices=STUDIES)
FOUND = output("a report (.html), or the settings found (.toml)")
WHAT_TO_STUDY = group(STUDY, INPUT_OR_SAMPLE, FOUND, DATE, AT, JSON)
ADDED = "with --date all, a study to add to the key figures"
WHAT_TO_REPORT = group(
    output("the HTML file to write", required=True),
    VIEW,
    flag("--room", "ROOM", "report this room's options, not the department's optimum"),
    KEEP_ORDER,
    repeatable("--study", "NAME", ADDED, choices=STUDIES),
)
SAVED = "the workspaces that were saved during the pilot"
WORKSPACES = flag("--workspaces", "FILE", SAVED, nargs="+", required=True)
PILOT = group(INPUT, WORKSPACES, output("a report (.html)"), JSON, NAMES, DATE)
FITTED = output("the TOML file to write", required=True)


def parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    top = argparse.ArgumentParser(
        prog="orlib",
        description="Reschedule operating rooms during the day, and see who pays.",
        epilog="The exit status is 0 when done, 1 if the schedule breaks a rule, 2 for bad input, "
        "and 3 for any other failure.",
    )
    top.add_argument("--version", action="version", version=f"orlib {orlib.__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # What is read of the flags that only some commands have.
    top.set_defaults(anonymise=False, names=False, by=None, anyway=False, known_ends=False)

    def add(run: Callable[[argparse.Namespace], bool | None], does: str, *flags: Flags) -> None:
        """Add the command that is named after `run`, which returns true for exit status 1."""
        # Abbreviations would become promises: a later flag could make one ambiguous.
        command = commands.add_parser(run.__name__, help=does, description=does, allow_abbrev=False)
        command.set_defaults(run=run)
        group(*flags)(command)

    add(serve.lab, "open the workbench in JupyterLab", SERVING)
    add(serve.workshop, "serve the workbench without code", SERVING)
    add(one_day.advise, "recommend changes that improve the day", VIEW, ADVISED, SEED, INPUT, JSON)
    add(one_day.forecast, "say how a day will likely go", VIEW, SEED, INPUT, JSON)
    add(one_day.place, "rank the places for an emergency or an elective", PLACING)
    add(many_days.replay, "play past days again under a policy", PAST_DAYS, SEED, INPUT, JSON)
    add(one_day.check, "score the standing schedule", SCORING)
    add(one_day.options, "find a room's best schedules", FOR_A_ROOM, SCORING, WRITING)
    add(
        one_day.solve, "find the department's optimum", KEEP_ORDER, time_limit(30), SCORING, WRITING
    )
    add(many_days.report, "write a report as one HTML file", INPUT, WHAT_TO_REPORT, STUDYING)
    add(many_days.study, "run a study over many days", WHAT_TO_STUDY, STUDYING)
    add(many_days.pilot, "show what became of a pilot's advice", PILOT)
    add(many_days.init, "write a hospital file fitted to a list", INPUT, FITTED, DATE)
    return top
