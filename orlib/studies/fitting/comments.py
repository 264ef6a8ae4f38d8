"""The comments of a first hospital file, and the notes on what was fitted."""

from __future__ import annotations

from collections.abc import Iterator

from orlib.errors import listed, plural
from orlib.model.sources import guesses, origins, source_of
from orlib.simulation.ranges import LEAST_TIMES
from orlib.studies.fitting.arrivals import LEAST_DAYS
from orlib.studies.fitting.delays import usual_gaps
from orlib.studies.fitting.durations import LEAST_CASES, finished
from orlib.studies.fitting.hospital import LEARNT, RECENT_WEEKS, Basis
from orlib.studies.fitting.replay_check import CLOSE, how_close

_NO_LIMIT = "No limit until you add, for example:\nbeds = {}\nnurses = 3"
_NO_DATA = "there are no beds or times to go by; give its beds, and fit again"
_BY_SIZE = "per quarter of an hour, by patients at once, at this hospital's size"
_GUESSES = {
    "day.open": "from the usual first planned start",
    "day.close": "from the usual last planned end",
    "day.max_forward": "how far ahead of their planned start patients went in",
    "day.last_start": "electives really began after 21:00",
    "day.queues": "planned rooms in which no case is done",
    "staffing": "From how many rooms were at work at once: in the lists' hours on the busiest "
    "day,\nand at other times on nine days in ten. Put your roster in its place.",
    "emergencies.preparation": "nine in ten emergencies took at least this long to go in",
    "outcome.room_change": "electives do change rooms here; without this, advice moves none",
    **{f"priorities.{who}": _NO_DATA for who in ("holding", "recovery")},
    "holding.penalty_from": "after the first cases",
    "holding.penalty": _BY_SIZE,
    "recovery.penalty": _BY_SIZE,
}
"""How a fit arrives at each of these settings, which is said where it guessed them."""
_ABOUT = {
    "weekdays": "Where the lists differ. For example: sunday = { closed = true }",
    "urgency": 'Your own classes, with the minutes within which each starts: "Cat 1" = 60',
    "day": "Times are HH:MM, and lengths minutes. Check every line marked GUESSED.",
    "day.step": "the grid of starts that a search may pick",
    "day.last_start": "no case begins later",
    "day.notice": "nobody is called forward at shorter notice",
    "day.max_break": "the longest break that a room's options try",
    "day.induction": "the anaesthetist's minutes at a case's start",
    "day.reversal": "and at its end",
    "rooms": "Hours, specialties and standby rooms come mostly from the list's last\n"
    f"{RECENT_WEEKS} weeks. A room is closed if it is seldom used or has gone out of use.\n"
    'Rooms that share an anaesthetist: 1 = { anaesthetist = "A" }.',
    "staffing": 'How many rooms can work at once, such as teams = { "00:00" = 1, "07:00" = 8 }.',
    "emergencies.max_extra_wait": "advice adds no more than this to an emergency's wait",
    "delays.turnover_share": "the share of it that is played, as real days catch up in other ways",
    "delays.moved_turnover": "before a case from another room",
    "delays.queue_turnover": "before a case from a queue",
    "surgeons": 'For example: "S3" = { start = "09:00", end = "17:00" }',
    "instruments": 'For example: "Hip set" = { copies = 2, reprocessing = 180 }',
    "delays.turnover_factors": "rooms that turn over faster or slower",
    "arrivals.cancelled": "the share of listed cases that is cancelled on the day",
    "arrivals.minutes": "their booked lengths, by percentile",
    "arrivals.deadlines": "by the minutes within which they have to start, their share",
    "ranges": "How real times lay around simulated ones, so that a forecast's 80% ranges hold.\n"
    "Leave this as it is. orlib init fits it again.",
    "outcome": "What a played day costs on top of its total. With a price such as\n"
    "room_change = 0.3, advice may also move electives to other rooms.",
    "outcome.emergency_hour": "from arrival to start",
    "outcome.change": "for every change, and twice for a move; raise it to be asked for fewer",
    "outcome.held_hour": "of a patient who waits in a room for a bed or an anaesthetist",
    "outcome.new_time": "told to an elective patient",
    "priorities": "The paper's. orlib study priorities calibrates your own.",
    "patient": 'A curve reads "more than this = costs that". These are by minutes shifted.',
    "patient.emergency_wait": "free; for example { 60 = 2, 120 = 6 }",
    "holding": _NO_LIMIT.format(6),
    "holding.penalty": "per quarter of an hour, by patients at once",
    "assistants.penalty": "per room, by minutes of overtime",
    "recovery": _NO_LIMIT.format(9),
    "recovery.penalty": "per quarter of an hour, by patients at once",
    "radiology.penalty": "by per cent present against needed",
    "pathology.penalty": "by minutes of overtime",
    "statuses": 'What your status words mean: Selesai = "goes ahead", or Batal = "cancelled"',
    "export": "How the list was read. Later files with these headers are read in the same way.",
    "columns": "Which header is which column. Check these first.",
}
"""The comments that every first hospital file has, by table or by `table.key`."""


def lengths_basis(count: int, is_booked: bool) -> str:
    """Return a sentence on how `[durations]` was fitted to `count` finished cases, or why not."""
    cases = plural(count, "finished case")
    if count < LEAST_CASES:
        return f"The list has {cases}, and a fit needs {LEAST_CASES}: [durations] is the default."
    how = "against their booked lengths" if is_booked else "by procedure, as none is booked"
    return f"Fitted to {cases}, {how}."


def _delays_basis(counts: dict[str, int]) -> str:
    """Return a sentence on how many observations the delays are fitted to, or why none are."""
    if not counts:
        return f"No delays are fitted: that needs {LEAST_CASES} first cases or turnovers."
    fitted = (plural(count, name.replace("_", " ")) for name, count in counts.items())
    return f"Delays are fitted to {listed(fitted, 4)}."


def _arrivals_basis(basis: Basis) -> str:
    """Return a sentence on where `[arrivals]` comes from, or why it could not be fitted."""
    added = plural(basis.added_cases, "added case")
    if source_of(basis.given, ("arrivals", "minutes")) != "default":
        return "[arrivals] is kept from the file that was given."
    if basis.fitted.arrivals.minutes is not None:
        return f"The cases still to come are fitted to {added}."
    return (
        f"No [arrivals] are fitted, so a forecast expects no further case. That needs "
        f"{LEAST_DAYS} days with dates and {LEAST_CASES} added cases, and the list has {added}."
    )


def _ranges_basis(basis: Basis) -> str:
    """Return a sentence on whether a forecast's ranges are fitted, and which of them are not."""
    groups = {"first": "first cases", "later": "later cases", "last": "last cases"}
    if missing := [name for key, name in groups.items() if not getattr(basis.fitted.ranges, key)]:
        return (
            f"The ranges of {listed(missing)} are not fitted, and may be too narrow. That needs "
            f"{LEAST_TIMES} past starts of each, fitted delays, and a fit that helps on other days."
        )
    return "The ranges of a forecast are fitted to the last days' real starts."


def notes(basis: Basis) -> list[str]:
    """Return sentences on what each part of a fit rests on, and on how close a replay comes."""
    lengths = lengths_basis(len(finished(basis.cases.in_minutes)), basis.is_booked)
    fits = lengths, _delays_basis(basis.delays), _arrivals_basis(basis), _ranges_basis(basis)
    return [*fits, *_guessed_sites(basis), *_kept(basis), *_how_close(basis)]


def _kept(basis: Basis) -> Iterator[str]:
    """Yield sentences on the settings that were kept although a user may expect a new fit."""
    given = origins(basis.given)
    typed = (path for path in given if given[path] == "typed" and path[0] in LEARNT)
    old = (path for path in given if given[path] == "kept")
    edited = "an earlier release guessed them, and you may have edited them"
    remedy = "Delete those that you want fitted again."
    for reason, paths in (("they were typed", typed), (edited, old)):
        if tables := dict.fromkeys(f"[{path[0]}]" for path in paths):
            yield f"Settings in {listed(tables, 9)} are kept, since {reason}. {remedy}"


def _guessed_sites(basis: Basis) -> Iterator[str]:
    """Yield a sentence that names the sites, if they were guessed."""
    sites = listed(sorted({room.site for room in basis.fitted.rooms.values() if room.site}), 9)
    if sites and not basis.cases.sites and not any(r.site for r in basis.given.rooms.values()):
        yield f"The sites {sites} are guessed from names and from where cases were moved."


def _how_close(basis: Basis) -> Iterator[str]:
    """Yield sentences that compare replays of the last days with what really happened."""
    if not basis.likeness:
        yield "The list has too little of a plan and its real times to try a replay against."
        return
    really, alone, habit = basis.likeness
    yield f"The last {plural(basis.days_replayed, 'day')} were replayed with these settings:"
    yield from how_close(really, {"if nobody decides": alone, "with a coordinator's habits": habit})
    if (share := basis.fitted.delays.turnover_share) < 1:
        yield (
            f"To come this close, turnovers are played {1 - share:.0%} shorter than they were "
            "measured ([delays] turnover_share): real days catch up in other ways."
        )
    if habit["emergency_wait"] < (1 - CLOSE) * really["emergency_wait"]:
        yield (
            "Part of an emergency's real wait has causes that the list does not show, such as its "
            "surgeon or its tests. Ask whether a patient is ready before you call them forward."
        )


def comments(basis: Basis) -> dict[str, str]:
    """Return the comments of a fitted hospital file, by table or by `table.key`."""
    lengths, delays, arrivals, *_ = notes(basis)
    by_setting = _ABOUT | {
        "day": "\n".join([_ABOUT["day"], *_how_close(basis)]),
        "rooms": "\n".join([_ABOUT["rooms"], *_guessed_sites(basis)]),
        "durations": f"{lengths}\nbias is actual over expected length; spread is the deviation "
        "of its logarithm.",
        "delays": f"{delays}\nMinutes by percentile, for days that are played.",
        "arrivals": f"{arrivals}\nper_hour is the number of cases that is added in one hour.",
    }
    guessed = {".".join(path) for path in {*guesses(basis.fitted)} - {*guesses(basis.given)}}
    guessed |= {name.partition(".")[0] for name in guessed}
    gaps = usual_gaps(basis.cases.in_minutes)
    seen = "; ".join(f"the middle {kind} gap is {gap}" for kind, gap in gaps.items())
    reasons = _GUESSES | {"day.turnover": seen or "the list has no gap between two cases"}
    return by_setting | {name: reason for name, reason in reasons.items() if name in guessed}
