"""The columns of a case list, declared once for the reader, the writer and the docs."""

from __future__ import annotations

from collections.abc import Iterable, Set
from typing import Literal, NamedTuple

from orlib.model.caselist import SCHEMA, SELDOM_USED

Kind = Literal["text", "date", "time", "length", "number", "spread", "flag", "words"]


class Column(NamedTuple):
    """One of orlib's columns: its name, its kind of value, and its words in the docs."""

    name: str
    kind: Kind
    meaning: str
    blank: str = "none"
    """What an absent column or a blank cell means."""


COLUMNS = (
    Column("case", "text", "an identifier that is unique within the day", "the row's number"),
    Column(
        "date", "date", "the day of the case", "the timestamps' date, or one day for the whole file"
    ),
    Column("room", "text", "the operating room; only an emergency may have none", "`planned_room`"),
    Column("planned_start", "time", "the start time in the plan", "the case is an emergency"),
    Column(
        "expected_duration",
        "length",
        "the booked minutes in the room, including anaesthesia",
        "planned end minus planned start, or else the procedure's or specialty's usual length",
    ),
    Column("likely_duration", "length", "the median minutes by your own model", "`[durations]`"),
    Column(
        "duration_spread", "spread", "the deviation of that length's logarithm", "`[durations]`"
    ),
    Column("planned_end", "time", "the end time in the plan"),
    Column(
        "announced_start", "time", "the start that the patient was last told", "`planned_start`"
    ),
    Column("actual_start", "time", "when the patient entered the room (wheels in)", "not started"),
    Column("actual_end", "time", "when the patient left the room (wheels out)", "not done"),
    Column("actual_duration", "length", "minutes in the room, if there is no `actual_end`"),
    Column(
        "expected_end", "time", "when the team expects a running case to end", "orlib estimates it"
    ),
    Column(
        "emergency",
        "flag",
        "the case is not part of the plan",
        "yes if there is no `planned_start`",
    ),
    Column(
        "urgency", "words", "a class, such as Urgent or 2A, that sets `emergency` and `deadline`"
    ),
    Column(
        "arrival",
        "time",
        "when an emergency became known",
        "`booked_at` if on that day, or else known all day",
    ),
    Column("ready", "time", "the patient's earliest start"),
    Column("deadline", "time", "the latest start, for medical reasons"),
    Column("cancelled", "flag", "the case was cancelled"),
    Column("status", "words", "a word, such as Completed or Cancelled, that sets `cancelled`"),
    Column("cancelled_at", "time", "when the case was cancelled", "before the day began"),
    Column("surgeon", "text", "who operates; separate two people with a semicolon"),
    Column("anaesthetist", "text", "who gives the anaesthesia", "the room's anaesthetist"),
    Column("xray", "flag", "the case needs a radiologist"),
    Column("tissue", "flag", "the case sends tissue to pathology"),
    Column("complex", "flag", "the anaesthetist stays throughout"),
    Column(
        "induction",
        "length",
        "minutes to put the patient under anaesthesia",
        "the hospital's setting",
    ),
    Column("reversal", "length", "minutes to wake the patient", "the hospital's setting"),
    Column(
        "holding_stay", "length", "minutes in holding, or 0 to skip it", "the hospital's setting"
    ),
    Column(
        "recovery_stay",
        "length",
        "minutes in recovery, or 0 to skip it",
        "half the case's length, and at least `min_stay`",
    ),
    Column("pinned", "flag", "the case must keep its announced start"),
    Column("procedure", "text", "the name of the operation"),
    Column("specialty", "text", "the surgical specialty or service"),
    Column("instrument_set", "text", "the sterile set that the case needs"),
    Column(
        "booked_at", "time", "the date and time when the case was put on the list", "known all day"
    ),
    Column(
        "add_on",
        "flag",
        "the case was added after the plan was made, and is an emergency unless another "
        "column says elective",
    ),
    Column("planned_room", "text", "the room or queue that the case was booked in", "`room`"),
    Column("session_start", "time", "when the case's session (block) begins", "the room's opening"),
    Column(
        "session_end", "time", "when the session ends and overtime begins", "the room's closing"
    ),
    Column(
        "list_order",
        "text",
        "the case's position in its session, which gives a missing `planned_start`",
        "the file's order",
    ),
    Column(
        "cleaning",
        "length",
        "minutes after the case, before one that has no `planned_start` can follow",
        "`[day] turnover`",
    ),
    Column("cancel_reason", "text", "a reason here marks a case that never started as cancelled"),
    Column("site", "text", "the building or suite", "the room's site"),
    Column(
        "moved_from", "text", "the rooms or queue that the case was moved from; orlib writes this"
    ),
    Column(
        "place_in_queue",
        "number",
        "the case's turn in its room, if a person set the order; orlib writes this",
        "it goes after the numbered cases, by its start or its deadline",
    ),
    Column(
        "allowed_wait",
        "number",
        "the minutes from an emergency's arrival to its deadline; orlib writes this",
        "its `urgency` gives them",
    ),
)
BY_NAME = {column.name: column for column in COLUMNS}
_STANDS_FOR = {"start": "planned_start", "end": "planned_end", "actual_room": "room"}
"""What a header may name before it is known whether the plan or the log is meant."""
TIME_COLUMNS = [column.name for column in COLUMNS if column.kind == "time"]


def is_as_orlib_writes(header: Iterable[str]) -> bool:
    """Return whether a header is that of a list that orlib wrote, with no column added."""
    return {*SCHEMA} - {*SELDOM_USED} <= {*header} <= {*SCHEMA}


def column_label(name: str) -> str:
    """Return a column's name as a page writes it, with spaces. Any other name stays as it is."""
    return name.replace("_", " ") if name in BY_NAME else name


def kind_of(name: str) -> Kind:
    """Return the kind of value in a column."""
    return BY_NAME[name if name in BY_NAME else _STANDS_FOR[name]].kind


def missing_from(names: Set[str], needs_lengths: bool = True) -> list[str]:
    """Return the columns that a list with these still needs, as a plan or else as a log."""
    has_times = "actual_start" in names and names & {"actual_end", "actual_duration"}
    is_a_log = has_times and not names & {"start", "planned_end"}
    has_a_plan = names & {"planned_start", "session_start"}
    has_lengths = names & {"expected_duration", "planned_end"} or not needs_lengths
    needs = {
        "room": not names & {"room", "planned_room"},
        "planned_start": not (has_a_plan or is_a_log or "emergency" in names),
        "expected_duration": not has_lengths and (has_a_plan or not is_a_log),
    }
    return [name for name, is_missing in needs.items() if is_missing]
