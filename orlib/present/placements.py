"""The places for an emergency, each with why it ranks where it does."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from orlib.advice.safeguards import AS_LATE
from orlib.errors import listed
from orlib.model.names import room_name
from orlib.present.blocks import Block, Heading, Items, Table, Text
from orlib.present.effects import chance
from orlib.results.placements import Place, Placements

_SHOWN = 12
_SAME_COST = 0.005


def reason(place: Place, places: Sequence[Place]) -> str:
    best = places[0]
    if place.pinned_later:
        return f"BREAKS A RULE. {listed(place.pinned_later)} is pinned, and would start later."
    if place.undoes:
        return f"BREAKS A RULE. It changes the turn that was chosen for {place.undoes}."
    if place.clash:
        return f"BREAKS A RULE. {place.clash}"
    if place.is_rough and place.outcome <= best.outcome + _SAME_COST:
        return "It fell behind in the first runs, so its figures are rough."
    is_as_safe = place.lateness <= best.lateness + AS_LATE
    if not is_as_safe and place.outcome <= best.outcome + _SAME_COST:
        return "It puts a deadline at more risk than the first does."
    if place.waiting_longer:
        return f"{listed(place.waiting_longer)} would wait much longer than as things stand."
    sound = [other for other in places if other.meets_rules]
    in_full = [other.outcome for other in sound if not other.is_rough]
    merits = {
        "the safest for deadlines": is_as_safe
        and any(
            o.lateness > place.lateness + AS_LATE and o.outcome < place.outcome
            for o in sound
            if not o.is_rough
        ),
        "the best outcome to expect": place.outcome <= min(in_full, default=0) + _SAME_COST,
        "the soonest": place.likely_start <= min(other.likely_start for other in sound),
        "the cheapest for the others": place.cost <= min(o.cost for o in sound) + _SAME_COST,
    }
    if its_merits := [merit for merit, holds in merits.items() if holds]:
        return f"{listed(its_merits).capitalize()}."
    if place.outcome <= best.outcome + _SAME_COST:
        return "The best outcome to expect without a much longer wait for an emergency."
    return f"Expect an outcome {place.outcome - best.outcome:.2f} worse than the first."


def placement_blocks(found: Placements) -> list[Block]:
    case, places = found.day.by_id[found.case].case, found.to_frame().to_dicts()

    def cells(place: dict[str, Any]) -> Iterator[str | Text]:
        yield from (str(place[key]) for key in ("rank", "room", "position", "start"))
        yield from (
            f"{place['wait']} min",
            f"{round(place['cost'], 2) + 0.0:+.2f}",
            f"{place['outcome']:.2f}",
        )
        if case.deadline is not None:
            yield f"{place['missed_deadline']:.0%}"
        yield Text(place["reason"], "plain" if place["meets_rules"] else "warning")

    header = ["rank", "room", "position", "start", "wait", "others pay", "outcome"]
    header += ["why"] if case.deadline is None else ["too late", "why"]
    blocks: list[Block] = [Heading(f"{found.day.title}: where {case.id} could go")]
    if not places[0]["meets_rules"]:
        blocks.append(Text("FALLBACK: no place meets every rule.", "warning"))
    blocks.append(
        Table(header, [list(cells(place)) for place in places[:_SHOWN]], labels=len(header))
    )
    if (more := len(places) - _SHOWN) > 0:
        blocks.append(Text(f"And {more:,} more places, in the frame and the JSON.", "quiet"))
    blocks.append(Items("For the first", found.best.advice))
    if not case.specialty and any(
        room.specialties is not None for room in found.day.rooms.values()
    ):
        blocks.append(Text(f"{case.id} has no specialty, so every room was tried.", "warning"))
    if len({found.day.rooms[place["room"]].site for place in places}) > 1:
        blocks.append(Text(f"{case.id} has no site, so every site was tried.", "warning"))
    return blocks


def place_in_short(place: Mapping[str, Any]) -> Text:
    """From a row of the frame."""
    turn = "next" if place["position"] == 1 else f"as number {place['position']}"
    text = f"{room_name(place['room'])}, {turn}: likely at {place['likely_start']}."
    if place["missed_deadline"]:
        text += f" {chance(place['missed_deadline'])} chance of being too late."
    return Text(f"{text} {place['reason']}", "plain" if place["meets_rules"] else "warning")
