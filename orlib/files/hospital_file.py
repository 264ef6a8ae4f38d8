"""The hospital file, in and out."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from orlib.errors import Fault, InputError, suggest
from orlib.files import limits
from orlib.files.columns import BY_NAME
from orlib.files.disk import (
    FilePath,
    Source,
    blaming,
    check_writable,
    name_of,
    read_bytes,
    write_whole,
)
from orlib.files.formats.encoding import to_utf8
from orlib.model.hospital import Hospital, with_guesses

# TOML has no bare 8:00, but people write it.
_BARE_TIME = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)|(?<![\w:.-])(\d{1,2}:\d\d(?::\d\d)?)(?![\w:.])"""
)


def read_hospital(source: Source) -> Hospital:
    """Reads a hospital's settings from a TOML file. Raises `InputError` with every fault."""
    with blaming(name_of(source)):
        text = read_toml_text(source)
        settings = parse_toml(text)
        if not settings:
            raise InputError.of("it has no settings", "Write one with orlib init, or leave it out.")
        columns = settings.get("columns")
        faults = [
            Fault("not one of orlib's columns", suggest(name, BY_NAME), column=f"columns.{name}")
            for name in (columns if isinstance(columns, dict) else ())
            if name not in BY_NAME
        ]
        try:
            hospital = Hospital.from_dict(settings)
        except InputError as error:
            raise InputError([*error.faults, *faults]) from None
        if faults:
            raise InputError(faults)
        return with_guesses(hospital, marked_as_guessed(text))


def read_toml_text(source: Source) -> str:
    return to_utf8(read_bytes(source, limits.SETTINGS_BYTES))[0].decode()


def marked_as_guessed(text: str) -> tuple[str, ...]:
    """Finds the tables and keys that still have the comment GUESSED, which `init` gives them."""
    table, marked = "", []
    for line in text.splitlines():
        setting, _, comment = line.strip().partition("#")
        if setting.startswith("["):
            table = setting.strip("[] ").partition(".")[0]
        if "GUESSED" in comment and "marked GUESSED" not in comment and table:
            key = setting.partition("=")[0].strip() if "=" in setting else ""
            marked.append(f"{table}.{key}" if key else table)
    return tuple(dict.fromkeys(marked))


def parse_toml(text: str) -> dict[str, Any]:
    text = text.replace("\xa0", " ")  # From a web page or a mail.
    text = _BARE_TIME.sub(lambda match: match[1] or f'"{match[2]}"', text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else None
        remedy = "Write key = value, with text in straight quotes and a point for decimals."
        if line is not None and text.split("\n").count(line) > 1:
            remedy = "This line is there twice. Put all of a table's keys under one heading."
        raise InputError([Fault(f"not valid TOML: {error}", remedy, value=line)]) from None


def typed_setting(text: str) -> Any:
    """One value as it is typed into a form: a table such as `15 = 0.5, 30 = 1`, or else text."""
    try:
        return parse_toml(f"value = {{{text.strip(' {}')}}}")["value"]
    except InputError:
        return text.strip()


def write_hospital(hospital: Hospital, path: FilePath) -> Path:
    """Writes every setting that has a value, whole or not at all.

    Gives the path. Raises `InputError` if it cannot be written to.
    """
    return write_whole(path, hospital_text(hospital).encode())


def check_settings_target(path: FilePath, overwrite: bool) -> None:
    if Path(path).suffix.lower() != ".toml":
        raise InputError.of("settings are TOML", "End the name with .toml.", str(path))
    check_writable(path)
    if Path(path).expanduser().exists() and not overwrite:
        remedy = "Choose another name, or add --force (in Python, overwrite=True)."
        fault = Fault("exists already", remedy, page_remedy="Choose another name.")
        raise InputError([fault], str(path))


def hospital_text(hospital: Hospital, comments: Mapping[str, str] | None = None) -> str:
    """The settings as TOML. `comments` go beside a `table.key`, or under a `table`'s name."""
    comments = comments or {}
    document = tomlkit.document()
    for name, settings in hospital.to_dict().items():
        if not isinstance(settings, dict):
            document.add(name, settings)
        elif settings or name in comments:
            table = tomlkit.table()
            for line in comments.get(name, "").splitlines():
                table.add(tomlkit.comment(line))
            for key, value in settings.items():
                if key == "sites" and name in ("staffing", "arrivals"):
                    table.add(key, {site: _one_a_line(teams) for site, teams in value.items()})
                    continue
                if name in ("durations", "ranges") and isinstance(value, dict):
                    if value:  # A line for each procedure or specialty.
                        table.add(key, _one_a_line(value))
                    continue
                item = _inline(value)
                if comment := comments.get(f"{name}.{key}"):
                    item.comment(comment)
                    item.trivia.comment_ws = "  "
                table.add(key, item)
            document.add(name, table)
    return tomlkit.dumps(document)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return tomlkit.item(value)
    table = tomlkit.inline_table()
    table.update({key: _inline(inner) for key, inner in value.items()})
    return table


def _one_a_line(groups: Mapping[str, Any]) -> Any:
    table = tomlkit.table()
    table.update({name: _inline(own) for name, own in groups.items()})
    return table
