"""The public function `place`, which ranks the places for one more emergency or elective."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from orlib.advice.booking import Bookings, bookings
from orlib.advice.placing import Place, Placing
from orlib.errors import InputError, listed, quoted, suggest
from orlib.files.case_reader import read_cases
from orlib.files.columns import BY_NAME
from orlib.model.case import Case
from orlib.model.clock import clock, since_midnight
from orlib.model.day import Day, why_not
from orlib.model.frames import with_clock_times
from orlib.model.questions import gaps_in
from orlib.model.rooms import is_at, site_of
from orlib.model.view import view_with
from orlib.search.check import ScoredSchedule
from orlib.shown import Shown, heading_of
from orlib.simulation.played import AS_LATE

_SET_BY_ORLIB = {"case", "date", "emergency", "planned_start", "list_order", "place_in_queue"}
_KNOWN_LATER = {"actual_start", "actual_end", "cancelled", "cancel_reason", "moved_from"}
_NOT_FOR_A_NEW_CASE = {*_SET_BY_ORLIB, *_KNOWN_LATER, "allowed_wait"}
"""The columns that cannot be given for a new case."""
_SAME_COST = 0.005
"""Outcomes or costs that differ by no more than this count as equal."""


@dataclass(frozen=True, repr=False)
class Placements(Shown):
    """The rooms and positions that an emergency could take, best first."""

    day: Day
    case: str
    _places: tuple[Place, ...]
    _reasons: tuple[str, ...]

    @property
    def schedules(self) -> tuple[ScoredSchedule, ...]:
        """For each place in order, the schedule that would stand if it were accepted."""
        return tuple(place.scored for place in self._places)

    @property
    def best(self) -> ScoredSchedule:
        """The schedule for the first place, which is the one that orlib recommends."""
        return self._places[0].scored

    def to_frame(self) -> pl.DataFrame:
        """Return a row per place. `wait` is in minutes, and `cost` is what the others pay.

        Those two and `start` assume that every case takes as long as booked. `outcome`,
        `likely_start` and the chance of a `missed_deadline` come from simulating the day.
        """
        op = self.day.by_id[self.case]
        is_open, arrival = op.case.has_open_deadline, op.case.arrival
        return pl.DataFrame(
            {
                "rank": rank,
                "room": place.room,
                "position": place.position,
                "start": since_midnight(place.start),
                "wait": place.start - (op.ready if arrival is None else arrival),
                "cost": round(place.cost, 6) + 0.0,  # Adding 0.0 turns -0.0 into 0.0.
                "meets_rules": place.meets_rules,
                "outcome": round(place.outcome, 4),
                "likely_start": since_midnight(place.likely_start),
                "missed_deadline": None if is_open else round(place.missed_deadline, 4),
                "reason": self._reasons[rank - 1],
            }
            for rank, place in enumerate(self._places, 1)
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        best = self.best.to_dict() | {"advice": self.best.advice}
        places = with_clock_times(self.to_frame()).to_dicts()
        return {**heading_of(self.day), "case": self.case, "places": places, "best": best}


def new_emergency(day: Day, case: str, **columns: Any) -> Case:
    """Return a new emergency named `case`, from columns written as in a case list.

    It arrives at the day's clock time, unless an earlier `arrival` is given.
    """
    if day.now is None:
        raise InputError.of("An emergency arrives at a clock time", "Choose a time such as 10:00.")
    return _new_case(day, case, columns)


def _new_case(day: Day, case: str, columns: Mapping[str, Any]) -> Case:
    """Return a new case from its columns: an elective on a plan, or else an emergency."""
    if not case.strip() or any(other.id == case.strip() for other in day.cases):
        problem = f"{quoted(case)} cannot be the name of a new case"
        raise InputError.of(problem, "Give a name that no case of this day has.")
    known = [name for name in BY_NAME if name not in _NOT_FOR_A_NEW_CASE]
    for name in columns:
        if name not in known:
            problem = f"{quoted(name)} is not a column that a new case can have"
            raise InputError.of(problem, suggest(name, known))
    blank = dict.fromkeys(("room", "expected_duration"))
    given = {name: value for name, value in columns.items() if value is not None}
    row = {**blank, "arrival": clock(day.now or 0), **given, "case": case, "emergency": "yes"}
    cells = pl.DataFrame({name: ["" if v is None else str(v)] for name, v in row.items()})
    try:
        (new,) = read_cases(cells, day.hospital.model_copy(update={"columns": {}})).on(None)
    except InputError as error:
        remedies = {"expected_duration": "Give whole minutes, such as 90."}  # There is no header.
        raise InputError(
            replace(f, row=None, remedy=remedies.get(f.column or "", f.remedy))
            for f in error.faults
        ) from None
    if (new.arrival or 0) > (day.now or 0):
        raise InputError.of(f"{case} would arrive after {day.at_text}", "Give an earlier arrival.")
    if faults := list(gaps_in([new])):
        raise InputError(replace(fault, value=None) for fault in faults)
    new = replace(new, room=new.room and day.room_named(new.room))
    site = site_of(new, day.rooms, day.hospital)
    if site is not None and not any(is_at(room, site) for room in day.rooms.values()):
        sites = sorted({room.site for room in day.rooms.values() if room.site})
        remedy = suggest(site, sites) if sites else "Leave it out: no room has a site."
        raise InputError.of(f"There is no site {quoted(site)}", remedy)
    # Only an emergency can be read without a room and a time.
    return replace(new, emergency=False, arrival=None) if day.now is None else new


def place(day: Day | Sequence[Day], case: str, **columns: Any) -> Placements | Bookings:
    """Rank the places for an emergency during the day, or for an elective on one or more plans.

    An emergency is tried at every position in the rooms that may take it. Places that meet the
    rules come first, and then those that are safest for deadlines and for waiting emergencies.
    An elective is tried at the end of each list of its surgeon and specialty.

    Parameters
    ----------
    day
        The day viewed at a clock time, or the plan of one day or of several.
    case
        The name of a waiting emergency, or on a plan of an elective. With `columns`, it is the name
        of a new case.
    **columns
        A new case's columns as in a case list, such as `expected_duration=60, specialty="ENT"`.
        Give its `site` if the hospital has several.

    Returns
    -------
    Placements or Bookings
        The places for an emergency or the lists for an elective, best first.

    Raises
    ------
    InputError
        If `case` is not waiting, a column is bad, or no room or list can take the case.

    Examples
    --------
    >>> orlib.place(day, "E1", expected_duration=60).to_frame()["rank"][0]
    1
    """
    if isinstance(day, Day) and day.at != "plan":
        return place_emergency(day, case, **columns)
    plans = [day] if isinstance(day, Day) else [*day]
    if not plans or any(plan.at != "plan" for plan in plans):
        raise InputError.of("There is no plan to book into", 'View each day with at="plan".')
    own = next((plan for plan in plans if any(c.id == case for c in plan.cases)), plans[0])
    if columns:
        return bookings(plans, _new_case(own, case, columns))
    elective = own.operation_named(case).case
    if elective.emergency or len(plans) > 1:
        when = "at a clock time" if elective.emergency else "on its own day"
        problem = f"{elective.id} can only be placed {when}"
        raise InputError.of(problem, "Choose that view, or give a new case and its length.")
    others = view_with(own, (other for other in own.cases if other.id != elective.id))
    return bookings([others], replace(elective, planned_room=None, announced_start=None))


def place_emergency(day: Day, case: str, **columns: Any) -> Placements:
    """Rank every room and position for a waiting emergency, or for a new one with `columns`."""
    if columns:
        emergency = new_emergency(day, case, **columns)
    else:
        op = day.operation_named(case)
        if not op.case.emergency or op.state != "waiting" or day.now is None:
            remedy = "Choose a clock time, and an emergency that is waiting then."
            raise InputError.of(f"{op.id} is not a waiting emergency", remedy)
        emergency = op.case
    placing = Placing(day, emergency)
    if not (places := placing.places()):
        raise _no_place(placing.day, emergency)
    return Placements(placing.day, emergency.id, places, tuple(_reason(p, places) for p in places))


def _no_place(day: Day, case: Case) -> InputError:
    """Return the error that says why there is no place for an emergency."""
    if not any(room.takes(case) for room in day.rooms.values()):
        remedy = "Add its specialty to a room under [rooms]."
        return InputError.of(f"No room takes {quoted(case.specialty or case.id)}", remedy)
    refusals = [why_not(day, room, case) for room in day.rooms]
    remedy = "Open a room at its site, or mark one as standby under [rooms]."
    return InputError.of(f"No room may take {case.id}: {listed(map(str, refusals), 3)}", remedy)


def _reason(place: Place, places: Sequence[Place]) -> str:
    """Return a sentence that explains the rank of one of `places`, which are best first."""
    best = places[0]
    if place.pinned_later:
        return f"BREAKS A RULE. {listed(place.pinned_later)} is pinned, and would start later."
    if place.overrules_a_person:
        return f"BREAKS A RULE. It changes the turn that was chosen for {place.undoes}."
    if place.clash:
        return f"BREAKS A RULE. {place.clash}"
    if place.undoes:
        why = " That is the safest for deadlines." if place is best else ""
        return f"It goes ahead of {place.undoes}, whose turn a person chose.{why}"
    is_as_good = place.outcome <= best.outcome + _SAME_COST
    if place.is_rough and is_as_good:
        return "It fell behind in the first runs, so its figures are rough."
    is_as_safe = place.lateness <= best.lateness + AS_LATE
    if is_as_good and not is_as_safe:
        return "It puts a deadline at more risk than the first does."
    if place.waiting_longer:
        return f"{listed(place.waiting_longer)} would wait much longer than as things stand."
    within_rules = [other for other in places if other.meets_rules]
    fully_played = [other for other in within_rules if not other.is_rough]
    best_outcome = min((other.outcome for other in fully_played), default=0)
    least_cost = min(other.cost for other in within_rules)
    is_safer_than_a_better_one = any(
        other.lateness > place.lateness + AS_LATE and other.outcome < place.outcome
        for other in fully_played
    )
    merits = {
        "the safest for deadlines": is_as_safe and is_safer_than_a_better_one,
        "the best outcome to expect": place.outcome <= best_outcome + _SAME_COST,
        "the soonest": place.likely_start <= min(other.likely_start for other in within_rules),
        "the cheapest for the others": place.cost <= least_cost + _SAME_COST,
    }
    if true_merits := [merit for merit, holds in merits.items() if holds]:
        return f"{listed(true_merits).capitalize()}."
    if is_as_good:
        return "The best outcome to expect without a much longer wait for an emergency."
    return f"Expect an outcome {place.outcome - best.outcome:.2f} worse than the first."
