"""The days that stand: the hospital's facts, with people's decisions applied."""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from orlib.files.columns import COLUMNS
from orlib.model.case import Case
from orlib.model.caselist import SCHEMA, CaseList
from orlib.model.clock import DAY, time_of_day, to_minutes
from orlib.model.day import Choices
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.workspace.decisions import TIME_TOLERANCE, Decision, Order, SpecialView, circumstances
from orlib.workspace.facts import HospitalFacts, ListFacts, read_with, settings_for_reading
from orlib.workspace.record import Notice
from orlib.workspace.settings import with_changes, with_team

_TIMES = [column.name for column in COLUMNS if column.kind == "time" and column.name in SCHEMA]
_LONGEST_STAY = 12 * 60
"""A case with no end that began over this many minutes before midnight is taken to be over."""
_TYPED = ("arrival", "deadline", "surgeon", "specialty", "site", "xray", "instrument_set")
"""The fields of a typed-in emergency that fill blanks when the hospital's list gets that case."""
_CHANGED_TOO_LATE = (
    "had already begun when its plan was changed. So the new plan is shown in the plan's view "
    "only, and is not in the downloaded schedule."
)
_GONE = "is no longer in the list. What was decided about it holds again if it comes back."


@dataclass(frozen=True, eq=False)
class DecidedDay:
    """What is known about one date after applying its decisions, apart from the changed cases."""

    rows: Mapping[str, Case]
    """Each case by name, before any edit of that date. Typed-in emergencies are included."""
    unlisted: frozenset[str] = frozenset()
    """The cases that the hospital's list does not have on that date."""
    choices: Choices = Choices()  # noqa: RUF009
    notices: tuple[Notice, ...] = ()
    overtaken: Mapping[str, int] = field(default_factory=dict)
    """For each emergency whose turn was set by hand: the minute when another case took it."""

    def overtaken_by(self, at: str) -> set[str]:
        """Return the emergencies that had lost their chosen turn by the time `at`."""
        now = 0 if at in ("plan", "hindsight") else to_minutes(at)
        return {case for case, minutes in self.overtaken.items() if minutes <= now}

    def choices_at(self, at: str) -> Choices:
        """Return the choices that advice must respect at the time `at`.

        An overtaken emergency is left out, or its old turn would keep it behind a whole operation.
        """
        return replace(self.choices, cases=self.choices.cases - self.overtaken_by(at))


@dataclass(frozen=True, eq=False)
class Standing:
    """The case list and the settings with the decisions applied, and the notices that this gave."""

    cases: CaseList
    hospital: Hospital
    listed: ListFacts
    """The list without decisions, as read with the settings that stand."""
    days: Mapping[dt.date | None, DecidedDay]
    """The dates that have decisions, or that began while the clock was followed."""
    notices: tuple[Notice, ...]

    def on(self, date: dt.date | None) -> DecidedDay:
        """Return the `DecidedDay` of any date, even one without decisions."""
        return self.days.get(date) or DecidedDay({case.id: case for case in self.cases.on(date)})


@lru_cache(maxsize=16)
def what_stands(
    listed: ListFacts,
    settings: HospitalFacts,
    decisions: tuple[Decision, ...],
    views: frozenset[SpecialView],
) -> Standing:
    """Apply the decisions to the list and the settings that they were made on.

    A change to the past is applied only if the view that it belongs to is in `views`.
    """
    changes = (d for d in decisions if d.settings and d.hospital_key == settings.key)
    hospital, notices = with_changes(settings, tuple(changes))
    listed, reading_notices = read_with(listed, settings_for_reading(hospital))
    notices += reading_notices

    by_date: dict[dt.date | None, list[Decision]] = {date: [] for date in listed.nights}
    for decision in (d for d in decisions if d.list_key == listed.key):
        for room, has_a_team in decision.teams:
            hospital = with_team(hospital, room, decision.date, has_a_team)
        if decision.added or decision.edits or decision.orders or decision.answers:
            for date in {decision.date, *(edit.date for edit in decision.edits)}:
                by_date.setdefault(date, []).append(decision)

    cases, days = _counted_from_first_sight(listed), {}
    for date in (date for date in listed.cases.dates if date in by_date):
        is_night = date in listed.nights
        cases, days[date] = _apply_to_date(cases, date, is_night, tuple(by_date[date]), views)
        notices += days[date].notices
    return Standing(cases, hospital, listed, days, notices)


@lru_cache(maxsize=4)
def _counted_from_first_sight(listed: ListFacts) -> CaseList:
    """Return the list with a deadline for each emergency that still has no arrival time."""
    cases = listed.cases
    for seen in listed.first_seen:
        rows = {case.id: case for case in cases.on(seen.date)}
        if (row := rows.get(seen.case)) and row.allowed_wait is not None and row.deadline is None:
            rows[row.id] = replace(row, deadline=seen.now + row.allowed_wait)
            cases = cases.with_day(seen.date, rows.values())
    return cases


@lru_cache(maxsize=64)
def _apply_to_date(
    cases: CaseList,
    date: dt.date | None,
    is_night: bool,
    decisions: tuple[Decision, ...],
    views: frozenset[SpecialView],
) -> tuple[CaseList, DecidedDay]:
    """Apply the decisions about one date, and return the new list and that date's `DecidedDay`.

    `is_night` says that the date began while the clock was followed, so that cases carry over to
    it.
    """
    in_list, notices = {case.id for case in cases.on(date)}, list[Notice]()
    if is_night and date is not None:
        cases, notices = _past_midnight(cases, date)
    rows = {case.id: case for case in cases.on(date)}
    todays = [decision for decision in decisions if decision.date == date]
    for case in (case for decision in todays for case in decision.added):
        if case.id in rows:
            text = "is now in the hospital's list. What you typed only fills that row's blanks."
            notices.append(Notice(text, date, case.id))
        rows[case.id] = _filled_in(rows.get(case.id, case), case)

    decided, overruled = dict(rows), dict[tuple[str, str], Notice]()
    for decision in decisions:
        for edit in decision.edits:
            if edit.date == date and edit.only_in in (None, *views):
                overruled.pop((edit.case, edit.aspect), None)
                if (row := rows.get(edit.case)) and edit.holds_on(row):
                    decided[row.id] = edit.applied_to(decided[row.id], decision.now)
                elif why := (edit.disagreement_with(row) if row else _GONE):
                    overruled[edit.case, edit.aspect] = Notice(why, date, edit.case)
        for order in decision.orders if decision.date == date else ():
            _put_in_order(order, decided)

    for case in rows.values():
        if case.actual_start is None and (rival := _rival(decided[case.id], rows, decided)):
            decided[case.id], text = _given_way(decided[case.id], rival)
            notices.append(Notice(text, date, case.id))

    notices += overruled.values()
    if any(edit.only_in == "plan" for decision in todays for edit in decision.edits):
        notices.append(Notice(f"{date or 'The day'} {_CHANGED_TOO_LATE}"))
    choices = _choices(todays, decided, {case for case, aspect in overruled if aspect == "room"})
    unlisted, overtaken = frozenset(rows) - in_list, _overtaken(todays, decided)
    day = DecidedDay(rows, unlisted, choices, tuple(notices), overtaken)
    if decided != rows or any(decision.added for decision in todays):
        cases = cases.with_day(date, decided.values())
    return cases, day


def _filled_in(row: Case, typed: Case) -> Case:
    """Return an emergency's row with its blanks filled from what was typed in.

    A blank in the list must not take away a deadline that was typed in.
    """
    blank = (name for name in _TYPED if getattr(row, name) in (None, False))
    return replace(row, **{name: getattr(typed, name) for name in blank}) if row.emergency else row


def _rival(clicked: Case, rows: Mapping[str, Case], cases: Mapping[str, Case]) -> Case | None:
    """Return the first case that the list has in a room while one that was started by hand runs."""
    if clicked.actual_start is None or clicked.actual_end is not None:
        return None
    listed = [cases[row.id] for row in rows.values() if row.actual_start is not None]
    in_room = [case for case in listed if folded(case.room or "") == folded(clicked.room or "")]
    in_room.sort(key=lambda case: case.actual_start or 0)
    for case in in_room:
        # An end that was never recorded is no later than the start of the room's next case.
        is_open = case is in_room[-1] and case.actual_end is None
        ends_later = (case.actual_end or 0) > clicked.actual_start + TIME_TOLERANCE
        if is_open or ends_later or (case.actual_start or 0) >= clicked.actual_start:
            return case
    return None


def _given_way(clicked: Case, rival: Case) -> tuple[Case, str]:
    """Return a case that was started by hand as it is beside its `_rival`, and a notice's text.

    If it had the room for half of its length, somebody only forgot to say that it had finished.
    Otherwise it waits again, so that its deadline is still watched.
    """
    began, taken = clicked.actual_start or 0, rival.actual_start or 0
    why = f"the list has {rival.id} in its room from {time_of_day(taken)}"
    if taken - began >= clicked.expected_duration / 2:
        return replace(clicked, actual_end=taken), f"counts as finished, because {why}."
    waiting = replace(clicked, actual_start=None, expected_end=None)
    return waiting, f"was marked as started at {time_of_day(began)}, but {why}. It waits again."


def _put_in_order(order: Order, cases: dict[str, Case]) -> None:
    """Give a room's cases their places in an order. Those that it omits lose their place."""
    turns = {case: turn for turn, case in enumerate(order.cases, 1)}
    for case in cases.values():
        if folded(case.listed_room or "") == folded(order.room):
            cases[case.id] = replace(case, place_in_queue=turns.get(case.id))


def _choices(
    decisions: Sequence[Decision], cases: Mapping[str, Case], overruled: Collection[str]
) -> Choices:
    """Return the chosen turns and the refusals that still hold.

    `overruled` names the cases whose decided room the list has overruled.
    """
    chosen, refused, outranked = set[str](), [], set[str]()
    for decision in decisions:
        chosen |= {case for case in decision.chosen if case in cases and case not in overruled}
        for answer in decision.answers:
            case = answer.refusal and cases.get(answer.refusal.case)
            if answer.refusal and case and answer.circumstances == circumstances(case):
                refused.append(answer.refusal)
        for name, deadline in decision.outranked:
            if name in cases and cases[name].deadline == deadline:
                outranked.add(name)
    return Choices(frozenset(chosen), tuple(refused), frozenset(outranked))


def _overtaken(decisions: Sequence[Decision], cases: Mapping[str, Case]) -> dict[str, int]:
    """Return each emergency that lost a turn set by hand, with the minute when it lost it.

    The turn is lost when a case that was not ahead of the emergency starts in its room.
    """
    chosen = {case for decision in decisions for case in decision.chosen}
    orders = [(order, decision.now) for decision in decisions for order in decision.orders]
    last_order = {case: (order, since) for order, since in orders for case in order.cases}
    lost = {}
    for name in chosen & last_order.keys() & cases.keys():
        order, since = last_order[name]
        turn = order.cases.index(name)
        starts = [
            other.actual_start
            for other in cases.values()
            if other.actual_start is not None
            and folded(other.room or "") == folded(order.room)
            and other.id not in order.cases[: turn + 1]
            and (other.id in order.cases or other.actual_start > (since or 0))
        ]
        if starts and cases[name].emergency:
            lost[name] = min(starts)
    return lost


def _past_midnight(cases: CaseList, date: dt.date) -> tuple[CaseList, list[Notice]]:
    """Move the emergencies that still waited at midnight to `date`, from the day before.

    Return the new list, and notices about those emergencies and about electives that never started.
    """
    yesterday = date - dt.timedelta(1)
    yesterdays, todays = cases.on(yesterday), {case.id: case for case in cases.on(date)}
    staying, notices = list[Case](), list[Notice]()
    for case in yesterdays:
        is_cancelled = case.cancelled and (case.cancelled_at or 0) < DAY
        is_waiting = not is_cancelled and (case.actual_start is None or case.actual_start >= DAY)
        if is_waiting and case.emergency:
            carried = _on_the_next_day(case)
            if (namesake := todays.get(case.id)) and not _is_the_same(namesake, carried):
                carried = replace(carried, id=f"{case.id} of {yesterday}")
            if todays.setdefault(carried.id, carried) is carried:
                text = "was still waiting at midnight, and has come over from yesterday's list."
                notices.append(Notice(text, date, carried.id))
            continue
        if is_waiting and case.actual_start is None:
            text = "had not started by midnight. It is an elective, and stays on yesterday's list."
            notices.append(Notice(text, date, case.id))
        # A day shows only those of yesterday's patients who are due to leave after midnight.
        staying.append(replace(case, expected_end=DAY + 1) if _overruns(case, yesterdays) else case)
    if tuple(staying) == yesterdays:
        return cases, notices
    return cases.with_day(yesterday, staying).with_day(date, todays.values()), notices


def _on_the_next_day(case: Case) -> Case:
    """Return an emergency with its times counted from the next midnight, and with no plan."""
    times = {name: time - DAY for name in _TIMES if (time := getattr(case, name)) is not None}
    # An announced start in the night means that it does not wait for its room to open.
    start = max(times.get("announced_start", 0), 0)
    unset = dict.fromkeys(("planned_start", "session_start", "session_end"))
    return replace(case, **(times | unset | {"announced_start": start}))  # type: ignore[arg-type]


def _is_the_same(listed: Case, carried: Case) -> bool:
    """Return whether the hospital has itself put a carried emergency on the new day's list."""
    is_alike = (listed.procedure, listed.surgeon) == (carried.procedure, carried.surgeon)
    return listed.emergency and is_alike and listed.known_from == 0


def _overruns(case: Case, others: tuple[Case, ...]) -> bool:
    """Return whether a case is still in its room at midnight, though it was due to end by then."""
    start = case.actual_start
    if start is None or case.actual_end is not None or start < DAY - _LONGEST_STAY:
        return False
    is_last = not any(o.room == case.room and (o.actual_start or 0) > start for o in others)
    return is_last and (case.expected_end or start + case.expected_duration) <= DAY
