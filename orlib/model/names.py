"""Comparing the names of rooms and people the way their writers do."""

import re


def natural(name: str) -> tuple[tuple[str, ...], str]:
    """A sort key that puts room 2 before room 10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return tuple(part.zfill(20) if index % 2 else part for index, part in enumerate(parts)), name


def folded(name: str) -> str:
    """Equal for `OR 1` and `or  1`."""
    return " ".join(name.casefold().split())
