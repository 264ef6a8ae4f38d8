"""A view of one day: what is known, what stands, and what a search may change."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal

from orlib.errors import InputError, quoted, suggest
from orlib.model.case import Case
from orlib.model.clock import clock, time_of_day
from orlib.model.durations import LengthForecast, Source
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.model.rooms import Room, refusal, settings_of, site_of

CaseState = Literal["done", "running", "waiting", "cancelled"]
At = int | Literal["plan", "hindsight"]
"""The moment from which a day is seen: a clock time in minutes, the plan, or hindsight."""
Starts = Mapping[str, int | None]
"""The start of each case by its identifier; `None` for a cancelled case."""


RECOVERY_SHARE = 0.5
"""By default, a patient stays in recovery for at least this share of the case's length."""


class Phase(IntEnum):
    """The moments that a case passes, in order. Rules and costs are declared against these."""

    START = 0
    INDUCED = 1
    SURGERY_END = 2
    REVERSAL = 3
    """Reversal begins when the surgery ends, or on a played day once the anaesthetist is free."""
    AWAKE = 4
    LEFT = 5
    """The patient leaves once awake, or on a played day once recovery has a bed."""
    CLEANED = 6


@dataclass(frozen=True, slots=True, kw_only=True)
class Operation:
    """A case as one view sees it, with the hospital's defaults filled in."""

    case: Case
    room: str
    state: CaseState
    length: int
    induction: int
    reversal: int
    holding_stay: int
    recovery_stay: int
    anaesthetist: str | None
    announced: int | None
    """The start that the patient was last told. It is `None` for an emergency with no time."""
    ready: int
    """The earliest start for the patient: the latest of ready time, arrival, now and notice."""
    earliest: int
    """The earliest start in this room: `ready`, or later if the room or surgeon starts later."""
    keeps_hours: bool
    """Whether the case must keep to its room's hours. An emergency at night need not."""
    cancellable: bool
    standing: int | None
    """The start if nobody decides anything, or `None` if the case does not go ahead."""
    turnover: int
    opens: int
    closes: int | None
    """When the case's session, or else its room, closes. `None` means there is no overtime."""
    last_start: int
    """The day's last start, or the last minute of the case's session if that is later."""

    site: str = ""
    """The site of the case's room."""
    source: Source = "list"
    is_placed: bool = True
    """Whether the case has been given a room. If not, `room` is the one that comes free first."""
    turn: int | None = None
    """The case's turn in its room, if that was set. Only a view at a clock time has turns."""
    reversal_wait: int = 0
    """The minutes that the patient is held for an anaesthetist. Only a played day has any."""
    bed_wait: int = 0
    """The minutes that the patient is held for a recovery bed. Only a played day has any."""

    @property
    def phases(self) -> tuple[int, ...]:
        """The minutes from the case's start to each `Phase`."""
        surgery_end = self.length - self.reversal
        reversal = surgery_end + self.reversal_wait
        awake = self.length + self.reversal_wait
        left = awake + self.bed_wait
        return 0, self.induction, surgery_end, reversal, awake, left, left + self.turnover

    @property
    def minutes_in_room(self) -> int:
        """The case's length, plus the minutes for which the patient is held in the room."""
        return self.length + self.reversal_wait + self.bed_wait

    @property
    def gap(self) -> int:
        """The minutes from the case's start until its room is free, if the patient is not held."""
        return self.length + self.turnover

    @property
    def id(self) -> str:
        return self.case.id

    @property
    def started(self) -> bool:
        """Whether the case is running or already done."""
        return self.state in ("done", "running")

    @property
    def pin(self) -> int | None:
        """The start at which the case is pinned, or `None` if it may move."""
        return self.case.announced if self.case.pinned else None

    @property
    def waits_from(self) -> int | None:
        """The time from which an emergency's wait is counted, or `None` for any other case.

        That is its arrival, or else its announced start, or else the opening of its room. A case
        from yesterday has no wait today.
        """
        if not self.case.emergency or self.case.is_from_yesterday:
            return None
        times = self.case.arrival, self.case.announced
        return next((time for time in times if time is not None), self.opens)

    @property
    def preferred(self) -> int:
        """The start from which movement is measured: the announced one, or else the earliest."""
        return self.earliest if self.announced is None else self.announced


@dataclass(frozen=True)
class Refusal:
    """An advised change that a person turned down."""

    case: str
    room: str | None
    """The room in which the case would have had a new time or turn; `None` for a cancellation."""
    passes: tuple[str, ...] = ()
    """The cases of the room with which the case would have changed places."""


@dataclass(frozen=True)
class Choices:
    """What people have chosen or refused on a day. Advice has to respect both."""

    cases: frozenset[str] = frozenset()
    """The cases whose room and turn a person chose."""
    refused: tuple[Refusal, ...] = ()
    outranked: frozenset[str] = frozenset()
    """The cases that a person left behind a chosen one, although their deadlines were known."""


@dataclass(frozen=True, repr=False)
class Day:
    """One day as seen at a clock time, as a plan, or with hindsight. `orlib.view` returns one."""

    date: dt.date | None
    at: At
    known_ends: bool
    hospital: Hospital
    cases: tuple[Case, ...]
    """All the day's rows of the case list, whether or not they are in view."""
    assumed: tuple[str, ...] = field(compare=False)
    """Those of the notes that are true for every view of the day."""
    source: str = field(compare=False)
    """The name of the case list."""
    rooms: Mapping[str, Room] = field(default_factory=dict)
    """The day's rooms by name, with room 2 before room 10."""
    operations: tuple[Operation, ...] = ()
    """The cases in view, in the list's order."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Sentences that say what was assumed or left out."""
    choices: Choices = field(default_factory=Choices)
    """What people have chosen or refused in a workspace. Advice respects it."""
    seeds: Mapping[str, int] = field(default_factory=dict, compare=False)
    """For each case that goes by an alias, the seed of the random draws under its real name."""

    @property
    def now(self) -> int | None:
        """The clock time in minutes from midnight; `None` for the plan and for hindsight."""
        return self.at if isinstance(self.at, int) else None

    @property
    def at_text(self) -> str:
        """The moment of the view as text, such as `"10:00"` or `"plan"`."""
        return clock(self.at) if isinstance(self.at, int) else self.at

    @property
    def title(self) -> str:
        """The date and the moment of the view, for a heading."""
        named = {"plan": "as planned", "hindsight": "with hindsight"}
        view = f"at {time_of_day(self.at)}" if isinstance(self.at, int) else named[self.at]
        return f"{self.date or 'The day'} {view}"

    @cached_property
    def standing(self) -> Starts:
        """The start of each case, by identifier, if nobody decides anything."""
        return {op.id: op.standing for op in self.operations}

    @cached_property
    def waiting(self) -> tuple[Operation, ...]:
        """The cases that have neither started nor been cancelled."""
        return tuple(op for op in self.operations if op.state == "waiting")

    @property
    def waiting_rooms(self) -> list[str]:
        """The rooms that have something to reschedule."""
        return [room for room in self.rooms if self.queue(room)]

    @cached_property
    def by_id(self) -> Mapping[str, Operation]:
        """The cases in view, by identifier."""
        return {op.id: op for op in self.operations}

    @cached_property
    def by_room(self) -> Mapping[str, list[Operation]]:
        """Each room's cases, in the list's order."""
        rooms: dict[str, list[Operation]] = {room: [] for room in self.rooms}
        for op in self.operations:
            rooms[op.room].append(op)
        return rooms

    @cached_property
    def first_open(self) -> int:
        """The time at which the first room opens, in minutes from midnight."""
        return min((room.open for room in self.rooms.values()), default=0)

    def queue(self, room: str) -> list[Operation]:
        """Return the cases that are still to come in a room.

        Parameters
        ----------
        room
            The room's name, as `rooms` spells it.

        Returns
        -------
        list of Operation
            The cases, in the list's order, which need not be the order in which they start.
        """
        return [op for op in self.by_room[room] if not op.started and op.standing is not None]

    def may_take(self, room: str, case: Case) -> bool:
        """Return whether a case may be moved to a room.

        Parameters
        ----------
        room
            The room's name, as `rooms` spells it.
        case
            The case to move.

        Returns
        -------
        bool
            True if the room is at the case's site, has a team, is open to this kind of case, and
            takes its specialty.
        """
        return why_not(self, room, case) is None

    def free_from(self, room: str) -> int:
        """Return the time at which a room is free of the cases that have started in it.

        Parameters
        ----------
        room
            The room's name, as `rooms` spells it.

        Returns
        -------
        int
            The end of the last turnover, in minutes from midnight, or 0 if no case has started.
        """
        return free_after_started(self.by_room[room])

    def forecast(self, op: Operation) -> LengthForecast:
        """Return how long a case may turn out to take, going by what this view knows.

        Parameters
        ----------
        op
            One of `operations`.

        Returns
        -------
        LengthForecast
            The distribution of the case's whole length. It has no spread if the length is known.
        """
        case, durations = op.case, self.hospital.durations
        end_is_known = op.state == "running" and self.known_ends and case.actual_end is not None
        if end_is_known or op.state == "done" or self.at == "hindsight":
            return LengthForecast(op.length, 0)
        if not op.started:
            return LengthForecast.of(case, durations)
        elapsed = (self.now or 0) - (op.standing or 0)
        forecast = LengthForecast.of(case, durations, elapsed)
        if case.expected_end is not None and case.expected_end > (self.now or 0):
            # The room has given an expected end, so only the time until then is uncertain.
            return LengthForecast(op.length - elapsed, forecast.spread, certain=elapsed)
        return forecast

    def assuming(self, *notes: str) -> Day:
        """Return a copy of the view with more notes on what was assumed.

        Parameters
        ----------
        *notes
            Sentences that are true for every view of the day.

        Returns
        -------
        Day
            The copy, in which the new notes come first.
        """
        return replace(self, notes=notes + self.notes, assumed=notes + self.assumed)

    def standing_as(self, starts: Starts) -> Day:
        """Return a copy of the view in which other starts stand, to ask what could follow.

        Parameters
        ----------
        starts
            The new standing starts by case, with `None` for a case that does not go ahead. A case
            that is left out keeps its start.

        Returns
        -------
        Day
            The copy.
        """
        changed = (replace(op, standing=starts.get(op.id, op.standing)) for op in self.operations)
        return replace(self, operations=tuple(changed))

    def room_named(self, name: object) -> str:
        """Return the room that a user means, whatever capitals and spacing they used.

        Parameters
        ----------
        name
            The name as the user gave it, such as `3` for room `"3"`, or `"or 3"` for `"OR 3"`.

        Returns
        -------
        str
            The name as `rooms` spells it.

        Raises
        ------
        InputError
            If the day has no such room.
        """
        for room in self.rooms:
            if folded(room) == folded(str(name)):
                return room
        remedy = suggest(str(name), self.rooms)
        raise InputError.of(f"There is no room {quoted(str(name))} on this day", remedy)

    def operation_named(self, case: object) -> Operation:
        """Return the case in view that has an identifier.

        Parameters
        ----------
        case
            The identifier, as text or as a number.

        Returns
        -------
        Operation
            The case as this view sees it.

        Raises
        ------
        InputError
            If no such case is in view.
        """
        if str(case) not in self.by_id:
            remedy = suggest(str(case), self.by_id)
            raise InputError.of(f"There is no case {quoted(str(case))} in this view", remedy)
        return self.by_id[str(case)]

    def waiting_named(self, case: object) -> Operation:
        """Return the waiting case that has an identifier.

        Parameters
        ----------
        case
            The identifier, as text or as a number.

        Returns
        -------
        Operation
            The case as this view sees it.

        Raises
        ------
        InputError
            If no such case is in view, or if it has started or been cancelled.
        """
        op = self.operation_named(case)
        if op.state != "waiting":
            raise InputError.of(f"{op.id} is {op.state}", "Choose a case that is still waiting.")
        return op

    def __repr__(self) -> str:
        counts = f"{len(self.operations)} cases in {len(self.rooms)} rooms"
        return f"<Day: {self.title}, {counts}, {len(self.waiting)} waiting>"


def free_after_started(room: Iterable[Operation]) -> int:
    """Return when a room is free of those of its cases that have started, or 0 if none has."""
    return max(((op.standing or 0) + op.gap for op in room if op.started), default=0)


def why_not(day: Day, room: str, case: Case) -> str | None:
    """Return why a case may not be moved to a room from where it is now, or `None` if it may."""
    return refusal(day.rooms[room], case, _site_now(day, case))


def room_to_open(day: Day, case: Case) -> str | None:
    """Return an empty room that could take a case if it were given a team, or else `None`.

    A room that the settings close on every day is out of use, and is never returned.
    """
    for room in day.rooms.values():
        settings = settings_of(room.name, day.hospital)
        is_spare = not (room.is_staffed or settings.closed or day.by_room[room.name])
        if is_spare and not refusal(replace(room, is_staffed=True), case, _site_now(day, case)):
            return room.name
    return None


def _site_now(day: Day, case: Case) -> str | None:
    """Return the site of the room in which a case waits, or else the site that it belongs to."""
    here = day.rooms.get(case.listed_room or "")
    return here.site if here else site_of(case, day.rooms, day.hospital)
