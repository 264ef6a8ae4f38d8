"""The layout of the places where an emergency could go, and of the lists for an elective."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from orlib.advice.booking import Bookings
from orlib.advice.place import Placements
from orlib.model.clock import clock, to_minutes
from orlib.model.frames import with_clock_times
from orlib.model.names import room_name, the_room
from orlib.present.blocks import Block, Heading, Items, Table, Text
from orlib.simulation.sentences import chance

_PLACES_SHOWN = 12


def placement_blocks(placements: Placements) -> list[Block]:
    """Return a table of an emergency's best places, and what to do to take the first."""
    case = placements.day.by_id[placements.case].case
    places = with_clock_times(placements.to_frame()).to_dicts()

    def cells(place: dict[str, Any]) -> Iterator[str | Text]:
        yield from (str(place[key]) for key in ("rank", "room", "position", "start"))
        yield f"{place['wait']} min"
        yield f"{round(place['cost'], 2) + 0.0:+.2f}"
        yield f"{place['outcome']:.2f}"
        if case.deadline is not None:
            yield chance(place["missed_deadline"])
        yield Text(place["reason"], "plain" if place["meets_rules"] else "warning")

    header = ["rank", "room", "position", "start", "wait", "others pay", "outcome"]
    header += ["why"] if case.deadline is None else ["too late", "why"]
    blocks: list[Block] = [Heading(f"{placements.day.title}: where {case.id} could go")]
    if not places[0]["meets_rules"]:
        blocks.append(Text("FALLBACK: no place meets every rule.", "warning"))
    rows = [list(cells(place)) for place in places[:_PLACES_SHOWN]]
    blocks.append(Table(header, rows, labels=len(header)))
    if (more := len(places) - _PLACES_SHOWN) > 0:
        blocks.append(Text(f"And {more:,} more places, in the frame and the JSON.", "quiet"))
    blocks.append(Items("For the first", placements.best.advice))
    has_specialties = (room.specialties is not None for room in placements.day.rooms.values())
    if not case.specialty and any(has_specialties):
        blocks.append(Text(f"{case.id} has no specialty, so every room was tried.", "warning"))
    if len({placements.day.rooms[place["room"]].site for place in places}) > 1:
        blocks.append(Text(f"{case.id} has no site, so every site was tried.", "warning"))
    return blocks


def booking_blocks(bookings: Bookings) -> list[Block]:
    """Return the best list for an elective, and a table of how each would end with it."""
    lists = with_clock_times(bookings.to_frame()).to_dicts()
    best = lists[0]
    where = the_room(best["room"]) + (f" on {best['date']:%A %Y-%m-%d}" if best["date"] else "")
    lead = Text(f"Book it in {where}, at {best['start']}.", "strong")
    if not best["fits"]:
        late = f"has a {chance(best['over_after'])} chance of ending after closing"
        lead = Text(f"No list has time for it. With it, even {where} {late}.", "warning")
    rows: list[list[str | Text]] = [
        [
            *(str(row[key] or "") for key in ("date", "room", "start", "closes")),
            *(row["finish_before"], row["finish_after"], chance(row["over_before"])),
            Text(chance(row["over_after"]), "plain" if row["fits"] else "worse"),
        ]
        for row in lists[:_PLACES_SHOWN]
    ]
    sites = {plan.day.rooms[plan.day.by_id[bookings.case].room].site for plan in bookings.schedules}
    header = ["date", "room", "start", "closes", *["now", "with it"] * 2]
    groups = [(Text(""), 4), (Text("likely ends"), 2), (Text("ends late"), 2)]
    more = f" {len(lists) - len(rows):,} more lists are in the frame." * (len(lists) > len(rows))
    return [
        Heading(f"Where to book {bookings.case}"),
        lead,
        *[Text("It has no site, so every site was tried.", "warning")] * (len(sites) > 1),
        Table(header, rows, 2, groups),
        Items("Lists that cannot take it", bookings.left_out),
        Text(f"Simulated, with the case at the end of each list.{more}", "quiet"),
    ]


def place_in_short(place: Mapping[str, Any]) -> Text:
    """Return a short description of one place, from its row in `Placements.to_frame`."""
    turn = "next" if place["position"] == 1 else f"as number {place['position']}"
    start = clock(to_minutes(place["likely_start"]))
    text = f"{room_name(place['room'])}, {turn}: likely at {start}."
    if place["missed_deadline"]:
        text += f" {chance(place['missed_deadline'])} chance of being too late."
    return Text(f"{text} {place['reason']}", "plain" if place["meets_rules"] else "warning")
