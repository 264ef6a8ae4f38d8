"""Every column of a case list, declared once. The reader, the writer and the docs follow this."""

from __future__ import annotations

from typing import Literal, NamedTuple

Kind = Literal["text", "date", "time", "length", "number", "flag", "words"]


class Column(NamedTuple):
    name: str
    kind: Kind
    meaning: str
    blank: str
    """What an absent column or a blank cell means."""


COLUMNS = (
    Column(
        "case", "text", "identifier, unique within a day; `007` stays `007`", "the row's number"
    ),
    Column("date", "date", "the day", "taken from the timestamps; else the file is one day"),
    Column(
        "room",
        "text",
        "the operating room",
        "its `planned_room`; else only an emergency may have none",
    ),
    Column("planned_start", "time", "the start promised that morning", "an emergency"),
    Column(
        "expected_duration",
        "length",
        "minutes in the room, with induction and reversal",
        "planned end minus planned start",
    ),
    Column("planned_end", "time", "read only to give `expected_duration`", "none"),
    Column(
        "announced_start",
        "time",
        "the start now announced, after a rescheduling",
        "`planned_start`",
    ),
    Column("actual_start", "time", "patient in the room", "not started"),
    Column("actual_end", "time", "patient out of the room", "not done"),
    Column("expected_end", "time", "what the room says of a running case", "estimated"),
    Column("emergency", "flag", "not part of the plan", "yes if there is no `planned_start`"),
    Column(
        "urgency",
        "words",
        "read only to give `emergency` and `deadline`: Elective, Urgent, 2A, N1, ...",
        "none",
    ),
    Column(
        "arrival",
        "time",
        "when an emergency became known",
        "`booked_at`, if that is on the day; else known all day",
    ),
    Column("ready", "time", "the patient's earliest start", "none"),
    Column("deadline", "time", "the latest start, for medical reasons", "none"),
    Column("cancelled", "flag", "called off", "no"),
    Column("status", "words", "read only to give `cancelled`: Completed, Cancelled, ...", "none"),
    Column("cancelled_at", "time", "since when", "all day"),
    Column("surgeon", "text", "who operates; a semicolon stands between two people", "none"),
    Column("anaesthetist", "text", "who induces and reverses", "the room's"),
    Column("xray", "flag", "needs a radiologist", "no"),
    Column("tissue", "flag", "sends tissue to pathology", "no"),
    Column("complex", "flag", "the anaesthetist stays throughout", "no"),
    Column("induction", "length", "this case's own minutes", "the hospital's"),
    Column("reversal", "length", "this case's own minutes", "the hospital's"),
    Column(
        "holding_stay", "length", "this case's own minutes; 0 bypasses holding", "the hospital's"
    ),
    Column(
        "recovery_stay", "length", "this case's own minutes; 0 bypasses recovery", "from its length"
    ),
    Column("pinned", "flag", "keeps its announced start", "no"),
    Column("procedure", "text", "a label", "none"),
    Column("specialty", "text", "a label", "none"),
    Column("instrument_set", "text", "the set from sterile supply that it needs", "none"),
    Column(
        "booked_at",
        "time",
        "when it was put on the list, with the date; it is in no clock view before",
        "known all day",
    ),
    Column(
        "add_on",
        "flag",
        "added after the plan was made; an emergency, unless another column says elective",
        "no",
    ),
    Column("planned_room", "text", "where it stands until it starts; a room or a queue", "`room`"),
    Column("session_start", "time", "an elective does not start before it", "the room's opening"),
    Column("session_end", "time", "overtime counts from it", "the room's closing"),
    Column(
        "list_order",
        "text",
        "read only to give `planned_start`, from `session_start`",
        "the file's order",
    ),
    Column("cancel_reason", "text", "read only to give `cancelled`", "none"),
    Column("site", "text", "the building or suite; no case is moved to another", "its room's"),
    Column(
        "moved_from",
        "text",
        "the queue or rooms that it was moved from, as in `Add-on > 3`; orlib writes this",
        "not moved",
    ),
    Column(
        "place_in_queue",
        "number",
        "its turn in its room, from 1, where a person has set the order; orlib writes this",
        "its turn follows from its start",
    ),
)
BY_NAME = {column.name: column for column in COLUMNS}


def column_label(name: str) -> str:
    """Return a column's name as a page writes it, with spaces. Any other name stays as it is."""
    return name.replace("_", " ") if name in BY_NAME else name


def kind_of(name: str) -> Kind:
    """Also of a bare `start` or `end`."""
    return BY_NAME[name].kind if name in BY_NAME else "time"
