"""Matching a file's headers to orlib's columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

from orlib.errors import Fault, InputError, quoted, suggest
from orlib.files.columns import BY_NAME, COLUMNS, kind_of
from orlib.files.formats.table import MOST_COLUMNS, RawTable
from orlib.files.header_words import (
    Guess,
    Header,
    guesses,
    is_about,
    meanings_in,
    same_header,
    unit_of,
    units_in,
    words_of,
)
from orlib.files.inference.headers import Inferred, Matches, missing_from, with_the_values
from orlib.files.inference.leftovers import with_what_could_matter
from orlib.files.parsing.sample import Sample
from orlib.files.questions import is_a_case, question, questions
from orlib.files.remembering import Chosen

_NEEDED_TO_PLAY = (
    "room",
    "planned_start",
    "planned_end",
    "expected_duration",
    "actual_start",
    "actual_end",
)


def match_headers(table: RawTable, chosen: Chosen, needs_lengths: bool) -> Inferred:
    """Return which header is which of orlib's columns. Raise `InputError` if that is unclear.

    `needs_lengths` is false if the hospital has usual lengths to give to cases without a booked
    one.
    """
    texts = [cell.strip() for cell in table.header]
    if not chosen.columns and is_a_case(texts):
        remedy = (
            "Add a first row that names the columns, such as room, planned_start and "
            "expected_duration."
        )
        raise InputError.of("it has no header row", remedy, code="missing column")
    inferred, faults = guess_headers(table, chosen)
    if not needs_lengths:
        unsure = inferred.doubts & {"expected_duration", "planned_end"}
        sure = {name: headers for name, headers in inferred.matches.items() if name not in unsure}
        inferred = replace(inferred, matches=sure, doubts=inferred.doubts - unsure)
    asked = {fault.column for fault in faults}
    faults += (f for f in questions(table, inferred, needs_lengths) if f.column not in asked)
    if faults:
        raise InputError(faults)
    matches = {c.name: inferred.matches[c.name] for c in COLUMNS if c.name in inferred.matches}
    return replace(inferred, matches=matches)


def match_cancellations(table: RawTable, chosen: Chosen) -> Inferred | None:
    """Return the matches of a file that only says which cases of another file were cancelled.

    The result is `None` for any other file, and for one whose reading is in doubt.
    """
    inferred, faults = guess_headers(table, chosen)
    names = inferred.matches.keys()
    about_cancelling = {"cancelled", "cancelled_at", "cancel_reason", "status"}
    says_which = "case" in names and names & about_cancelling
    is_enough = says_which and missing_from(inferred.matches) and "actual_start" not in names
    return inferred if is_enough and not faults and not inferred.doubts else None


def guess_headers(whole: RawTable, chosen: Chosen) -> tuple[Inferred, list[Fault]]:
    """Return the likeliest match of headers to columns, and the faults in what was `chosen`."""
    matches, faults = _as_chosen(whole, chosen.columns)
    if whole.is_a_table_of_cases:
        named = {text: [Header(i, text)] for i, text in enumerate(whole.header) if text in BY_NAME}
        return Inferred(
            {n: h for n, h in named.items() if n not in chosen.columns} | matches
        ), faults
    table = whole.without(chosen.unread)
    texts, samples = [cell.strip() for cell in table.header], table.samples
    # The user has named a header for these columns, or has turned them off.
    decided = {*matches, *(name for name, header in chosen.columns.items() if not header)}
    _assign(matches, decided, _fitting(texts, samples, skip_unknown=False))
    _place_bare_times(matches, decided)
    _place_rooms(matches, decided)
    _place_classes(matches, decided, samples)
    _fill_gaps(matches, decided, texts, samples)
    _place_actual_lengths(matches, decided)
    if is_a_case(texts):
        return Inferred(matches), faults
    inferred = with_the_values(table, matches, decided)
    _join_hours_and_minutes(inferred.matches, [t.strip() for t in whole.header], whole.samples)
    if len(inferred.matches.get("expected_duration", ())) == 2:
        inferred = replace(inferred, doubts=inferred.doubts - {"expected_duration"})
    return with_what_could_matter(table, inferred, decided), faults


def _join_hours_and_minutes(
    matches: Matches, texts: Sequence[str], samples: Sequence[Sample]
) -> None:
    """Match both columns of a length that is split into hours and minutes.

    The two must be neighbours. Often only one of them has a header that orlib knows.
    """
    if len(lengths := matches.get("expected_duration", [])) > 1 or "planned_end" in matches:
        return
    taken = {
        header.index
        for name, headers in matches.items()
        if name != "expected_duration"
        for header in headers
    }

    def is_a_part(index: int, other: int, unit: int, limit: int) -> bool:
        """Return whether a free column holds whole numbers below `limit` of the given `unit`."""
        text = texts[index]
        # If the word for its unit is unknown, its header must begin like the other part's.
        is_akin = not units_in(text) and words_of(text)[:1] == words_of(texts[other])[:1]
        return (
            index not in taken
            and (units_in(text) == {unit} or (is_akin and is_about(text, "length")))
            and not meanings_in(text) & {"elsewhere", "actual", "start", "end"}
            and samples[index].are_whole_numbers_below(limit)
        )

    neighbours = list(pairwise(range(min(len(texts), MOST_COLUMNS))))
    # Without a word for either unit, the hours come first.
    turned = [
        (right, left) for left, right in neighbours if units_in(f"{texts[right]} {texts[left]}")
    ]
    pairs = [
        (hours, minutes)
        for hours, minutes in neighbours + turned
        if is_a_part(hours, minutes, unit=60, limit=24)
        and is_a_part(minutes, hours, unit=1, limit=60)
    ]
    pairs = [pair for pair in pairs if not lengths or lengths[0].index in pair]
    if len(pairs) == 1:
        hours, minutes = pairs[0]
        matches["expected_duration"] = [
            Header(hours, texts[hours], unit=60),
            Header(minutes, texts[minutes], unit=1),
        ]


def indices_of(table: RawTable, header: str) -> list[int]:
    """Return where a table has a header, or else one that differs only in case or punctuation."""
    same = [index for index, text in enumerate(table.header) if text.strip() == header.strip()]
    return same or [i for i, text in enumerate(table.header) if same_header(header, text)]


def _as_chosen(table: RawTable, chosen: Mapping[str, str]) -> tuple[Matches, list[Fault]]:
    """Return the matches for the headers that the user named, and a fault for each bad choice."""
    texts = [cell.strip() for cell in table.header]
    matches, faults = {}, []
    for name, wanted in chosen.items():
        if name not in BY_NAME:
            faults.append(Fault("not one of orlib's columns", suggest(name, BY_NAME), column=name))
        elif wanted:
            if indices := indices_of(table, wanted):
                matches[name] = [Header(i, texts[i], unit_of(texts[i])) for i in indices]
            elif name not in texts and not _is_clean(texts):
                faults.append(question(f"the file has no header {quoted(wanted)}", name, table))
    timed = [name for name in matches if kind_of(name) in ("time", "length")]
    for first, second in combinations(timed, 2):
        if matches[first] == matches[second]:
            problem = f"{quoted(chosen[first])} is given for {first} too"
            faults.append(question(problem, second, table))
    return matches, faults


def _is_clean(texts: Sequence[str]) -> bool:
    """Return whether a list has the headers that orlib writes.

    Such a list is often read with the hospital file of the original export, whose `[columns]` name
    headers that it no longer has. That is not a fault.
    """
    return {"case", "room", "planned_start", "expected_duration"} <= set(texts)


def _fitting(
    texts: Sequence[str], samples: Sequence[Sample], skip_unknown: bool
) -> list[tuple[str, Header]]:
    """Return each column and header that could go together, with the surest pairs first.

    A guess from the header's text is kept if the column's values bear it out.
    """
    has_stamps = any(sample.has_stamps for sample in samples[:MOST_COLUMNS])

    def borne_out(text: str, sample: Sample) -> list[Guess]:
        all_guesses = guesses(text, skip_unknown)
        is_a_phase = any(guess.name in ("induction", "reversal") for guess in all_guesses)
        if is_a_phase and (sample.has_times_of_day or sample.has_stamps):
            return []  # It says when that began, and not how long it took.
        fitting = [
            guess for guess in all_guesses if sample.fits(guess.name, guess.rank, guess.by_words)
        ]
        # A known header over bad values gets a fault for each, unless the dates are elsewhere.
        known = [
            guess
            for guess in all_guesses
            if not guess.by_words and not (guess.name == "date" and has_stamps)
        ]
        return fitting or known

    tries = [
        (guess.name, Header(index, text, guess.unit, guess.rank, guess.by_words))
        for index, text in enumerate(texts)
        for guess in borne_out(text, samples[index])
    ]
    return sorted(tries, key=lambda pair: (pair[1].rank, pair[1].by_words))


def _assign(matches: Matches, decided: set[str], tries: Sequence[tuple[str, Header]]) -> None:
    """Add the pairs in `tries` to `matches`, giving each header to at most one column.

    A column takes a further header only if it is as sure as the column's first.
    """
    taken = {header.index for headers in matches.values() for header in headers}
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
    starts, ends = matches.get("start", []), matches.get("end", [])
    if "planned_start" in matches:
        side = "actual" if starts or "actual_start" in matches else "planned"
    elif "actual_start" not in matches:
        side = "planned"
    else:
        return  # Beside "Wheels in", a bare start may be the plan or the incision: ask.
    for edge, headers in (("start", starts), ("end", ends)):
        name = f"{side}_{edge}"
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


def _place_classes(matches: Matches, decided: set[str], samples: Sequence[Sample]) -> None:
    """Move the `emergency` column to `urgency` if it holds classes, and not yes or no.

    An "Emergency code" often does.
    """
    is_open = (
        "emergency" in matches
        and "emergency" not in decided
        and "urgency" not in {*matches, *decided}
    )
    if is_open and samples[matches["emergency"][0].index].has_classes_for_a_flag:
        matches["urgency"] = [replace(matches.pop("emergency")[0], rank=0, by_words=False)]


def _fill_gaps(
    matches: Matches, decided: set[str], texts: Sequence[str], samples: Sequence[Sample]
) -> None:
    """Make bolder guesses for the columns without which the list would be refused or misread."""
    bolder = _fitting(texts, samples, skip_unknown=True)
    gaps = {name for name in _NEEDED_TO_PLAY if name not in matches}
    lengths = {"planned_end", "expected_duration"}
    if lengths & {*matches}:  # Either one is enough.
        gaps -= lengths
    _assign(
        matches,
        decided,
        [(name, header) for name, header in bolder if name in gaps and header.rank == 0],
    )
    if "planned_start" not in {*matches, *decided}:  # A "Scheduled date" with the time of day.
        dates = {header.index for header in matches.get("date", [])}
        if both := [
            header for name, header in bolder if name == "planned_start" and header.index in dates
        ]:
            matches["planned_start"] = both[:1]
    taken = {header.index for headers in matches.values() for header in headers}
    if "date" not in {*matches, *decided} and not any(samples[i].has_stamps for i in taken):
        free = (i for i in range(min(len(texts), MOST_COLUMNS)) if i not in taken)
        days = [
            i for i in free if samples[i].is_days_of_a_list and not is_about(texts[i], "elsewhere")
        ]
        if len(days) == 1 and not guesses(texts[days[0]], True):
            matches["date"] = [Header(days[0], texts[days[0]], rank=1, by_words=True)]
