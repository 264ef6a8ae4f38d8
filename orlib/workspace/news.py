"""Taking in new files, telling whose they are, and the passing of time.

Opening another file can be undone. News, which is a newer copy of the list or a later time, cannot.
"""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from zoneinfo import ZoneInfo

import polars as pl

from orlib import errors
from orlib.errors import InputError
from orlib.files.columns import is_as_orlib_writes
from orlib.files.loading import SAMPLE
from orlib.model.case import Case
from orlib.model.caselist import CaseList
from orlib.model.clock import DAY, clock, time_of_day
from orlib.model.day import Day, Operation
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.model.order import queue_order
from orlib.workspace.deciding import Draft
from orlib.workspace.decisions import Entry
from orlib.workspace.facts import HospitalFacts, ListFacts, case_keys, new_key
from orlib.workspace.history import History
from orlib.workspace.record import Notice
from orlib.workspace.settings import Values, changed_settings, differences, value_at
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.view import View, first_view

WAY_OF_READING = ("columns", "export", "statuses")
"""The tables of settings that only say how the export is read."""
_ENOUGH_SURGEONS = 3
"""With so many in each of two lists, it is no chance that they share none."""
_GONE = "has gone from the list."
_SKIPPED = "may be in a bad row that was skipped, so it stays as the earlier list had it."
_IF_THE_SAME = "If that is the same patient, cancel or finish the typed one."
_DUPLICATE_WITHIN = 90
"""Two emergencies that became known within this many minutes may be the same patient."""
_NIGHT_ENDS = 6
"""Before this hour, following the clock begins on yesterday's list, if the list has that day."""


def _names(cases: CaseList, *columns: str) -> set[str]:
    names = pl.concat([cases.in_minutes[column] for column in columns])
    return {*map(folded, names.drop_nulls().unique())}


def _mostly_among(names: Iterable[Hashable], known: Iterable[Hashable]) -> bool:
    """Return whether at least half of the smaller of two sets of names is in the other."""
    ours, theirs = {*names}, {*known}
    return 2 * len(ours & theirs) >= min(len(ours), len(theirs))


def are_settings_of(hospital: Hospital, cases: CaseList) -> bool:
    """Return whether settings may be those of a list: they name its rooms, or none at all."""
    return _mostly_among(_names(cases, "room", "planned_room"), map(folded, hospital.rooms))


def has_other_rooms(state: Snapshot, cases: CaseList) -> bool:
    """Return whether most of a list's rooms are strange to the list and the settings in use."""
    older, hospital = state.listed.cases, state.standing.hospital
    known = _names(older, "room", "planned_room")
    known |= {*map(folded, hospital.rooms)} if are_settings_of(hospital, older) else set()
    is_ours = _mostly_among(_names(cases, "room", "planned_room"), known)
    return older.origin.name != SAMPLE and not is_ours


def why_another_hospital(state: Snapshot, cases: CaseList) -> str | None:
    """Return why a list may be another hospital's than the one in use, or `None` if it is not.

    Many hospitals call their rooms 1 to 8, so the surgeons and the export's headers count too.
    """
    older = state.listed.cases
    if has_other_rooms(state, cases):
        rooms = cases.in_minutes["room"].drop_nulls().unique().sort()
        return f"its rooms, such as {errors.listed(rooms[:2])}, are new"
    old_rows, new_rows = (case_keys(one, "planned_start") for one in (older, cases))
    if older.origin.name == SAMPLE or _mostly_among(old_rows, new_rows):
        return None
    ours, theirs = (_names(one, "surgeon") for one in (older, cases))
    ours |= {*map(folded, state.standing.hospital.surgeons)}
    if ours & theirs:
        return None
    if min(len(ours), len(theirs)) >= _ENOUGH_SURGEONS:
        return "it has none of the same surgeons"
    known, headers = state.standing.hospital.export.headers, cases.origin.export.headers
    is_known = is_as_orlib_writes(headers) or _mostly_among(headers, known)
    return None if is_known else "its headers are new"


def refuse_other_rooms(state: Snapshot, cases: CaseList, remedy: str) -> None:
    """Raise `InputError` if a list's rooms show that it is another hospital's."""
    if has_other_rooms(state, cases):
        problem = f"it may be another hospital's list, since {why_another_hospital(state, cases)}"
        raise InputError.of(problem, remedy, cases.origin.name)


def fitted_to(list_name: str) -> str:
    """Return the name of the settings that were fitted to a list."""
    return f"fitted to {list_name}"


def settings_for_a_new_list(state: Snapshot) -> Snapshot:
    """Return the state whose settings a newly opened list should be read with.

    The sample's hospital is not the user's, and nor is a fit of the sample. It is replaced by the
    defaults, with only those settings that the user changed. Any other hospital stays.
    """
    if state.settings.name not in (SAMPLE, fitted_to(SAMPLE)):
        return state
    typed = differences(state.settings.hospital, state.standing.hospital)
    with_defaults = state.updated(settings=HospitalFacts(new_key(), Hospital(), None))
    return keeping_settings(with_defaults, typed)


def keeping_settings(state: Snapshot, typed: Values) -> Snapshot:
    """Return the state with the settings that were typed on top of an earlier hospital file."""
    settings = changed_settings(typed, state.settings.hospital)
    kept = "Kept the settings that were changed"
    return Draft(state).decided(kept, settings=settings) if typed else state


def with_other_list(
    state: Snapshot, listed: ListFacts, settings: HospitalFacts | None = None
) -> Snapshot:
    """Return the state after opening another case list, and other settings if they are given.

    The decisions on the earlier list stay in the log, and no longer apply.
    """
    view = state.view.starting_on(listed.cases)
    listed = replace(listed, key=new_key())
    work = replace(state, listed=listed, settings=settings or state.settings, view=view)
    return Draft(work.snapshot()).decided("Opened a case list")


def with_other_hospital(state: Snapshot, hospital: Hospital, name: str | None) -> Snapshot:
    """Return the state after opening another hospital file.

    If the file is for the list in use, and does not say how that is read, the way of reading stays.
    """
    file, kept = HospitalFacts(new_key(), hospital, name), {}
    if not hospital.columns and are_settings_of(hospital, state.listed.cases):
        for path, value in differences(hospital, state.standing.hospital).items():
            is_of_reading = path[0] in WAY_OF_READING and value is not None
            if is_of_reading and not value_at(hospital.to_dict(), path):
                kept[path] = value
    settings = changed_settings(kept, hospital)
    return Draft(state.updated(settings=file)).decided("Opened a hospital file", settings=settings)


def with_other_work(state: Snapshot, other: Snapshot) -> Snapshot:
    """Return the state after opening the saved workspace `other` in place of `state`.

    Its files get new keys, so that Undo can tell them from the files of `state`. The calls made and
    the advice seen in `state` stay on record, and reports that were anonymised stay so.
    """
    keys = defaultdict[str, str](new_key)

    def rekeyed(entry: Entry) -> Entry:
        old = entry.decision
        new = replace(old, list_key=keys[old.list_key], hospital_key=keys[old.hospital_key])
        return replace(entry, decision=new)

    calls = (replace(call, list_key=keys[call.list_key]) for call in other.record.calls)
    record = replace(other.record, calls=(*state.record.calls, *calls))
    return other.updated(
        listed=replace(other.listed, key=keys[other.listed.key]),
        settings=replace(other.settings, key=keys[other.settings.key]),
        view=replace(other.view, anonymise=other.view.anonymise or state.view.anonymise),
        log=tuple(map(rekeyed, other.log)),
        record=record.with_offers(state.record.offers),
    )


def take_in_list(history: History, newer: ListFacts) -> None:
    """Replace the list by a newer copy of it, and add notices about what has changed.

    Every decision stays, and so does what Undo can take back. The exception is a list without dates
    that turns out to be another day's.
    """
    with history.lock:
        state = history.now
        older = state.standing.listed
        if is_another_day(older.cases, newer.cases):
            begin_another_day(history, newer)
            return
        newer, held = _with_skipped_cases(older.cases, _without_our_decisions(state, newer))
        # A day with decisions, or one that was followed live, stays even if the new copy lacks it.
        needed = {e.decision.date for e in state.log if e.decision.list_key == older.key}
        needed = {date for date in needed if date in state.standing.days} | {*older.nights}
        needed |= {date - dt.timedelta(1) for date in older.nights}
        if state.view.follows is not None:
            needed.add(state.view.date)
        listed = replace(newer, key=older.key, nights=older.nights, first_seen=older.first_seen)
        listed = listed.keeping(older.cases, needed)
        view = state.view
        if view.follows is None and view.date in listed.earlier_days:
            view = view if view.date in older.earlier_days else view.starting_on(newer.cases)
        news = [*held, *_news_of_cases(older.cases, listed.cases, state)]
        for date in (date for date in listed.earlier_days if date not in older.earlier_days):
            text = f"{newer.cases.origin.name} has no {date}, so that day stays as it was."
            news.append(Notice(text))
        history.note(listed=listed, view=view, record=state.record.with_news(*news))


def _without_our_decisions(state: Snapshot, newer: ListFacts) -> ListFacts:
    """Return a list in which a schedule that was downloaded here is no news from the hospital.

    Otherwise its rows would turn decisions into facts, which Undo cannot take back.
    """
    cases, older = newer.cases, state.standing.listed.cases
    if not is_as_orlib_writes(cases.origin.export.headers):
        return newer
    for date in (date for date in state.standing.days if date in cases.dates):
        was = {case.id: case for case in older.on(date)}
        ours = {*state.standing.cases.on(date)} - {*was.values()}
        if ours.intersection(rows := cases.on(date)):
            undone = (was.get(row.id) if row in ours else row for row in rows)
            cases = cases.with_day(date, tuple(filter(None, undone)))
    return newer if cases is newer.cases else replace(newer, cases=cases, export=None)


def _with_skipped_cases(older: CaseList, newer: ListFacts) -> tuple[ListFacts, list[Notice]]:
    """Return a list whose bad rows were skipped with the cases that it lacks, and notices on them.

    A patient whose row cannot be read has not gone, and may be in a room.
    """
    cases, notices = newer.cases, list[Notice]()
    if any(getattr(note, "code", "") == "skipped" for note in cases.notes):
        for date in {*cases.dates} & {*older.dates}:
            present = {case.id for case in cases.on(date)}
            if missing := [case for case in older.on(date) if case.id not in present]:
                cases = cases.with_day(date, (*cases.on(date), *missing))
                notices += (Notice(_SKIPPED, date, case.id) for case in missing)
    return replace(newer, cases=cases, export=None) if notices else newer, notices


def is_another_day(older: CaseList, newer: CaseList) -> bool:
    """Return whether two lists without dates are of different days.

    They are if some cases had started, none of those is still there with the same start, and at
    most half of the old plan is unchanged.
    """
    if not may_be_another_day(older, newer):
        return False
    old_starts, new_starts = (
        {(case.id, case.actual_start) for case in cases.on(None) if case.actual_start is not None}
        for cases in (older, newer)
    )
    return bool(old_starts) and not old_starts & new_starts


def may_be_another_day(older: CaseList, newer: CaseList) -> bool:
    """Return whether two lists have no dates, and at most half of the old plan is unchanged."""
    if (older.dates, newer.dates) != ((None,), (None,)):
        return False
    old, new = ({(c.id, c.room, c.planned) for c in cases.on(None)} for cases in (older, newer))
    return len(old & new) <= len(old) / 2


def begin_another_day(history: History, newer: ListFacts) -> None:
    """Switch to an undated list of another day. Earlier decisions lapse, and Undo is emptied."""
    state = history.now
    text = (
        "The list has no dates, and its cases are now those of another day. The decisions on the "
        "earlier day stay in the log, and no longer apply."
    )
    view = state.view.starting_on(newer.cases)
    if state.view.follows is not None:
        view = replace(state.view, follows=hospital_time(state).date())
    listed = replace(newer, key=new_key())
    record = state.record.with_news(Notice(text))
    history.restart(state.updated(listed=listed, view=view, record=record))


def _news_of_cases(older: CaseList, newer: CaseList, state: Snapshot) -> Iterator[Notice]:
    """Yield the notices about the cases of the day in view, and of the day that is being run.

    The second kind is repeated on the day in view, since it cannot wait until the user is back.
    """
    in_view = state.view.date
    for date in dict.fromkeys((in_view, first_view(older).date, hospital_time(state).date())):
        if date not in older.dates or older.on(date) == newer.on(date):
            continue
        seen = state
        if date != in_view or state.today.day.now is None:
            # Only a late clock time knows all of the day's cases, and which have started.
            try:
                seen = state.updated(view=View(date, clock(2 * DAY - 1)))
            except InputError:  # The newer list may mend a day that cannot be shown.
                continue
        for notice in (*_what_changed(older, newer, seen), *_likely_duplicates(older, newer, seen)):
            yield notice
            if date != in_view:
                yield Notice(f"On {date:%A} {date}, {notice}", in_view)


def _what_changed(older: CaseList, newer: CaseList, state: Snapshot) -> Iterator[Notice]:
    """Yield notices of the changes to waiting cases that are easily missed on the board."""
    day, new_rows = state.today.day, {case.id: case for case in newer.on(state.view.date)}
    old_rows = {case.id: case for case in older.on(day.date)}
    decided = {edit.case for decision in state.decisions_today for edit in decision.edits}
    for notice in state.record.news:
        if (notice.text, notice.date) == (_GONE, day.date) and notice.case in new_rows:
            yield replace(notice, text="is back in the list.")
    for op in (op for op in day.waiting if new_rows and op.id in old_rows):
        old, new = old_rows[op.id], new_rows.get(op.id)
        if new is None:  # A decision that cannot be applied has a notice already.
            yield from [Notice(_GONE, day.date, op.id)] if op.id not in decided else []
        elif new.cancelled and not old.cancelled:
            yield Notice("is cancelled by the list.", day.date, op.id)
        elif new.deadline != old.deadline:
            due = "" if new.deadline is None else f"now has to start by {time_of_day(new.deadline)}"
            yield Notice(f"{due or 'no longer has a deadline'}.", day.date, op.id)
        elif old.actual_start is None and new.actual_start is not None and new.room == op.room:
            yield from _passed_over(op, day, new_rows)


def _passed_over(started: Operation, day: Day, rows: Mapping[str, Case]) -> Iterator[Notice]:
    """Yield a notice for each waiting case that was put ahead of one that has now started."""
    for op in day.queue(started.room):
        if op.case.emergency and op.id in day.choices.cases:
            continue  # `Snapshot.notices` reports this one, since its chosen turn lapses.
        is_waiting = op.id not in rows or rows[op.id].actual_start is None
        if is_waiting and op.turn is not None and queue_order(op) < queue_order(started):
            text = "was to go sooner in its room, but by the list a later case has gone in first."
            yield Notice(text, day.date, op.id)


def _likely_duplicates(older: CaseList, newer: CaseList, state: Snapshot) -> Iterator[Notice]:
    """Yield a notice for each typed-in emergency that a new row of the list may duplicate.

    An emergency that was typed in often reaches the list soon after, under another name.
    """
    day = state.today.day
    typed = {case.id for decision in state.decisions_today for case in decision.added}
    had = {case.id for case in older.on(day.date)}
    rows = {case.id: case for case in newer.on(day.date)}
    new = [row for row in rows.values() if row.emergency and row.id not in {*had, *typed}]
    for op in day.operations:
        if op.id in typed and op.id not in rows and op.state in ("waiting", "running"):
            since = op.case.known_from
            near = (r for r in new if abs((r.known_from or since) - since) <= _DUPLICATE_WITHIN)
            if alike := errors.listed(row.id for row in near):
                text = f"was typed in, and the list now has {alike}. {_IF_THE_SAME}"
                yield Notice(text, day.date, op.id)


def real_time() -> dt.datetime:
    """Return the current time, in this computer's time zone."""
    return dt.datetime.now().astimezone()


def hospital_time(state: Snapshot) -> dt.datetime:
    """Return the current time in the hospital's time zone, or in this computer's if none is set."""
    zone = state.standing.hospital.day.time_zone
    return real_time().astimezone(ZoneInfo(zone)) if zone else real_time()


def follow_the_clock(history: History, is_on: bool) -> None:
    """Switch on or off whether the view follows the real time."""
    with history.lock:
        state, now = history.now, hospital_time(history.now)
        if not is_on:
            history.note(view=replace(state.view, follows=None))
            return
        view, yesterday = replace(state.view, follows=now.date()), now.date() - dt.timedelta(1)
        if now.hour < _NIGHT_ENDS and yesterday in state.standing.cases.dates:
            view = replace(view, date=yesterday, follows=yesterday)
        history.go(_at_the_time(replace(state, view=view), now))


def keep_time(history: History) -> None:
    """Bring the view to the real time, if it follows the clock."""
    with history.lock:
        state = history.now
        if state.view.follows is not None:
            later = _at_the_time(state, hospital_time(state))
            if (later.view, later.listed) != (state.view, state.listed):
                history.go(later)


def _at_the_time(state: Snapshot, now: dt.datetime) -> Snapshot:
    """Return the state with its view moved to the real time `now`.

    At midnight the view goes on to the next day, or past 24:00 if the list has no next day. Each
    day that is entered in this way is added to the list's `nights`.
    """
    today, one_day = now.date(), dt.timedelta(1)
    date, follows = state.view.date, state.view.follows or today
    dates, nights = state.standing.cases.dates, {*state.listed.nights}
    goes_day_by_day = date == follows or today not in dates
    while goes_day_by_day and date is not None and follows < today and date + one_day in dates:
        date, follows = date + one_day, follows + one_day
        nights.add(date)
    if today in dates:
        date = follows = today
        nights |= {today} if today - one_day in dates else set()
    minutes = (today - follows).days * DAY + now.hour * 60 + now.minute
    at = clock(min(max(minutes, 0), 2 * DAY - 1))
    view, listed = replace(state.view, date=date, at=at, follows=follows), state.listed
    if nights != {*listed.nights}:
        listed = replace(listed, nights=tuple(sorted(nights)))
    return state.updated(view=view, listed=listed)
