"""What the hospital's settings mean, in a few words each."""

from __future__ import annotations

import tomllib
from functools import cache
from importlib.resources import files


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__package__).joinpath("settings.toml").read_text("utf-8"))


def meaning(table: str, key: str = "about") -> str:
    return _meanings().get(table, {}).get(key, "")


def in_words(value: object) -> str:
    if isinstance(value, dict):
        parts = ((str(key).replace("_", " "), own, in_words(own)) for key, own in value.items())
        return "; ".join(
            f"{key} ({text})" if isinstance(own, dict | list) else f"{key}: {text}"
            for key, own, text in parts
            if text
        )
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
