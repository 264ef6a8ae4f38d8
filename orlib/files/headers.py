"""Which of a file's headers is which of our columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from orlib.errors import Fault, InputError, Note, quoted, suggest
from orlib.files.columns import BY_NAME, COLUMNS
from orlib.files.formats.table import RawTable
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
from orlib.files.parsing.sample import Sample
from orlib.files.questions import is_a_case, question, questions

_NEEDED_TO_PLAY = (
    "room",
    "planned_start",
    "planned_end",
    "expected_duration",
    "actual_start",
    "actual_end",
)
_MOST_LOOKED_AT = 100


def match_headers(table: RawTable, chosen: Mapping[str, str], needs_lengths: bool) -> Inferred:
    """Says which header is which of orlib's columns. Raises `InputError` where that is unclear."""
    texts = [cell.strip() for cell in table.header]
    if not chosen and is_a_case(texts):
        remedy = (
            "Add a first row that names the columns, such as room, planned_start and "
            "expected_duration."
        )
        raise InputError.of("it has no header row", remedy, code="missing column")
    inferred, faults = guess_headers(table, chosen)
    if not needs_lengths:
        unsure = inferred.doubts & {"expected_duration", "planned_end"}
        sure = {name: headers for name, headers in inferred.found.items() if name not in unsure}
        inferred = replace(inferred, found=sure, doubts=inferred.doubts - unsure)
    asked = {fault.column for fault in faults}
    faults += (f for f in questions(table, inferred, needs_lengths) if f.column not in asked)
    if faults:
        raise InputError(_with_their_cause(faults, texts, table))
    found = {c.name: inferred.found[c.name] for c in COLUMNS if c.name in inferred.found}
    return replace(inferred, found=found)


def match_cancellations(table: RawTable, chosen: Mapping[str, str]) -> Inferred | None:
    """Gives the reading of a file that only says which cases of another file were cancelled."""
    inferred, faults = guess_headers(table, chosen)
    names = inferred.found.keys()
    says_which = "case" in names and names & {
        "cancelled",
        "cancelled_at",
        "cancel_reason",
        "status",
    }
    is_enough = says_which and missing_from(inferred.found) and "actual_start" not in names
    return inferred if is_enough and not faults and not inferred.doubts else None


def guess_headers(table: RawTable, chosen: Mapping[str, str]) -> tuple[Inferred, list[Fault]]:
    """Gives the likeliest reading, and the faults in what was `chosen`."""
    texts, samples = [cell.strip() for cell in table.header], Sample.of_each(table)
    found, faults = _as_chosen(table, chosen)
    decided = {*found, *(name for name, header in chosen.items() if not header)}
    _assign(found, decided, _fitting(texts, samples, skip_unknown=False))
    _place_bare_times(found, decided)
    _place_rooms(found, decided)
    _place_classes(found, decided, samples)
    _fill_gaps(found, decided, texts, samples)
    inferred = Inferred(found) if is_a_case(texts) else with_the_values(table, found, decided)
    _join_hours_and_minutes(inferred.found, texts, samples)
    return inferred, faults


def _join_hours_and_minutes(
    found: Matches, texts: Sequence[str], samples: Sequence[Sample]
) -> None:
    """A length may stand in two columns, of which only one has a header that orlib knows."""
    if len(lengths := found.get("expected_duration", [])) > 1 or "planned_end" in found:
        return
    taken = {
        h.index for name, headers in found.items() if name != "expected_duration" for h in headers
    }

    def is_a_part(index: int, other: int, unit: int, limit: int) -> bool:
        text = texts[index]
        # Where the word for its unit is unknown, it begins as the other part does.
        is_akin = not units_in(text) and words_of(text)[:1] == words_of(texts[other])[:1]
        return (
            index not in taken
            and (units_in(text) == {unit} or (is_akin and is_about(text, "length")))
            and not meanings_in(text) & {"elsewhere", "actual", "start", "end"}
            and samples[index].are_whole_numbers_below(limit)
        )

    neighbours = list(pairwise(range(min(len(texts), _MOST_LOOKED_AT))))
    # Without a word for either unit, the hours come first.
    turned = [(h, m) for m, h in neighbours if units_in(f"{texts[h]} {texts[m]}")]
    pairs = [
        (h, m) for h, m in neighbours + turned if is_a_part(h, m, 60, 24) and is_a_part(m, h, 1, 60)
    ]
    pairs = [pair for pair in pairs if not lengths or lengths[0].index in pair]
    if len(pairs) == 1:
        found["expected_duration"] = [
            Header(i, texts[i], u) for i, u in zip(pairs[0], (60, 1), strict=True)
        ]


def _as_chosen(table: RawTable, chosen: Mapping[str, str]) -> tuple[Matches, list[Fault]]:
    texts, found, faults = [cell.strip() for cell in table.header], {}, []
    for name, wanted in chosen.items():
        if name not in BY_NAME:
            faults.append(Fault("not one of orlib's columns", suggest(name, BY_NAME), column=name))
        elif wanted:
            same = [i for i, text in enumerate(texts) if text == wanted.strip()]
            if indices := same or [i for i, text in enumerate(texts) if same_header(wanted, text)]:
                found[name] = [Header(i, texts[i], unit_of(texts[i])) for i in indices]
            elif name not in texts and not _is_clean(texts):
                faults.append(question(f"the file has no header {quoted(wanted)}", name, table))
    return found, faults


def _is_clean(texts: Sequence[str]) -> bool:
    """A list that orlib wrote is read with the hospital file that the export was read with."""
    return {"case", "room", "planned_start", "expected_duration"} <= set(texts)


def _fitting(
    texts: Sequence[str], samples: Sequence[Sample], skip_unknown: bool
) -> list[tuple[str, Header]]:
    """Each guess that the column's values bear out, the surest first."""
    has_stamps = any(own.has_stamps for own in samples[:_MOST_LOOKED_AT])

    def borne_out(text: str, sample: Sample) -> list[Guess]:
        own = guesses(text, skip_unknown)
        is_a_phase = any(guess.name in ("induction", "reversal") for guess in own)
        if is_a_phase and (sample.has_times_of_day or sample.has_stamps):
            return []  # It says when that began, and not how long it took.
        fitting = [guess for guess in own if sample.fits(guess.name, guess.rank, guess.by_words)]
        # A known header over bad values gets a fault for each, unless the dates are elsewhere.
        known = [g for g in own if not g.by_words and not (g.name == "date" and has_stamps)]
        return fitting or known

    tries = [
        (guess.name, Header(index, text, guess.unit, guess.rank, guess.by_words))
        for index, text in enumerate(texts)
        for guess in borne_out(text, samples[index])
    ]
    return sorted(tries, key=lambda pair: (pair[1].rank, pair[1].by_words))


def _assign(found: Matches, decided: set[str], tries: Sequence[tuple[str, Header]]) -> None:
    taken = {header.index for headers in found.values() for header in headers}
    for name, header in tries:
        rivals = found.get(name, [header])
        is_as_sure = (rivals[0].rank, rivals[0].by_words) == (header.rank, header.by_words)
        # Of several guesses at a name or a label, the first will do. Times have to agree.
        may_join = name not in found or not header.by_words or name in _NEEDED_TO_PLAY
        if header.index not in taken and name not in decided and is_as_sure and may_join:
            found.setdefault(name, []).append(header)
            taken.add(header.index)


def _place_bare_times(found: Matches, decided: set[str]) -> None:
    starts, ends = found.get("start", []), found.get("end", [])
    if "planned_start" in found:
        side = "actual" if starts or "actual_start" in found else "planned"
    elif "actual_start" not in found:
        side = "planned"
    else:
        return  # Beside "Wheels in", a bare start may be the plan or the incision: ask.
    for edge, headers in (("start", starts), ("end", ends)):
        name = f"{side}_{edge}"
        # A bare time is more likely the time in the room than the procedure's is.
        if headers and name not in decided and (name not in found or found[name][0].rank > 0):
            found[name] = found.get(name, []) + [replace(header, rank=1) for header in headers]


def _place_rooms(found: Matches, decided: set[str]) -> None:
    """Beside an actual room, a plain one is the plan's. A planned room alone is the room."""
    if "actual_room" in found and "room" not in decided:
        if "room" in found and "planned_room" not in {*found, *decided}:
            found["planned_room"] = found["room"]
        found["room"] = found["actual_room"]
    has_no_sure_room = "room" not in found or found["room"][0].rank > 0
    if "planned_room" in found and has_no_sure_room and not {"room", "planned_room"} & decided:
        found["room"] = found.pop("planned_room")


def _place_classes(found: Matches, decided: set[str], samples: Sequence[Sample]) -> None:
    """An "Emergency code" may hold classes of urgency, and not a yes or no."""
    is_open = (
        "emergency" in found and "emergency" not in decided and "urgency" not in {*found, *decided}
    )
    if is_open and samples[found["emergency"][0].index].has_classes_for_a_flag:
        found["urgency"] = [replace(found.pop("emergency")[0], rank=0, by_words=False)]


def _fill_gaps(
    found: Matches, decided: set[str], texts: Sequence[str], samples: Sequence[Sample]
) -> None:
    """Bolder guesses, for a column without which the list would be refused or misread."""
    bolder = _fitting(texts, samples, skip_unknown=True)
    gaps = {name for name in _NEEDED_TO_PLAY if name not in found}
    gaps -= (
        {"planned_end", "expected_duration"}
        if {"planned_end", "expected_duration"} & {*found}
        else set()
    )
    _assign(found, decided, [(name, own) for name, own in bolder if name in gaps and own.rank == 0])
    if "planned_start" not in {*found, *decided}:  # A "Scheduled date" with the time of day.
        dates = {header.index for header in found.get("date", [])}
        if both := [own for name, own in bolder if name == "planned_start" and own.index in dates]:
            found["planned_start"] = both[:1]
    taken = {header.index for headers in found.values() for header in headers}
    if "date" not in {*found, *decided} and not any(samples[i].has_stamps for i in taken):
        free = (i for i in range(min(len(texts), _MOST_LOOKED_AT)) if i not in taken)
        days = [
            i for i in free if samples[i].is_days_of_a_list and not is_about(texts[i], "elsewhere")
        ]
        if len(days) == 1 and not guesses(texts[days[0]], True):
            found["date"] = [Header(days[0], texts[days[0]], rank=1, by_words=True)]


def _with_their_cause(faults: list[Fault], texts: Sequence[str], table: RawTable) -> list[Fault]:
    letters = "".join("".join(texts).split())
    is_assumed = any(isinstance(note, Note) and note.code == "encoding" for note in table.notes)
    if is_assumed and sum(not letter.isascii() for letter in letters) > len(letters) / 4:
        remedy = (
            "Save it as CSV UTF-8, or name its code page, as in --encoding gbk, shift_jis or "
            "cp1251."
        )
        return [
            Fault("its headers are in an encoding that orlib cannot tell", remedy, code="encoding")
        ]
    return faults
