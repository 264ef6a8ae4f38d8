"""Stamps with an offset or in a time zone: the hospital's wall clock, and real minutes."""

from __future__ import annotations

import re

import polars as pl

from orlib.model.clock import DAY

_OFFSET = re.compile(
    r"(?:(?<![a-z])(z|utc|gmt|ces?t|bst|[ecmp][sd]t)|(?:utc|gmt)? ?([+-])(\d\d):?(\d\d)?)$"
)
_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2}
_HOURS |= {
    f"{zone}{season}t": hours + (season == "d")
    for zone, hours in zip("ecmp", range(-5, -9, -1), strict=True)
    for season in "sd"
}


def read_offset(time: str) -> int | None:
    """Minutes ahead of UTC, where a time of day says so."""
    match = _OFFSET.search(time.strip().lower())
    if match is None:
        return None
    if match[1]:
        return 60 * _HOURS[match[1]]
    return (60 * int(match[3]) + int(match[4] or 0)) * (1 if match[2] == "+" else -1)


def in_zone(stamps: pl.DataFrame, zone: str) -> pl.DataFrame:
    """`day`, `time` and `offset` by the zone's clocks, as a stamp with no offset is already."""
    day, time, offset = pl.col("day"), pl.col("time"), pl.col("offset")
    written = day.cast(pl.Datetime) + pl.duration(minutes=time)
    local = pl.coalesce(
        (written - pl.duration(minutes=offset))
        .dt.replace_time_zone("UTC")
        .dt.convert_time_zone(zone),
        written.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null"),
    )
    ahead = (local.dt.base_utc_offset() + local.dt.dst_offset()).dt.total_minutes()
    minutes = time + (ahead - offset).fill_null(0)
    days = pl.when(day.is_not_null()).then(minutes // DAY).otherwise(0)
    return stamps.select(day=day + pl.duration(days=days), time=minutes - days * DAY, offset=ahead)
