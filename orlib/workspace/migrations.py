"""Bringing a workspace of an earlier format up to date.

Format 1 wrote each decision into its case's row, and kept no copy of the hospital's list. The
decisions are read back from the log, so that they show as they did and outlast a newer list.

Format 2 gave a turn to every case of a reordered room, and a case that came later went in among
them by its start or its deadline. Such a case goes behind them in format 3, so it needs a turn too.
"""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.model.case import Case
from orlib.model.caselist import CaseList, dates_named
from orlib.model.clock import clock
from orlib.model.day import Day, Operation
from orlib.model.hospital import Hospital
from orlib.model.order import BY_ARRIVAL, BY_START, standing_order
from orlib.model.schedule import Queued, Schedule
from orlib.search.options import certain_options
from orlib.workspace.decisions import (
    Aspect,
    Decision,
    Edit,
    Entry,
    Order,
    Setting,
    Value,
    facts_behind,
)
from orlib.workspace.facts import FIRST, HospitalFacts, ListFacts, settings_for_reading
from orlib.workspace.scenario import MADE_BY_HAND, Question, Scenario
from orlib.workspace.settings import value_at
from orlib.workspace.snapshot import Work
from orlib.workspace.what_ifs import AskedWhatIf, Changes, policy_for


@dataclass(frozen=True)
class _Change:
    case: str
    room: str
    start: int | None


@dataclass(frozen=True)
class OldEntry:
    """A line of the log, as format 1 stored it."""

    when: str
    action: str
    cases: tuple[tuple[str, str], ...]
    total: float
    broken_rules: int
    announces: bool | None = None
    changes: tuple[_Change, ...] = ()
    before: tuple[_Change, ...] = ()
    emergencies: tuple[str, ...] = ()
    is_by_hand: bool = False
    chosen: tuple[str, ...] = ()


def work_of_format_1(old_log: Sequence[OldEntry], question: Question) -> Work:
    """Return the facts, decisions and view, from a file's log and the question that was in view."""
    cases, hospital = question.cases, question.hospital
    (list_key, hospital_key), log = _keys_after(old_log), _migrated(old_log, cases, hospital)
    listed = ListFacts(list_key, _as_listed(cases, log), settings_for_reading(hospital))
    settings = HospitalFacts(hospital_key, hospital, question.hospital_name)
    return Work(listed=listed, settings=settings, view=question.view, log=log)


def _keys_after(log: Sequence[OldEntry]) -> tuple[str, str]:
    """Return the keys of the list and of the hospital file that are in use after `log`.

    A key comes from counting the files opened, so it is the same in every autosaved state.
    """
    counts = Counter(entry.action for entry in log)
    lists, hospitals = counts["Opened a case list"], counts["Opened a hospital file"]
    return f"file {lists}" if lists else FIRST, f"file {hospitals}" if hospitals else FIRST


def _migrated(log: Sequence[OldEntry], cases: CaseList, hospital: Hospital) -> tuple[Entry, ...]:
    """Return an old log in today's format, with each decision rebuilt from the saved rows."""
    entries = []
    settings = hospital.to_dict()
    last_list, _ = _keys_after(log)
    for number, old in enumerate(log, 1):
        list_key, hospital_key = _keys_after(log[:number])
        day = re.match(r"\d{4}-\d\d-\d\d", old.when)
        date = dt.date.fromisoformat(day[0]) if day else None
        rows = {case.id: case for case in cases.on(date)} if list_key == last_list else {}
        named_rows = [rows[case] for case, _ in old.cases if case in rows]
        moved = (change.case for change in old.changes[:1] if old.is_by_hand)
        decision = Decision(
            list_key=list_key,
            hospital_key=hospital_key,
            date=date,
            now=next((row.cancelled_at for row in named_rows if row.cancelled), None),
            added=tuple(row for row in named_rows if _was_added(old, row)),
            edits=tuple(edit for row in named_rows for edit in _edits(old, date, row, log)),
            chosen=(*old.chosen, *moved),
            settings=tuple(_settings(old.action, settings)),
        )
        entry = Entry(old.when, old.action, old.cases, old.total, old.broken_rules, decision)
        entries.append(entry)
    return tuple(entries)


def _as_listed(cases: CaseList, log: Sequence[Entry]) -> CaseList:
    """Return the list without the typed-in emergencies and lengths, which the log now holds."""
    for decision in (entry.decision for entry in log):
        rows = {case.id: case for case in cases.on(decision.date)}
        listed = {name: row for name, row in rows.items() if row not in decision.added} or rows
        for edit in decision.edits:
            if edit.aspect == "length" and edit.case in listed:
                length = int(edit.facts["expected_duration"] or 1)
                listed = listed | {edit.case: replace(rows[edit.case], expected_duration=length)}
        if listed != rows:
            cases = cases.with_day(decision.date, listed.values())
    return cases


def on_the_list_of(before: Work, work: Work) -> Work:
    """Return some work with the list of the step before it, unless that changes what stands.

    Undo keeps the facts, so it could not take back a decision that is also written into them.
    """
    older = before.listed.cases

    def rebased(edit: Edit) -> Edit:
        row, old_row = (
            next((case for case in cases.on(edit.date) if case.id == edit.case), None)
            for cases in (work.listed.cases, older)
        )
        if row and old_row and edit.holds_on(row):
            facts = facts_behind(edit.aspect, old_row)
            return replace(edit, facts={name: facts[name] for name in edit.facts})
        return edit

    log = _with_each(work.log, "edits", rebased)
    tried = replace(work, listed=replace(work.listed, cases=older), log=log)
    is_same_list = before.listed.key == work.listed.key
    return tried if is_same_list and _what_counts(tried).equals(_what_counts(work)) else work


def _what_counts(work: Work) -> pl.DataFrame:
    # Format 1 recorded no earlier rooms, and did not log a start that was announced as planned.
    told = pl.coalesce("announced_start", "planned_start")
    return work.standing.cases.in_minutes.drop("moved_from").with_columns(told)


def on_the_settings_of(before: Work, work: Work) -> Work:
    """Return some work with the settings of the step before it, unless that changes what stands."""
    in_file, older = work.settings.hospital.to_dict(), before.settings.hospital.to_dict()

    def rebased(setting: Setting) -> Setting:
        holds = setting.in_file == (value_at(in_file, setting.path),)
        return replace(setting, in_file=(value_at(older, setting.path),)) if holds else setting

    tried = replace(work, settings=before.settings, log=_with_each(work.log, "settings", rebased))
    is_same = tried.standing.hospital == work.standing.hospital
    return tried if is_same and before.settings.key == work.settings.key else work


def _with_each(log: Sequence[Entry], part: str, change: Callable[[Any], Any]) -> tuple[Entry, ...]:
    """Return a log after changing each item in one part of its decisions, such as `edits`."""

    def changed(decision: Decision) -> Decision:
        items: Any = tuple(map(change, getattr(decision, part)))
        return replace(decision, **{part: items})

    return tuple(replace(entry, decision=changed(entry.decision)) for entry in log)


def _was_added(old: OldEntry, row: Case) -> bool:
    """Return whether a log entry added this row as a new emergency.

    An emergency that was placed counts as new if it arrived at the very time of the entry.
    """
    arrived = f"at {(row.arrival or 0) // 60:02d}:{(row.arrival or 0) % 60:02d}"
    is_placed = old.action.startswith("Placed") and row.emergency and old.when.endswith(arrived)
    return old.action == "Added emergency" or is_placed


def _edits(
    old: OldEntry, date: dt.date | None, row: Case, log: Sequence[OldEntry]
) -> Iterator[Edit]:
    """Yield the edits that an old log entry made to one row.

    Each has the value that the row ended up with, so that applying it changes nothing.
    """
    values: dict[Aspect, Value] = {}
    if old.action.startswith(("Accepted", "Placed", "Took", "Moved", "Pinned")):
        if old.when.endswith("as planned"):
            values["plan"] = row.planned_start
        elif row.announced_start is not None:
            values["start"] = row.announced_start
        rooms = {change.room for change in (*old.before, *old.changes) if change.case == row.id}
        if row.listed_room and (len(rooms) != 1 or row.emergency):
            values["room"] = row.listed_room
    if old.action in ("Pinned", "Unpinned"):
        values["pin"] = row.pinned
    if old.action == "Restored" or (row.id, "cancelled") in old.cases or old.action == "Cancelled":
        values["cancellation"] = row.cancelled
    if old.action == "Started":
        values |= {"room": row.room, "began": row.actual_start}
    if old.action in ("Started", "Finished") and row.actual_end is not None:
        values["ended"] = row.actual_end
    if old.action in ("Started", "Changed the length of") and row.expected_end is not None:
        values["expected end"] = row.expected_end
    elif old.action == "Changed the length of":
        listed = max(row.expected_duration - _extended_by(row, old, log), 1)
        yield Edit(date, row.id, "length", row.expected_duration, {"expected_duration": listed})
    # What else the list had said is not known, so only a start or an end can overrule these.
    start: dict[str, Value] = {} if old.action == "Started" else {"actual_start": row.actual_start}
    facts: dict[Aspect, dict[str, Value]] = {"room": start, "cancellation": start}
    facts |= {"began": {"actual_start": None}, "ended": {"actual_end": None}}
    for aspect, value in values.items():
        yield Edit(date, row.id, aspect, value, facts.get(aspect, {}))


def _extended_by(row: Case, old: OldEntry, log: Sequence[OldEntry]) -> int:
    """Return the minutes that the log added to a case on the day of `old`.

    Subtracting them gives the length that the hospital's list had.
    """
    day = old.when.split()[0]
    same_day = (e for e in log if e.action == old.action and e.when.split()[0] == day)
    words = (became for entry in same_day for case, became in entry.cases if case == row.id)
    return sum(int(number[0]) for became in words if (number := re.search(r"[+-]\d+", became)))


def _settings(action: str, settings: Mapping[str, Any]) -> Iterator[Setting]:
    """Return the settings that an old log entry changed, judging by the words of its action."""
    paths: list[tuple[str, ...]]
    if action.startswith("Set priorities"):
        paths = [("priorities", who) for who in settings["priorities"]]
    elif action.startswith(("Opened room", "Closed room")):
        paths = [("rooms",)]
    else:
        names = re.findall(r"[a-z_.]+", action.partition("Changed ")[2])
        paths = [tuple(name.split(".")) for name in names if name.split(".")[0] in settings]
    return (Setting(path, value_at(settings, path)) for path in paths)


def in_its_old_order(work: Work) -> Work:
    """Return stored work in which each day's last decision sets the order that its rooms had."""
    log, key = list(work.log), work.listed.key
    decisions = [
        (n, entry.decision) for n, entry in enumerate(log) if entry.decision.list_key == key
    ]
    last = {decision.date: (n, decision) for n, decision in decisions if decision.now is not None}
    for date, (number, decision) in last.items():
        if date in work.listed.cases.dates:
            is_in_view = date == work.view.date and work.view.at not in ("plan", "hindsight")
            at = work.view.at if is_in_view else clock(decision.now or 0)
            day = replace(work, view=replace(work.view, date=date, at=at)).snapshot().today.day
            old = _old_schedule(day)
            orders = (Order(room, tuple(old.turns(room))) for room in old.changed)
            decision = replace(decision, orders=(*decision.orders, *orders))
            log[number] = replace(log[number], decision=decision)
    return replace(work, log=tuple(log))


def asked_in_its_old_order(question: Question) -> Question:
    """Return a stored scenario's question, with the turns that give its rooms their old order."""
    if not (old := _old_schedule(question.day)).changed:
        return question
    return replace(question, cases=question.cases.with_day(question.view.date, old.cases()))


def showing_what_it_showed(kept: Scenario) -> Scenario:
    """Return a kept scenario with the schedule in view that it had then, even if that harms.

    A room's options kept the order of the announced times, and not one that somebody had set. Such
    an option is not found again, so it stays as a schedule made by hand.
    """
    day, offers = kept.question.day, kept.offers
    if kept.room and kept.moves is None and any(op.turn for op in day.queue(kept.room)):
        unordered = tuple(replace(op, turn=None) for op in day.operations)
        offers = certain_options(replace(day, operations=unordered), kept.room).offers
    name = kept.preview or next(iter(offers), "standing")
    if name in offers and offers[name].starts != kept.schedules.get(name, kept.shown).starts:
        moves = {case: t for case, t in offers[name].starts.items() if t != day.standing[case]}
        return replace(kept, moves=moves, preview=MADE_BY_HAND)
    return replace(kept, preview=name)


def what_ifs_as_they_stood(what_ifs: Mapping[str, Changes], work: Work) -> dict[str, AskedWhatIf]:
    """Return what-ifs that were stored without a basis, on the one that all of them last had."""
    past, dates = work.past_days, work.past_days.cases.dates
    with suppress(InputError):  # The period may be of a list that has since been replaced.
        dates = tuple(dates_named(past.cases, work.view.period))
    policy = policy_for(*what_ifs.values())
    return {name: AskedWhatIf(changes, past, dates, policy) for name, changes in what_ifs.items()}


def _old_schedule(day: Day) -> Schedule:
    """Return the schedule with the old order in each room that has turns."""
    # A case with no room cannot have a turn, so nothing more than is needed may hold it back.
    may_hold_back = all(op.is_placed or op.case.deadline is None for op in day.waiting)
    chosen = day.choices.cases if may_hold_back else frozenset()
    queues = {
        room: tuple(Queued(op.id, op.announced, op.id in chosen) for op in _old_order(day, room))
        for room in {op.room for op in day.waiting if op.turn is not None}
    }
    return replace(Schedule.of(day), changed=queues)


def _old_order(day: Day, room: str) -> list[Operation]:
    """Return the waiting cases that have been given a room, as format 2 ordered them."""
    queue = [op for op in day.queue(room) if op.is_placed]
    keys = {op.id: standing_order(op.case, op.announced) for op in queue}
    numbered = sorted((op for op in queue if op.turn is not None), key=lambda op: op.turn or 0)
    group, minute = -1, 0
    for turn, op in enumerate(numbered, 1):
        key = keys[op.id]
        if op.pin is not None:
            key = min(key, standing_order(op.case, op.case.planned))
        if key[0] == BY_ARRIVAL and any(keys[o.id][0] != BY_ARRIVAL for o in numbered[turn:]):
            key = BY_START, 0
        group, minute = keys[op.id] = max(key, (group, minute + 1))
    return sorted(queue, key=lambda op: keys[op.id])
