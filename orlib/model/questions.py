"""What somebody has to answer before a view of a day can be trusted.

`orlib.view` stops at these questions. The live board goes on, and asks them beside the day. Only
the cases that wait in the view are asked about, so a gap in another day's rows stops nothing.
"""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import product

import polars as pl

from orlib.errors import Fault, listed, printable, quoted
from orlib.model.case import Case
from orlib.model.caselist import CaseList
from orlib.model.clock import DAY, clock, duration, time_of_day
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.names import folded, is_a_slip_for

MOST_WORDS = 20
"""The most classes or statuses that one question asks about."""
UNTIMED = "blank for an elective", "Give its planned start, or mark it as an emergency."
_NO_LENGTH = (
    "no length, and no other case of its procedure or specialty has one",
    "Give its expected minutes, or set minutes under [durations] in the hospital file.",
)
_SURELY_BEFORE = 2 * 60
"""A case may come overdue, but a deadline this many minutes before its arrival is a slip."""


def open_questions(day: Day, cases: CaseList) -> list[Fault]:
    """Return a fault for each question on a view of one of the days of `cases`."""
    waiting = [op.case for op in day.waiting if not op.case.cancelled or day.now is not None]
    faults = [*misspelt_names(day.hospital, cases, waiting), *_rooms_alike(day, waiting)]
    if day.at == "hindsight":
        return faults
    gaps = list(gaps_in(waiting))
    for case in day.cases:
        is_untimed = case.planned_start is None and case.actual_start is None
        if is_untimed and not (case.emergency or case.add_on or case.cancelled):
            gaps.append(Fault(*UNTIMED, column="planned_start", value=case.id, code="no start"))
    return faults + [replace(f, row=cases.origin.rows.get((day.date, f.value))) for f in gaps]


def missing_arrivals(day: Day) -> Iterator[Fault]:
    """Yield a fault for each waiting emergency that has no arrival to count its deadline from.

    A view can do without the answer, so only the board asks.
    """
    for case in (op.case for op in day.waiting if day.now is not None):
        if case.allowed_wait is not None:
            problem = f"due within {duration(case.allowed_wait)} of an arrival that is not known"
            yield Fault(problem, column="arrival", value=case.id, code="no arrival")


def gaps_in(waiting: list[Case]) -> Iterator[Fault]:
    """Yield a fault, whose value is the case, for each unclear deadline or length."""
    remedy = table_to_fill_in(case.urgency for case in waiting if case.urgency)
    for case in waiting:
        if case.urgency is not None:
            problem = f"orlib does not know how soon the class {quoted(case.urgency)} has to start"
            yield Fault(problem, remedy, None, "urgency", case.id, code="unknown class")
        if case.is_length_assumed:
            yield Fault(*_NO_LENGTH, column="expected_duration", value=case.id, code="no length")
        due, since = case.deadline, case.arrival
        if due is not None and since is not None and (fault := early_deadline(due, since)):
            yield replace(fault, value=case.id)


def early_deadline(due: int, since: int) -> Fault | None:
    """Return a fault if a deadline is so long before a case was known that it must be a slip."""
    if due >= since - _SURELY_BEFORE:
        return None
    return Fault(
        f"{time_of_day(due)} was already long past at {time_of_day(since)}",
        f"Write it on the 24-hour clock, such as {clock(due % DAY + DAY // 2)}, or "
        f"{clock(due % DAY + DAY)} for the next day. If it is overdue, write {clock(since)}.",
        column="deadline",
        code="early deadline",
    )


def table_to_fill_in(classes: Iterable[str]) -> str:
    """Return a sentence that asks for these classes under `[urgency]`, with keys to paste."""
    keys = ", ".join(f"{toml_key(text)} = ..." for text in sorted(set(classes))[:MOST_WORDS])
    where = "under [urgency] in the hospital file"
    return f'Give each class its minutes, or "elective", {where}: {keys}'


def toml_key(text: str) -> str:
    """Return a user's text as a key that can be pasted into a hospital file."""
    return printable(json.dumps(text, ensure_ascii=False))


def misspelt_names(hospital: Hospital, cases: CaseList, among: Iterable[Case]) -> Iterator[Fault]:
    """Yield a fault for each name in the settings that nearly matches a name in `among`.

    A name that the whole list has anywhere is spelt rightly.
    """
    among = list(among) if hospital.surgeons or hospital.instruments else []
    surgeons = [name for case in among for name in case.surgeons]
    sets = [case.instrument_set for case in among if case.instrument_set]
    yield from _slips("surgeons", hospital.surgeons, cases.in_minutes["surgeon"], surgeons)
    yield from _slips("instruments", hospital.instruments, cases.in_minutes["instrument_set"], sets)


def _slips(table: str, ours: Collection[str], cells: pl.Series, used: list[str]) -> Iterator[Fault]:
    """Yield a fault for each of a table's names that no cell has, if a `used` name is near it."""
    texts = cells.drop_nulls().unique().to_list() if ours else []
    in_the_list = {folded(name) for text in texts for name in (text, *text.split(";"))}
    strangers = [name for name in dict.fromkeys(used) if folded(name) not in map(folded, ours)]
    for name, other in product(ours, strangers):
        if folded(name) not in in_the_list and is_a_slip_for(name, other):
            problem = f"{quoted(name)} is not in the list, which has {quoted(other)}"
            otherwise = f"If not, add {toml_key(other)} under [{table}] too."
            remedy = f"If they are the same, spell it one way. {otherwise}"
            yield Fault(problem, remedy, column=table, code="similar name")


def _rooms_alike(day: Day, waiting: list[Case]) -> Iterator[Fault]:
    """Yield a fault for the day's names that may mean one room, such as `OR 1` and `01`."""
    spellings: dict[str, list[str]] = {}
    for name in day.rooms:
        bare = re.sub(r"^(room|or|ot|ok|theatre|theater|saal)?0*(?=\d)", "", folded(name))
        spellings.setdefault(bare, []).append(name)
    in_use = {case.listed_room for case in waiting}
    for names in spellings.values():
        is_settled = all(name in day.hospital.rooms for name in names)
        has_two_sites = len({day.rooms[name].site for name in names} - {""}) > 1
        if len(names) > 1 and in_use & {*names} and not (is_settled or has_two_sites):
            yield Fault(
                f"{listed(map(quoted, names))} may be one room",
                "If so, spell it one way. If not, list each under [rooms] in the hospital file.",
                column="room",
                code="similar name",
            )
