"""Taking a column of stamps apart into dates and times of day."""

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
_RESPELT = (
    (r"^(\d{1,2}[A-Za-z]{3}\d{2,4}):", "${1} "),  # SAS
    (
        r"^((?:19|20)\d{6})[T _-]?([0-2]\d)([0-5]\d)(?:[0-5]\d(?:\.\d+)?)?(Z|[+-]\d{4})?$",
        "${1} ${2}:${3}:00${4}",
    ),  # HL7
    (
        r"^(.{5,}\d)[ T-](\d{1,2})\.(\d\d)\.(\d\d)(?:[.,]\d+)?(\s.*)?$",
        "${1} ${2}:${3}:${4}${5}",
    ),  # Oracle, Db2
    (r"@(\d\d):?(\d\d)", " ${1}:${2}"),  # VistA
    (r"(\d{1,2}) ?[時时시] ?(\d\d) ?[分분]?", " ${1}:${2}"),
)

EMPTY_STAMP = (
    r"(?i)^(?:(?:0000|0001|1753|1800|1899|1900|1970)\D\d\d?\D\d\d?|\d\d?\D(?:\d\d?|[a-z]{3})\D(?:0000|0001|1753|1800|1899|1900|1970))"
    r"(?:[ T](?:00?[:.]00|12:00(?::00)? ?AM)[:.0]*(?:Z|\+00:?00)?)?$"
    r"|^(?:(?:2999|9999)\D12\D31|(?:12\D31|31\D12)\D(?:2999|9999))|^0{8,14}$"
)
"""What databases write for a time that is not recorded."""


def split_stamps(texts: pl.Series, is_date: bool) -> pl.DataFrame:
    """Each cell's `day` and `time`, as text: each has few spellings, unlike whole stamps."""
    if not is_date and _are_bare_times(texts):
        return pl.DataFrame({"day": texts.clear(len(texts)), "time": texts})
    if _is_plain(parts := _split(texts.head(20), is_date)) and _is_plain(
        parts := _split(texts, is_date)
    ):
        return parts
    for pattern, plainer in _RESPELT:
        texts = texts.str.replace(pattern, plainer)
    return _split(texts, is_date)


def _is_plain(parts: pl.DataFrame) -> bool:
    days = parts["day"].drop_nulls().unique()
    is_undivided = parts["day"].is_null() & (parts["time"].str.len_bytes() > 11)
    return not is_undivided.any() and all(
        any(readings(d)) and not _CUT_SHORT.fullmatch(d) for d in days
    )


def _split(texts: pl.Series, is_date: bool) -> pl.DataFrame:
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
        parts = parts.with_columns(
            texts.replace_strict(odd, pl.Series(new, dtype=pl.String), default=parts[part]).alias(
                part
            )
            for part, new in zip(("day", "time"), zip(*split, strict=True), strict=True)
        )
    if is_date:  # A time alone is no date, and has to be refused as one.
        return parts.with_columns(pl.col("day").fill_null(texts))
    return parts


def _are_bare_times(texts: pl.Series) -> bool:
    return (texts.str.len_bytes() <= len("08:05")).all() and texts.str.contains(":").all()


def _split_without_colon(text: str, is_date: bool) -> tuple[str | None, str]:
    if serial := _SERIAL_STAMP.fullmatch(text):
        if serial[2] or is_date:
            return serial[1], clock(round(float(f"0.{serial[2] or 0}") * DAY * 60 + 1) // 60)
    elif (stamp := _STAMP_WITHOUT_COLON.fullmatch(text)) and any(readings(stamp[1])):
        return stamp[1], stamp[2]
    day, _, rest = text.partition(" ")
    if to_follow(rest) is not None and any(readings(day)):
        return day, rest
    return (text, "") if is_date else (None, text)
