"""The hospital's settings in words: what each one means, and how its value is written."""

from __future__ import annotations

import tomllib
from functools import cache
from importlib.resources import files


@cache
def _meanings() -> dict[str, dict[str, str]]:
    return tomllib.loads(files(__package__).joinpath("settings.toml").read_text("utf-8"))


def meaning(table: str, key: str = "about") -> str:
    """Return a short explanation of a setting, or an empty string if there is none.

    Without a `key`, it explains the whole table. The texts are in `settings.toml`.
    """
    return _meanings().get(table, {}).get(key, "")


def in_words(value: object) -> str:
    """Return a setting's value, or a whole table of settings, as one line of text.

    None gives an empty string, and a table's entries that have no value are left out.
    """
    if isinstance(value, dict):
        parts = []
        for key, entry in value.items():
            name, is_nested = str(key).replace("_", " "), isinstance(entry, dict | list)
            if text := in_words(entry):
                parts.append(f"{name} ({text})" if is_nested else f"{name}: {text}")
        return "; ".join(parts)
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
