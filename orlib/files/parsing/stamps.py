"""Splitting timestamps into dates and times of day, and converting their time zones."""

from __future__ import annotations

import re

import polars as pl

from orlib.files.parsing.cells import to_follow
from orlib.files.parsing.dates import readings
from orlib.model.clock import DAY, clock

_STAMP_WITHOUT_COLON = re.compile(r"(.{6,40}?)[ T]+(\d{1,2}[.hu]?\d\d\D{0,5}|\d{1,2} ?[APap][Mm])")
_SERIAL_STAMP = re.compile(r"([3-6]\d{4})(?:[.,](\d+))?", re.ASCII)
_CUT_SHORT = re.compile(r"\d+[A-Za-z]{3}\d*")
"""What is left of `16MAR2019:08:00` as a date, once it is cut at the first colon."""
# Each pattern is a program's way to write a timestamp, beside its replacement in the usual form.
_RESPELT = {
    # SAS
    r"^(\d{1,2}[A-Za-z]{3}\d{2,4}):": "$1 ",
    # HL7
    r"^((?:19|20)\d{6})[T _-]?([0-2]\d)([0-5]\d)(?:[0-5]\d(?:\.\d+)?)?(Z|[+-]\d{4})?$": (
        "$1 $2:$3:00$4"
    ),
    # Oracle and Db2
    r"^(.{5,}\d)[ T-](\d{1,2})\.(\d\d)\.(\d\d)(?:[.,]\d+)?(\s.*)?$": "$1 $2:$3:$4$5",
    # VistA
    r"@(\d\d):?(\d\d)": " $1:$2",
    # Chinese, Japanese and Korean
    r"(\d{1,2}) ?[時时시] ?(\d\d) ?[分분]?": " $1:$2",
}

EMPTY_STAMP = (
    r"(?i)^(?:(?:0000|0001|1753|1800|1899|1900|1970)\D\d\d?\D\d\d?|\d\d?\D(?:\d\d?|[a-z]{3})\D(?:0000|0001|1753|1800|1899|1900|1970))"
    r"(?:[ T](?:00?[:.]00|12:00(?::00)? ?AM)[:.0]*(?:Z|\+00:?00)?)?$"
    r"|^(?:(?:2999|9999)\D12\D31|(?:12\D31|31\D12)\D(?:2999|9999))|^0{8,14}$"
)
"""What databases write for a time that is not recorded."""

_OFFSET = re.compile(
    r"(?:(?<![a-z])(z|utc|gmt|ces?t|bst|[ecmp][sd]t)|(?:utc|gmt)? ?([+-])(\d\d):?(\d\d)?)$"
)
# These are the hours that each zone is ahead of UTC. The second part is EST, EDT, ... PST, PDT.
_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2} | {
    f"{zone}{season}t": hours + (season == "d")
    for zone, hours in zip("ecmp", range(-5, -9, -1), strict=True)
    for season in "sd"
}


def split_stamps(texts: pl.Series, is_date: bool) -> pl.DataFrame:
    """Return each cell's `day` and `time` as two columns of text.

    Each part has few distinct spellings, unlike whole timestamps, so each is quick to read.
    `is_date` says that the column should hold dates, so that a cell with one part is a date.
    """
    are_short = not is_date and (texts.str.len_bytes() <= len("08:05")).all()
    if are_short and texts.str.contains(":").all():
        return pl.DataFrame({"day": texts.clear(len(texts)), "time": texts})
    if _is_plain(_split(texts.head(20), is_date)):  # A few cells show an odd form more quickly.
        parts = _split(texts, is_date)
        if _is_plain(parts):
            return parts
    for pattern, plainer in _RESPELT.items():
        texts = texts.str.replace(pattern, plainer)
    return _split(texts, is_date)


def _is_plain(parts: pl.DataFrame) -> bool:
    """Return whether a split worked: every day is a date, and no timestamp was left whole."""
    days = parts["day"].drop_nulls().unique()
    is_undivided = parts["day"].is_null() & (parts["time"].str.len_bytes() > 11)
    are_dates = (any(readings(day)) and not _CUT_SHORT.fullmatch(day) for day in days)
    return not is_undivided.any() and all(are_dates)


def _split(texts: pl.Series, is_date: bool) -> pl.DataFrame:
    """Split each text into `day` and `time`, two characters before its first colon."""
    halves = texts.str.splitn(":", 2).struct.rename_fields(["before", "after"]).struct.unnest()
    before, after = pl.col("before"), pl.col("after")
    has_day = after.is_not_null() & (before.str.len_bytes() > 3)
    parts = halves.with_columns(text=texts).select(
        day=pl.when(has_day).then(before.str.head(-2)),
        time=pl.when(has_day).then(before.str.tail(2) + ":" + after).otherwise("text"),
    )
    # Only a cell without a colon needs a closer look.
    odd = texts.filter(halves["after"].is_null()).drop_nulls().unique().to_list()
    split = [_split_without_colon(text, is_date) for text in odd]
    if any(rest != "" if is_date else day for day, rest in split):
        for part in pl.DataFrame(split, parts.schema, orient="row"):
            merged = texts.replace_strict(odd, part, default=parts[part.name])
            parts = parts.with_columns(merged.alias(part.name))
    if is_date:  # A time alone is no date, and has to be refused as one.
        return parts.with_columns(pl.col("day").fill_null(texts))
    return parts


def _split_without_colon(text: str, is_date: bool) -> tuple[str | None, str]:
    """Return the day and the time in a text such as `46083.375` or `2026-03-02 0805`."""
    if serial := _SERIAL_STAMP.fullmatch(text):
        if serial[2] or is_date:
            return serial[1], clock(round(float(f"0.{serial[2] or 0}") * DAY * 60 + 1) // 60)
    elif (stamp := _STAMP_WITHOUT_COLON.fullmatch(text)) and any(readings(stamp[1])):
        return stamp[1], stamp[2]
    day, _, rest = text.partition(" ")
    if to_follow(rest) is not None and any(readings(day)):
        return day, rest
    return (text, "") if is_date else (None, text)


def read_offset(time: str) -> int | None:
    """Return the minutes that a time is ahead of UTC, or `None` if its text does not say."""
    match = _OFFSET.search(time.strip().lower())
    if match is None:
        return None
    if match[1]:
        return 60 * _HOURS[match[1]]
    return (60 * int(match[3]) + int(match[4] or 0)) * (1 if match[2] == "+" else -1)


def in_zone(days: pl.Series, times: pl.Series, offsets: pl.Series, zone: str) -> pl.DataFrame:
    """Return the days, times and offsets of some stamps, converted to the clocks of a time zone.

    A timestamp without an offset is taken to be in that zone already. Times and offsets are
    minutes.
    """
    day, time, offset = pl.lit(days), pl.lit(times), pl.lit(offsets)
    written = day.cast(pl.Datetime) + pl.duration(minutes=time)
    in_utc = (written - pl.duration(minutes=offset)).dt.replace_time_zone("UTC")
    as_written = written.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    local = pl.coalesce(in_utc.dt.convert_time_zone(zone), as_written)
    ahead = (local.dt.base_utc_offset() + local.dt.dst_offset()).dt.total_minutes()
    minutes = time + (ahead - offset).fill_null(0)
    later = pl.when(day.is_not_null()).then(minutes // DAY).otherwise(0)
    return pl.select(day=day + pl.duration(days=later), time=minutes - later * DAY, offset=ahead)
