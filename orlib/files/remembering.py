"""The one record of how a hospital's export is read, which its settings hold."""

from __future__ import annotations

from collections.abc import Sequence

from orlib.files.columns import is_as_orlib_writes
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital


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
    export = origin.export.model_copy(update={"headers": headers})
    return hospital.model_copy(update={"columns": dict(origin.headers), "export": export})


def applies_to(hospital: Hospital, headers: Sequence[str]) -> bool:
    """Return whether a hospital's way of reading is for a file with these headers."""
    known = hospital.export.headers
    shared = {text.strip() for text in headers}.intersection(known)
    return not known or (2 * len(shared) >= len(known) and not is_as_orlib_writes(headers))
