"""What people decide. A decision is kept beside the hospital's list, and never written into it."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import polars as pl
from pydantic import Field

from orlib.model.case import Case
from orlib.model.clock import time_of_day
from orlib.model.day import Refusal
from orlib.model.names import folded, the_room
from orlib.workspace.record import Offer

Aspect = Literal[
    "room",
    "start",
    "plan",
    "pin",
    "cancellation",
    "length",
    "expected end",
    "began",
    "ended",
    "arrival",
    "deadline",
]
"""What an edit changes about a case. "start" is its announced start, and "plan" its planned one."""
Value = str | bool | int | None
SpecialView = Literal["plan", "known ends"]
"""A view that looks back at a day's plan, or that knows the actual ends, as hindsight does."""

TIME_TOLERANCE = 10
"""Minutes by which a recorded time may differ from one that was clicked, without a notice."""
_OVERRULED_BY: dict[Aspect, tuple[str, ...]] = {
    "room": ("listed_room", "room", "actual_start"),
    "start": ("announced",),
    "plan": ("planned_start",),
    "pin": ("pinned",),
    "cancellation": ("cancelled", "actual_start"),
    "length": ("expected_duration",),
    "expected end": ("expected_end", "expected_duration"),
    "began": ("actual_start", "cancelled"),
    "ended": ("actual_end",),
    "arrival": ("arrival",),
    "deadline": ("deadline",),
}
"""For each aspect, the fields of a row that overrule an edit if a newer list changes them."""


def facts_behind(aspect: Aspect, row: Case) -> dict[str, Value]:
    """Return the fields of a row that can overrule an edit. The first is the aspect's value."""
    facts = {name: getattr(row, name) for name in _OVERRULED_BY[aspect]}
    if row.is_length_assumed and "expected_duration" in facts:
        facts["expected_duration"] = None  # The stand-in changes with the rest of the list.
    return facts


def circumstances(case: Case) -> tuple[Value, ...]:
    """Return the facts about a case that must stay the same for a refusal to keep holding."""
    return case.listed_room, case.deadline, case.expected_duration, case.surgeon


@dataclass(frozen=True)
class Edit:
    """One thing that was decided about one case."""

    date: dt.date | None
    case: str
    aspect: Aspect
    value: Value
    facts: dict[str, Value]
    """What the list said at the time. If any of it changes, the list overrules the edit."""
    only_in: SpecialView | None = None
    """For a change to what has already happened: the only view that shows the change."""

    @classmethod
    def of(cls, date: dt.date | None, row: Case, aspect: Aspect, value: Value) -> Edit:
        """Return an edit to a row of the list, with what the row says about that aspect."""
        return cls(date, row.id, aspect, value, facts_behind(aspect, row))

    def holds_on(self, row: Case) -> bool:
        """Return whether the list's row still says what it said when the edit was made."""
        return self.facts.items() <= facts_behind(self.aspect, row).items()

    def applied_to(self, case: Case, now: int | None) -> Case:
        """Return a case with the edit applied. `now` is the clock time of the edit's decision."""
        minutes = self.value if isinstance(self.value, int) else None
        has_begun = case.actual_start is not None and case.actual_start <= (minutes or 0)
        match self.aspect:
            case "room":
                is_there = folded(case.listed_room or "") == folded(str(self.value))
                return case if is_there else case.standing_in(str(self.value))
            case "start":
                return replace(case, announced_start=minutes)
            case "plan":
                return replace(case, planned_start=minutes)
            case "pin":
                return replace(case, pinned=bool(self.value))
            case "cancellation":
                return replace(case, cancelled=bool(minutes), cancelled_at=now if minutes else None)
            case "length":
                length = minutes or case.expected_duration
                return replace(case, expected_duration=length, is_length_assumed=False)
            case "deadline":
                return replace(case, deadline=minutes, urgency=None, allowed_wait=None)
            case "arrival":
                wait = case.allowed_wait
                deadline = case.deadline if wait is None else (minutes or 0) + wait
                return replace(case, arrival=minutes, deadline=deadline, allowed_wait=None)
            case "began":
                started = replace(case, room=case.listed_room, actual_start=minutes)
                return replace(started, actual_end=None, expected_end=None)
            case "expected end":
                return replace(case, expected_end=minutes) if has_begun else case
            case "ended":
                return replace(case, actual_end=minutes) if has_begun else case

    def disagreement_with(self, row: Case) -> str | None:
        """Return a notice's text on how the list's row differs, or `None` if it agrees."""
        aspect, decided = self.aspect, self.value
        has_run_there = aspect == "room" and row.actual_start is not None
        value = row.room if has_run_there else next(iter(facts_behind(aspect, row).values()))
        if folded(str(value)) == folded(str(decided)):
            return None
        both = value, decided
        listed, ours = (time_of_day(t) if isinstance(t, int) else "no set time" for t in both)
        match aspect:
            case "room":
                listed, ours = (the_room(str(room)) if room else "no room" for room in both)
                return f"is in {listed} by the list, and not in {ours} as decided."
            case "start" | "plan":
                return f"is set for {listed} by the list, and not for {ours} as decided."
            case "deadline" | "arrival":
                return f"has {listed} as its {aspect} by the list, and not {ours}."
            case "pin":
                return f"is {'' if value else 'not '}pinned by the list, against what was decided."
            case "cancellation":
                going_ahead = "has started" if row.actual_start else "is on"
                fact = "is cancelled" if value else going_ahead
                return f"{fact} by the list, against what was decided."
            case "length":
                return f"takes {value} minutes by the list, and not {decided} as was entered here."
            case "expected end":
                text = "has a new length or end in the list, which replaces the one entered here."
                return text if row.actual_end is None else None
            case "began" | "ended":
                if not (isinstance(value, int) and isinstance(decided, int)):
                    return f"has not {aspect.replace('began', 'begun')} by the list after all."
                text = f"{aspect} at {listed} by the list, and not at {ours}."
                return text if abs(value - decided) > TIME_TOLERANCE else None


@dataclass(frozen=True)
class Order:
    """The cases that a room takes first, in order. Its other cases follow in the standing order."""

    room: str
    cases: tuple[str, ...]


@dataclass(frozen=True)
class Setting:
    """One changed setting, such as `("recovery", "beds")`. The value `None` is the default."""

    path: tuple[str, ...]
    value: Any
    in_file: tuple[Any] | None = None
    """The hospital file's value at the time, in a tuple of one; `None` if that is not known."""


@dataclass(frozen=True)
class Answer:
    """A person's answer to an advised change: they took it, or they refused it."""

    offer: Offer
    refusal: Refusal | None = None
    """This is `None` if the change was taken."""
    reason: str = ""
    circumstances: tuple[Value, ...] = ()
    """For a refusal, what the function `circumstances` returned at the time."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """Everything that one click decides."""

    list_key: str
    hospital_key: str
    """The keys of the list and hospital file that it was made on. It applies to no others."""
    date: dt.date | None
    now: int | None = None
    """The clock time that was in view, in minutes after midnight."""
    added: tuple[Case, ...] = ()
    """The emergencies that were typed in."""
    edits: tuple[Edit, ...] = ()
    orders: tuple[Order, ...] = ()
    chosen: tuple[str, ...] = ()
    """The cases whose room and turn the person chose, which advice then keeps."""
    outranked: tuple[tuple[str, int], ...] = ()
    """The cases that were left behind a chosen one, each with the deadline that it had then."""
    teams: tuple[tuple[str, bool], ...] = ()
    """The rooms that were given a team for the day (true), or that lost theirs (false)."""
    settings: tuple[Setting, ...] = ()
    answers: tuple[Answer, ...] = ()


@dataclass(frozen=True)
class Entry:
    """A line of the log, with its decision.

    The names of cases are kept out of `when` and `action`, so that a report can anonymise them.
    """

    when: str
    action: str
    cases: tuple[tuple[str, str], ...]
    """Each case's name, with a few words on what became of it."""
    total: float
    """The total cost of the standing schedule after the decision."""
    broken_rules: int
    decision: Decision
    is_harmful: bool = False
    """Whether a schedule was accepted although it plays out worse."""
    announces: Annotated[bool, Field(exclude=True)] = False
    """Format 2 stored this. It is read, and never used or written."""

    @property
    def about(self) -> str:
        """The cases and what became of them, then the reason for any refusal, as one text."""
        reasons = (f"({answer.reason})" for answer in self.decision.answers if answer.reason)
        return " ".join([", ".join(" ".join(case).strip() for case in self.cases), *reasons])

    @property
    def summary(self) -> str:
        return ": ".join(filter(None, (self.action, self.about)))


def log_frame(log: Iterable[Entry]) -> pl.DataFrame:
    """Return a row for each decision in the log."""
    rows = [(e.when, e.action, e.about, e.total, e.broken_rules) for e in log]
    schema = {"when": str, "decision": str, "cases": str, "total": float, "broken_rules": int}
    return pl.DataFrame(rows, schema=schema, orient="row")
