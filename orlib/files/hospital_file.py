"""Reading and writing the hospital file, which holds the settings as TOML."""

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
    check_replaceable,
    name_of,
    read_bytes,
    write_whole,
)
from orlib.files.formats.encoding import to_utf8
from orlib.model.hospital import Hospital, with_guesses

# TOML does not allow an unquoted 8:00, but people write it. The first group matches strings and
# comments, which are left alone, and the second matches such a time.
_BARE_TIME = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)|(?<![\w:.-])(\d{1,2}:\d\d(?::\d\d)?)(?![\w:.])"""
)
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{limits.KEY_PARTS}}}", re.MULTILINE)


def read_hospital(source: Source) -> Hospital:
    """Read a hospital's settings from a TOML file.

    Parameters
    ----------
    source
        The file's path, or the file opened in binary mode.

    Returns
    -------
    Hospital
        The settings. Those that the file leaves out have their defaults.

    Raises
    ------
    InputError
        If the file cannot be read, is empty, or has wrong settings. The error has every fault.
    """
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
    """Return the text of a settings file, whatever its encoding."""
    return to_utf8(read_bytes(source, limits.SETTINGS_BYTES))[0].decode()


def marked_as_guessed(text: str) -> tuple[str, ...]:
    """Return the tables and keys that still have the comment GUESSED, which `init` gives them."""
    table, marked = "", []
    for line in text.splitlines():
        setting, _, comment = line.strip().partition("#")
        if setting.startswith("["):
            table = setting.strip("[] ").partition(".")[0]
        # `init` also writes "Check every line marked GUESSED", which marks nothing.
        if "GUESSED" in comment and "marked GUESSED" not in comment and table:
            key = setting.partition("=")[0].strip() if "=" in setting else ""
            marked.append(f"{table}.{key}" if key else table)
    return tuple(dict.fromkeys(marked))


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, forgiving unquoted times. Raise `InputError` with the line that is wrong."""
    text = text.replace("\xa0", " ")  # Text from a web page or a mail has non-breaking spaces.
    text = _BARE_TIME.sub(lambda match: match[1] or f'"{match[2]}"', text)
    if deep := _DEEP_KEY.search(text):
        line_number = text.count("\n", 0, deep.start()) + 1
        problem = f"the key in line {line_number} has over {limits.KEY_PARTS} parts"
        raise InputError.of(problem, "Write it like rooms.7.closed.", code="too large")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Before Python 3.14, tomllib gives the line's number only in its message.
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else None
        remedy = "Write key = value, with text in straight quotes and a point for decimals."
        if line is not None and text.split("\n").count(line) > 1:
            remedy = "This line is there twice. Put all of a table's keys under one heading."
        raise InputError([Fault(f"not valid TOML: {error}", remedy, value=line)]) from None


def typed_setting(text: str) -> Any:
    """Parse a value from a form: as a table if it is like `15 = 0.5, 30 = 1`, or else as text."""
    try:
        return parse_toml(f"value = {{{text.strip(' {}')}}}")["value"]
    except InputError:
        return text.strip()


def write_hospital(hospital: Hospital, path: FilePath) -> Path:
    """Write a hospital's settings to a TOML file.

    If the writing fails, a file that was already there stays as it was.

    Parameters
    ----------
    hospital
        The settings. Every one that has a value is written.
    path
        The file to write.

    Returns
    -------
    Path
        The absolute path of the file.

    Raises
    ------
    InputError
        If the place cannot be written to.
    """
    return write_whole(path, hospital_text(hospital).encode(), is_private=False)


def check_settings_target(path: FilePath, overwrite: bool) -> None:
    """Raise `InputError` unless `path` is a `.toml` file that may be written."""
    if Path(path).suffix.lower() != ".toml":
        raise InputError.of(
            "a hospital file must be a TOML file", "End the name with .toml.", str(path)
        )
    check_replaceable(path, lambda _: False, overwrite)  # People edit these files by hand.


def hospital_text(hospital: Hospital, comments: Mapping[str, str] | None = None) -> str:
    """Return the settings as TOML.

    The keys of `comments` say where each goes: `"table.key"` beside that key, and `"table"` under
    the table's name.
    """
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
    """Return a value as a TOML item that fits on one line."""
    if not isinstance(value, dict):
        return tomlkit.item(value)
    table = tomlkit.inline_table()
    table.update({key: _inline(inner) for key, inner in value.items()})
    return table


def _one_a_line(groups: Mapping[str, Any]) -> Any:
    """Return a TOML table that has one line for each group."""
    table = tomlkit.table()
    table.update({name: _inline(settings) for name, settings in groups.items()})
    return table
