"""The comments of a first hospital file, and the notes on what was fitted."""

from __future__ import annotations

from orlib.errors import plural
from orlib.simulation.fitting import LEAST_CASES
from orlib.studies.first_hospital import Basis

_NO_LIMIT = "No limit until you add, for example:\nbeds = {}\nnurses = 3"
_ABOUT = {
    "day": "Times are HH:MM, and lengths minutes. Check every line marked GUESSED.",
    "day.step": "the grid of starts that a search may pick",
    "day.last_start": "no case begins later",
    "day.notice": "nobody is called forward at shorter notice",
    "day.max_break": "the longest break that a room's options try",
    "day.induction": "the anaesthetist's minutes at a case's start",
    "day.reversal": "and at its end",
    "rooms": 'From the list. Rooms that share an anaesthetist: 1 = { anaesthetist = "A" }.\n'
    "A room may also have its own open, close, last_end and specialties.",
    "surgeons": 'For example: "S3" = { start = "09:00", end = "17:00" }',
    "instruments": 'For example: "Hip set" = { copies = 2, reprocessing = 180 }',
    "delays.starts_earlier": "these four widen a forecast's ranges until 80% held",
    "outcome": "What a played day costs on top of its total. With a price such as\n"
    "room_change = 0.3, advice may also move electives to other rooms.",
    "outcome.emergency_hour": "from arrival to start",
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
    "columns": "Which header is which column. Check these first.",
}


def lengths_basis(count: int, is_booked: bool) -> str:
    cases = plural(count, "finished case")
    if count < LEAST_CASES:
        return f"The list has {cases}, and a fit needs {LEAST_CASES}: [durations] is the default."
    how = "against their booked lengths" if is_booked else "by procedure, as none is booked"
    return f"Fitted to {cases}, {how}."


def _delays_basis(counts: dict[str, int]) -> str:
    if not counts:
        return f"No delays are fitted: that needs {LEAST_CASES} first cases or turnovers."
    fitted = (plural(count, name.replace("_", " ")) for name, count in counts.items())
    return f"Delays are fitted to {' and '.join(fitted)}."


def notes(basis: Basis) -> list[str]:
    return [lengths_basis(basis.finished_cases, basis.is_booked), _delays_basis(basis.delays)]


def comments(basis: Basis) -> dict[str, str]:
    """By table or by `table.key`, for `hospital_text`."""
    lengths, delays = notes(basis)
    found = _ABOUT | {
        "durations": (
            f"GUESSED. {lengths}\nbias is actual over expected length; spread is the deviation "
            "of its logarithm."
        ),
        "delays": f"GUESSED. {delays}\nMinutes by percentile, for days that are played.",
    }
    for key, guess in (("open", "first planned start"), ("close", "last planned end")):
        if getattr(basis.given.day, key) is None:
            found[f"day.{key}"] = f"GUESSED: the middle day's {guess}"
    if not basis.given.day.turnover:
        gaps = (("planned", basis.planned_gap), ("real", basis.real_gap))
        seen = "; ".join(f"the middle {kind} gap is {gap}" for kind, gap in gaps if gap is not None)
        found["day.turnover"] = f"GUESSED: {seen or 'the list has no gap between two cases'}"
    return found
