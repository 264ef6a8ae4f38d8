"""Which of a file's headers is which of our columns."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from orlib.errors import Fault, InputError, listed, quoted, suggest
from orlib.files.columns import BARE, BY_NAME, COLUMNS

_UNITS = {
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "uur", "uren", "std", "stunden"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "seconds", "seconden", "sekunden"), 1 / 60),
}
_FORMAT = re.compile(
    r"([(\[][^a-z]*((hh?|mm?|ss|dd?|yy|yyyy|jjjj|tt|uu|y|j|n|yes|no|ja|nee|nein|true|false|am|pm|"
    r"local|utc|cet)[^a-z]*)+[)\]]|\b(hh:?mm|y/n|j/n|yes/no))\s*$"
)
_FILLER = re.compile(
    r"^(is|has|needs)|(datetime|timestamp|time|dttm|dt|tijdstip|tijd|uhrzeit|zeitpunkt|zeit|at|"
    r"flag|required|needed|yn)$"
)


@dataclass(frozen=True)
class Header:
    index: int
    text: str
    unit: float | None = None
    """Minutes per unit, where the header names one."""
    rank: int = 0
    """0 for a sure name; higher for one that could also mean something else."""


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("#", " no ")
    plain = unicodedata.normalize("NFKD", spaced.casefold()).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", plain)


def _key(words: Iterable[str]) -> str:
    # "Röntgen" is also typed "Roentgen".
    return re.sub(r"(?<=[aou])e", "", "".join(words))


@cache
def _synonyms() -> dict[str, tuple[str, int]]:
    known: dict[str, tuple[str, int]] = {}
    for turned in (False, True):  # "Start (planned)" is "planned start".
        for column in (*COLUMNS, *BARE):
            for rank in range(len(column.synonyms)):
                for words in column.rank(rank):
                    key = _key(words[::-1] if turned and len(words) == 2 else words)
                    known.setdefault(key, (column.name, rank))
    return known


def _split_unit(text: str) -> tuple[list[str], float | None]:
    words = _words(text)
    if len(words) > 1 and words[-1] in _UNITS:
        return words[: -2 if words[-2] == "in" else -1], _UNITS[words[-1]]
    return words, None


@lru_cache(maxsize=4096)
def _recognise(text: str) -> tuple[str, int, float | None] | None:
    """The column that a header names, how sure that is, and the header's unit."""
    if len(text) > 80:
        return None
    words, unit = _split_unit(text)
    if unit is None and (form := _FORMAT.search(text.lower())):
        words = _words(text[: form.start()])
    without_filler = [word for word in words if not _FILLER.fullmatch(word)]
    keys = (_key(words), _key(without_filler), _key([_FILLER.sub("", "".join(words))]))
    for key in keys:
        if found := _synonyms().get(key):
            name, rank = found
            if unit is not None and name == "planned_start" and rank > 0:
                return "expected_duration", 0, unit  # "Scheduled (min)"
            if unit is not None and name == "start" and key in ("time", "tijd"):
                return "expected_duration", 1, unit
            # "Pathology time" is no flag, "OR minutes" no room, and "Induction time" no length.
            kind = BY_NAME[name].kind if name in BY_NAME else "time"
            timed = key != keys[0] and bool(re.search(r"(time|tijd|zeit)$", keys[0]))
            if kind == "time" or name == "expected_duration":
                return name, rank, unit
            if kind == "length":
                return None if timed and unit is None else (name, rank, unit)
            if unit is None and not timed:
                return name, rank, unit
    return None


def likeness(cells: Sequence[str], chosen: Mapping[str, str]) -> int:
    """How many of our columns a row would give if it were the header."""
    named = {_key(_words(header)) for header in chosen.values()} - {""}
    found = {match[0] for cell in cells if cell and (match := _recognise(cell.strip()))}
    return len(found) + sum(_key(_words(cell[:200])) in named for cell in cells if cell and named)


def find_header(rows: Sequence[Sequence[str]], chosen: Mapping[str, str]) -> tuple[int, int]:
    """Among a file's first rows, the header's index and its likeness."""
    scores = [likeness(row, chosen) for row in rows]
    if max(scores, default=0) >= 2:
        return scores.index(max(scores)), max(scores)
    # Nothing is recognised, so the first full row is what the user has to be asked about.
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    return (filled.index(max(filled)) if rows else 0), 0


def match_headers(
    cells: Sequence[str], chosen: Mapping[str, str], needs_lengths: bool
) -> dict[str, list[Header]]:
    """For each of our columns that the file has, the headers that could be meant."""
    texts = [cell.strip() for cell in cells]
    found, faults = _as_chosen(texts, chosen)
    taken = {header.index for headers in found.values() for header in headers}
    decided = {*found, *(name for name, header in chosen.items() if not header)}
    for index, text in enumerate(texts):
        if index not in taken and (match := _recognise(text)) and match[0] not in decided:
            found.setdefault(match[0], []).append(Header(index, text, match[2], match[1]))
    for name, headers in found.items():
        best = min(header.rank for header in headers)
        found[name] = [header for header in headers if header.rank == best]
    _place_bare_times(found, decided)
    asked = {fault.column for fault in faults} | (set() if needs_lengths else {"expected_duration"})
    faults += [fault for fault in _missing(found, texts) if fault.column not in asked]
    if faults:
        raise InputError(faults)
    return {column.name: found[column.name] for column in COLUMNS if column.name in found}


def _as_chosen(
    texts: Sequence[str], chosen: Mapping[str, str]
) -> tuple[dict[str, list[Header]], list[Fault]]:
    found, faults = {}, []
    for name, wanted in chosen.items():
        if name not in BY_NAME:
            faults.append(Fault("not one of orlib's columns", suggest(name, BY_NAME), column=name))
        elif wanted:
            key = _key(_words(wanted))
            same = [i for i, text in enumerate(texts) if text == wanted.strip()]
            alike = [i for i, text in enumerate(texts) if key and _key(_words(text)) == key]
            if indices := same or alike:
                found[name] = [Header(i, texts[i], _split_unit(texts[i])[1]) for i in indices]
            elif name not in texts and name in BY_NAME and not _is_clean(texts):
                problem = f"the file has no header {quoted(wanted)}"
                faults.append(
                    Fault(
                        problem,
                        _ask(name, texts),
                        column=name,
                        choices=_some(texts),
                        code="missing column",
                    )
                )
    return found, faults


def _is_clean(texts: Sequence[str]) -> bool:
    """A list that orlib wrote is read with the hospital file that the export was read with."""
    return {"case", "room", "planned_start", "expected_duration"} <= set(texts)


def _place_bare_times(found: dict[str, list[Header]], decided: set[str]) -> None:
    starts, ends = found.pop("start", []), found.pop("end", [])
    bare = {"start": starts, "end": ends}
    if "planned_start" in found:
        side = "actual" if starts or "actual_start" in found else "planned"
    elif "actual_start" not in found:
        side = "planned"
    else:
        return  # Beside "Wheels in", a bare start may be the plan or the incision: ask.
    for edge, headers in bare.items():
        name = f"{side}_{edge}"
        # A bare time is more likely the time in the room than the procedure's is.
        if headers and name not in decided and (name not in found or found[name][0].rank > 0):
            unsure = [Header(h.index, h.text, h.unit, rank=1) for h in headers]
            found[name] = found.get(name, []) + unsure


def _missing(found: Mapping[str, list[Header]], texts: Sequence[str]) -> Iterator[Fault]:
    needed = {
        "room": ("room",),
        "planned_start": ("planned_start", "emergency"),
        "expected_duration": ("expected_duration", "planned_end"),
    }
    for name, enough in needed.items():
        if not any(column in found for column in enough):
            yield Fault(
                "no such column",
                _ask(name, texts),
                column=name,
                choices=_some(texts),
                code="missing column",
            )


def _some(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(filter(None, texts))


def _ask(name: str, texts: Sequence[str]) -> str:
    headers = listed(map(quoted, _some(texts)), most=20) or "none"
    return f'Say which it is with --column {name}="HEADER". The headers are {headers}.'


def near_misses(unread: Iterable[str], read: Iterable[str]) -> Iterator[str]:
    """A note for each unread header that looks like a slip of the keyboard."""
    absent = set(BY_NAME) - set(read)
    for text in unread:
        for name in difflib.get_close_matches("_".join(_words(text)), absent, n=1, cutoff=0.85):
            header = quoted(text)
            yield f"{header} was not read. If it is {name}, add --column {name}={header}."
