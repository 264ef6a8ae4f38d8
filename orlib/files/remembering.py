"""The one record of how a hospital's export is read, which its settings hold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from orlib.files.columns import is_as_orlib_writes
from orlib.files.header_words import guesses
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital


class Chosen(NamedTuple):
    """What somebody has said about the headers of one file."""

    columns: Mapping[str, str]
    """The header of each of orlib's columns that was named. An empty one turns a column off."""
    unread: frozenset[str] = frozenset()
    """The headers that were settled as none of orlib's columns."""


def chosen_for(headers: Sequence[str], hospital: Hospital, columns: Mapping[str, str]) -> Chosen:
    """Return what the hospital's way of reading, and `columns` above it, say about some headers."""
    if not applies_to(hospital, headers):
        return Chosen(columns)
    settled, texts = frozenset(hospital.export.headers), {*headers}
    # A column whose header has gone may be under a new one that orlib knows.
    renamed = {g.name for text in texts - settled for g in guesses(text) if settled and not g.rank}
    both = {
        name: text
        for name, text in hospital.columns.items()
        if not text or (text not in columns.values() and (text in texts or name not in renamed))
    } | dict(columns)
    return Chosen(both, settled - {*both.values()})


def applies_to(hospital: Hospital, headers: Sequence[str]) -> bool:
    """Return whether a hospital's way of reading is for a file with these headers."""
    known = hospital.export.headers
    shared = {*headers}.intersection(known)
    return not known or (2 * len(shared) >= len(known) and not is_as_orlib_writes(headers))


def remembered(hospital: Hospital, cases: CaseList, is_confirmed: bool) -> Hospital:
    """Return the hospital with the way in which a list was read, in place of any earlier way.

    Only if somebody confirmed it are the headers that were not read settled too. A list that orlib
    wrote itself says nothing about the export.
    """
    origin = cases.origin
    if not origin.headers or is_as_orlib_writes(origin.export.headers):
        return hospital
    settled = {*origin.headers.values(), *hospital.export.headers}
    headers = tuple(text for text in origin.export.headers if is_confirmed or text in settled)
    columns = {name: text for name, text in origin.headers.items() if text in headers}
    encoding = origin.export.encoding if is_confirmed else None
    how = {"headers": headers, "encoding": encoding or hospital.export.encoding}
    export = origin.export.model_copy(update=how)
    return hospital.model_copy(update={"columns": columns, "export": export})
