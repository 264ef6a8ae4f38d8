"""Matching a file's headers to orlib's columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

from orlib.errors import Fault, InputError, quoted, suggest
from orlib.files.columns import BY_NAME, kind_of
from orlib.files.formats.table import RawTable
from orlib.files.header_words import Header, Matches, guesses, indices_in, units_in, words_of
from orlib.files.inference.details import add_what_could_matter
from orlib.files.inference.headers import with_the_values
from orlib.files.inference.reading import LOG, PLAN
from orlib.files.parsing.sample import Sample
from orlib.files.questions import is_a_case, question, questions
from orlib.files.remembering import Chosen

_NEEDED_TO_PLAY = {"room", "expected_duration", *PLAN, *LOG}
_LENGTHS = {"planned_end", "expected_duration"}
_ABOUT_CANCELLING = {"cancelled", "cancelled_at", "cancel_reason", "status"}


def match_headers(
    table: RawTable, chosen: Chosen, needs_lengths: bool, is_one_of_several: bool
) -> Matches:
    """Return which header is which of orlib's columns. Raise `InputError` if that is unclear.

    `needs_lengths` is false if the hospital has usual lengths to give to cases without a booked
    one. One of several files needs few columns, if it only says which cases were cancelled.
    """
    if not chosen.columns and is_a_case(table.header):
        columns = "such as room, planned_start and expected_duration"
        remedy = f"Add a first row that names the columns, {columns}."
        raise InputError.of("it has no header row", remedy, code="missing column")
    matches, faults = guess_headers(table, chosen)
    doubts = {name for name, headers in matches.items() if not headers[0].is_sure}
    says_which = "case" in matches and matches.keys() & _ABOUT_CANCELLING
    if faults or doubts or not (is_one_of_several and says_which and "actual_start" not in matches):
        if not needs_lengths:
            matches = {
                name: each for name, each in matches.items() if name not in doubts & _LENGTHS
            }
        asked = {fault.column for fault in faults}
        faults += (f for f in questions(table, matches, needs_lengths) if f.column not in asked)
    if faults:
        raise InputError(faults)
    return {name: matches[name] for name in BY_NAME if name in matches}


def guess_headers(whole: RawTable, chosen: Chosen) -> tuple[Matches, list[Fault]]:
    """Return the likeliest match of headers to columns, and the faults in what was `chosen`."""
    matches, faults = _as_chosen(whole, chosen.columns)
    if whole.is_a_table_of_cases:
        left = BY_NAME.keys() - chosen.columns.keys()
        named = {s.header: [s.as_header()] for s in whole.samples if s.header in left}
        return named | matches, faults
    table = whole.without(chosen.unread)
    # The user has named a header for these columns, or has turned them off.
    decided = {*matches, *(name for name, header in chosen.columns.items() if not header)}
    _assign(matches, decided, _fitting(table, skip_unknown=False))
    _place_bare_times(matches, decided)
    _place_rooms(matches, decided)
    _place_classes(matches, decided, table)
    _fill_gaps(matches, decided, table)
    _place_actual_lengths(matches, decided)
    if not is_a_case(table.header):
        matches = with_the_values(table, matches, decided)
        _join_hours_and_minutes(matches, whole)
        add_what_could_matter(table.examined, matches, decided)
    return matches, faults


def _join_hours_and_minutes(matches: Matches, table: RawTable) -> None:
    """Match both columns of a length that is split into hours and minutes.

    The two must be neighbours. Often only one of them has a header that orlib knows.
    """
    if len(lengths := matches.get("expected_duration", [])) > 1 or "planned_end" in matches:
        return
    taken = indices_in(matches | {"expected_duration": []})

    def is_a_part(part: Sample, other: Sample, unit: int, limit: int) -> bool:
        """Return whether a free column holds whole numbers below `limit` of the given `unit`."""
        if part.index in taken or part.says("elsewhere", "actual", "start", "end"):
            return False
        # If the word for its unit is unknown, its header must begin like the other part's.
        is_akin = part.says("length") and words_of(part.header)[:1] == words_of(other.header)[:1]
        is_named = units_in(part.header) == {unit} if units_in(part.header) else is_akin
        return is_named and part.are_whole_numbers_below(limit)

    pairs = list(pairwise(table.examined))
    # Without a word for either unit, the hours come first.
    pairs += [(right, left) for left, right in pairs if units_in(f"{right.header} {left.header}")]
    pairs = [(h, m) for h, m in pairs if is_a_part(h, m, 60, 24) and is_a_part(m, h, 1, 60)]
    pairs = [(h, m) for h, m in pairs if not lengths or lengths[0].index in (h.index, m.index)]
    if len(pairs) == 1:
        parts = zip(pairs[0], (60, 1), strict=True)
        matches["expected_duration"] = [Header(s.index, s.header, unit) for s, unit in parts]


def _as_chosen(table: RawTable, chosen: Mapping[str, str]) -> tuple[Matches, list[Fault]]:
    """Return the matches for the headers that the user named, and a fault for each bad choice."""
    # A list with orlib's headers is often read with the hospital file of the original export,
    # whose `[columns]` name headers that it no longer has. That is not a fault.
    is_clean = {"case", "room", "planned_start", "expected_duration"} <= {*table.header}
    matches, faults = {}, []
    for name, wanted in chosen.items():
        if name not in BY_NAME:
            faults.append(Fault("not one of orlib's columns", suggest(name, BY_NAME), column=name))
        elif wanted and (indices := table.indices_of(wanted)):
            matches[name] = [table.samples[index].as_header() for index in indices]
        elif wanted and name not in table.header and not is_clean:
            faults.append(question(f"the file has no header {quoted(wanted)}", name, table))
    timed = [name for name in matches if kind_of(name) in ("time", "length")]
    for first, second in combinations(timed, 2):
        if matches[first] == matches[second]:
            problem = f"{quoted(chosen[first])} is given for {first} too"
            faults.append(question(problem, second, table))
    return matches, faults


def _fitting(table: RawTable, skip_unknown: bool) -> list[tuple[str, Header]]:
    """Return each column and header that could go together, with the surest pairs first.

    A guess from the header's text is kept if the column's values bear it out.
    """
    has_stamps = any(sample.has_stamps for sample in table.examined)
    tries = []
    for sample in table.samples:
        guessed = guesses(sample.header, skip_unknown)
        is_a_phase = any(guess.name in ("induction", "reversal") for guess in guessed)
        if is_a_phase and (sample.has_times_of_day or sample.has_stamps):
            continue  # It says when that began, and not how long it took.
        fitting = [g for g in guessed if sample.fits(g.name, g.rank, g.by_words)]
        # A known header over bad values gets a fault for each, unless the dates are elsewhere.
        known = [g for g in guessed if not g.by_words and not (g.name == "date" and has_stamps)]
        for name, rank, unit, by_words in fitting or known:
            tries.append((name, Header(sample.index, sample.header, unit, rank, by_words)))
    return sorted(tries, key=lambda pair: (pair[1].rank, pair[1].by_words))


def _assign(matches: Matches, decided: set[str], tries: Sequence[tuple[str, Header]]) -> None:
    """Add the pairs in `tries` to `matches`, giving each header to at most one column.

    A column takes a further header only if it is as sure as the column's first.
    """
    taken = indices_in(matches)
    for name, header in tries:
        rivals = matches.get(name, [header])
        is_as_sure = (rivals[0].rank, rivals[0].by_words) == (header.rank, header.by_words)
        # For a name or a label, the first guess by words is enough. For a room, time or length
        # all are kept, so that the user is asked if they disagree.
        may_join = name not in matches or not header.by_words or name in _NEEDED_TO_PLAY
        if header.index not in taken and name not in decided and is_as_sure and may_join:
            matches.setdefault(name, []).append(header)
            taken.add(header.index)


def _place_bare_times(matches: Matches, decided: set[str]) -> None:
    """Decide whether a bare "Start" and "End" are the planned or the actual times."""
    if "planned_start" in matches:
        side = "actual" if matches.keys() & {"start", "actual_start"} else "planned"
    elif "actual_start" not in matches:
        side = "planned"
    else:
        return  # Beside "Wheels in", a bare start may be the plan or the incision: ask.
    for edge in ("start", "end"):
        name, headers = f"{side}_{edge}", matches.get(edge, [])
        # A bare time is more likely the time in the room than the procedure's is.
        if headers and name not in decided and (name not in matches or matches[name][0].rank > 0):
            matches[name] = matches.get(name, []) + [replace(header, rank=1) for header in headers]


def _place_rooms(matches: Matches, decided: set[str]) -> None:
    """Decide which of the matched rooms is `room`, and which is `planned_room`.

    Beside an actual room, a plain "Room" is the planned one. A planned room alone is the room.
    """
    if "actual_room" in matches and "room" not in decided:
        if "room" in matches and "planned_room" not in {*matches, *decided}:
            matches["planned_room"] = matches["room"]
        matches["room"] = matches["actual_room"]
    has_no_sure_room = "room" not in matches or matches["room"][0].rank > 0
    if "planned_room" in matches and has_no_sure_room and not {"room", "planned_room"} & decided:
        matches["room"] = matches.pop("planned_room")


def _place_actual_lengths(matches: Matches, decided: set[str]) -> None:
    """Read an actual length only where it has to give the end. In a log, a bare length is one."""
    needs_an_end = "actual_start" in matches and not {"actual_end", "end"} & {*matches}
    has_a_plan = {"planned_start", "session_start", "start"} & {*matches}
    is_bare = "expected_duration" in matches and matches["expected_duration"][0].rank > 0
    if not needs_an_end and "actual_duration" not in decided:
        matches.pop("actual_duration", None)
    elif needs_an_end and is_bare and not has_a_plan:
        matches.setdefault("actual_duration", matches.pop("expected_duration"))


def _place_classes(matches: Matches, decided: set[str], table: RawTable) -> None:
    """Move the `emergency` column to `urgency` if it holds classes, and not yes or no.

    An "Emergency code" often does.
    """
    is_open = "emergency" in matches.keys() - decided and "urgency" not in {*matches, *decided}
    if is_open and table.samples[matches["emergency"][0].index].has_classes_for_a_flag:
        matches["urgency"] = [replace(matches.pop("emergency")[0], rank=0, by_words=False)]


def _fill_gaps(matches: Matches, decided: set[str], table: RawTable) -> None:
    """Make bolder guesses for the columns without which the list would be refused or misread."""
    bolder = _fitting(table, skip_unknown=True)
    gaps = _NEEDED_TO_PLAY - matches.keys()
    if _LENGTHS & matches.keys():  # Either one is enough.
        gaps -= _LENGTHS
    _assign(matches, decided, [(name, h) for name, h in bolder if name in gaps and h.rank == 0])
    # A "Scheduled date" may have the time of day.
    dates = {header.index for header in matches.get("date", [])}
    both = [header for name, header in bolder if name == "planned_start" and header.index in dates]
    if both and "planned_start" not in {*matches, *decided}:
        matches["planned_start"] = both[:1]
    taken = indices_in(matches)
    if "date" not in {*matches, *decided} and not any(table.samples[i].has_stamps for i in taken):
        free = (s for s in table.examined if s.index not in taken and not s.says("elsewhere"))
        days = [sample for sample in free if sample.is_days_of_a_list]
        if len(days) == 1 and not guesses(days[0].header, True):
            matches["date"] = [Header(days[0].index, days[0].header, rank=1, by_words=True)]
