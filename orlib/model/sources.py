"""Where each setting came from: it was measured, guessed or typed, or it is the default.

A fit records a digest of each value that it makes. A setting whose value no longer matches was
typed, so whoever changes a setting has nothing else to keep up to date.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, reduce
from hashlib import blake2s
from typing import Any, Literal

from orlib.model.hospital import Hospital, Record, Sources

SettingSource = Literal["measured", "guessed", "typed", "default"]
SettingPath = tuple[str, ...]
Origin = Record | Literal["default"]

ITSELF = ""
"""The last key in the path that stands for a room's being listed, whatever its settings."""
_NESTED = ("weekdays", "rooms", "staffing", "surgeons", "instruments")
_WHOLE = ("teams", "staffed_on")
_BY_NAME = ("specialties", "procedures", "turnover_factors", "sites")


def source_of(hospital: Hospital, path: Sequence[str]) -> SettingSource:
    """Return where the setting at a path such as `("day", "close")` came from.

    A whole table counts as guessed if any of its settings is, and otherwise as typed if any is.
    """
    found = set(origins(hospital, path).values())
    ranked: tuple[SettingSource, ...] = ("guessed", "typed", "measured")
    return "guessed" if "kept" in found else next((s for s in ranked if s in found), "default")


def guesses(hospital: Hospital) -> list[SettingPath]:
    """Return the paths of the settings that were guessed, and that nobody has checked."""
    return [path for path, origin in origins(hospital).items() if origin in ("guessed", "kept")]


def origins(hospital: Hospital, within: Sequence[str] = ()) -> dict[SettingPath, Origin]:
    """Return the origin of every setting that has a value, or of those at or under a path."""
    part: Any = {within[0]: {within[1]} if within[1:] else True} if within else None
    return {
        path: _origin(hospital.sources, path, value)
        for path, value in _settings(hospital.model_dump(include=part, exclude_none=True))
        if all(key == wanted for key, wanted in zip(path, within, strict=False))
    }


def with_origins(hospital: Hospital, given: Mapping[SettingPath, Origin]) -> Hospital:
    """Return the hospital with a new `[sources]`, which has these origins for its values."""
    records: dict[str, tuple[Record, str]] = {}
    for path, value in _settings(hospital.to_dict()):
        origin = given.get(path, "default")
        # A typed value needs a record only where it could be taken for the default.
        if origin != "default" and (origin != "typed" or value == _defaults().get(path)):
            records[_digest(path)] = origin, _digest(value)
    return hospital.model_copy(update={"sources": Sources(records)})


def confirmed(hospital: Hospital, path: Sequence[str]) -> Hospital:
    """Return the hospital in which the setting at a path, or all under it, counts as typed."""
    checked: dict[SettingPath, Origin] = dict.fromkeys(origins(hospital, path), "typed")
    return with_origins(hospital, origins(hospital) | checked)


def only_typed(
    hospital: Hospital, spares: Callable[[SettingPath], bool] = lambda path: False
) -> Hospital:
    """Return the hospital without what a fit made, except at the paths that `spares` accepts.

    The guesses of an earlier release stay too, since somebody may have edited them.
    """
    staying = {
        path: origin
        for path, origin in origins(hospital).items()
        if origin in ("typed", "kept") or spares(path)
    }
    tables: dict[str, Any] = {}
    for path, value in _settings(hospital.to_dict()):
        if path in staying:
            table = reduce(lambda outer, key: outer.setdefault(key, {}), path[:-1], tables)
            table |= {} if path[-1] == ITSELF else {path[-1]: value}
    return with_origins(Hospital.model_validate(tables), staying)


def without(hospital: Hospital, names: Sequence[str]) -> Hospital:
    """Return the hospital with some whole tables at their defaults, for a fit to fill."""
    others = {path: origin for path, origin in origins(hospital).items() if path[0] not in names}
    defaults = {name: getattr(Hospital(), name) for name in names}
    return with_origins(hospital.model_copy(update=defaults), others)


def overlaid(fitted: Mapping[str, Any], typed: Mapping[str, Any]) -> dict[str, Any]:
    """Return fitted tables of hours or teams, with each typed setting in the place of its own."""
    merged = dict(fitted)
    for key, value in typed.items():
        is_table = isinstance(value, dict) and key not in _WHOLE
        merged[key] = overlaid(fitted.get(key, {}), value) if is_table else value
    return merged


def _origin(sources: Sources, path: SettingPath, value: Any) -> Origin:
    """Return the origin of one setting, given its present value."""
    record, digest = sources.records.get(_digest(path), ("typed", ""))
    if digest == _digest(value):
        return record
    # What a fit made and somebody changed back to the default was typed too.
    return "default" if record == "typed" and value == _defaults().get(path) else "typed"


def _settings(tables: Mapping[str, Any], at: SettingPath = ()) -> Iterator[tuple[SettingPath, Any]]:
    """Yield the path and value of each setting. A roster, a curve or a procedure is one setting."""
    for key, value in tables.items():
        path = (*at, key)
        is_nested = not at or (at[0] in _NESTED and key not in _WHOLE)
        is_by_name = len(at) == 1 and key in _BY_NAME
        if at == ("rooms",):
            yield (*path, ITSELF), True
        if not (isinstance(value, dict) and (is_nested or is_by_name)):
            yield path, value
        elif path != ("sources",):
            yield from _settings(value, path)


@cache
def _defaults() -> dict[SettingPath, Any]:
    return dict(_settings(Hospital().to_dict()))


def _digest(value: Any) -> str:
    return blake2s(json.dumps(value, sort_keys=True).encode(), digest_size=4).hexdigest()
