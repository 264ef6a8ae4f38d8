"""Reading and writing the hospital file, which holds the settings as TOML."""

from __future__ import annotations

import re
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from orlib.errors import Fault, InputError, suggest
from orlib.files import disk, limits
from orlib.files.columns import BY_NAME
from orlib.files.disk import FilePath, Source
from orlib.files.formats.encoding import to_utf8
from orlib.model.hospital import Hospital
from orlib.model.sources import SettingPath, guesses, origins, with_origins

# TOML does not allow an unquoted 8:00, but people write it. The first group matches strings and
# comments, which are left alone, and the second matches such a time.
_BARE_TIME = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)|(?<![\w:.-])(\d{1,2}:\d\d(?::\d\d)?)(?![\w:.])"""
)
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{limits.KEY_PARTS}}}", re.MULTILINE)
_LINE = re.compile(rf"[ \t]*(\[?)({_KEY_PART}(?:\.{_KEY_PART})*+)[\]=]")
_MARK = "GUESSED"
_ON_SOURCES = (
    "orlib's record of what it measured or guessed, which the next fit replaces. Do not edit it.\n"
    "A setting is yours, and is kept, once you change it or delete the word in capitals beside it."
)
_BY_SITE = (("staffing", "sites"), ("arrivals", "sites"))
_ONCE_GUESSED = ("open", "close", "closed", "weekdays", "specialties", "site", "standby")
"""The settings of a room that the releases without `[sources]` could guess."""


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
    with disk.blaming(disk.name_of(source)):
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
        return _with_marks_read(hospital, settings, text)


def read_toml_text(source: Source) -> str:
    """Return the text of a settings file, whatever its encoding."""
    return to_utf8(disk.read_bytes(source, limits.SETTINGS_BYTES))[0].decode()


def _with_marks_read(hospital: Hospital, settings: Mapping[str, Any], text: str) -> Hospital:
    """Return the hospital with the sources that its file gives.

    A guess counts as typed once somebody has deleted its mark. A file from which a program has
    stripped all comments says nothing about that.
    """
    marks, found = _marks(text), origins(hospital)
    for path, origin in found.items():
        is_marked = marks is None or any(path[:n] in marks for n in range(1, len(path) + 1))
        if not isinstance(table := settings.get(path[0]), dict) or (
            path[0] != "weekdays" and path[1] not in map(str.strip, table)
        ):
            found[path] = "default"  # Its line was deleted, so that a fit may make it again.
        elif "sources" in settings:
            found[path] = "typed" if origin in ("guessed", "kept") and not is_marked else origin
        # What follows is for the files of releases without `[sources]`. Their fits always replaced
        # these two tables, and kept all else. A line may have been edited and still have its mark.
        elif path[0] in ("durations", "ranges"):
            if (marks and is_marked) or settings.get("ranges"):
                found[path] = "measured"
        elif marks and is_marked and (path[0] != "rooms" or path[2] in _ONCE_GUESSED):
            found[path] = "kept" if origin == "typed" or path in marks else origin
    return with_origins(hospital, found)


def _marks(text: str) -> set[SettingPath] | None:
    """Return the paths of the lines and tables marked as guessed, or `None` without any comment."""
    table: SettingPath = ()
    marks, has_comments = set(), False
    for line in text.replace("\xa0", " ").splitlines():
        parts = (match[0] for match in _BARE_TIME.finditer(line))
        comment = next((part for part in parts if part.startswith("#")), "")
        has_comments |= bool(comment)
        # `init` also writes "Check every line marked GUESSED", which marks nothing.
        is_marked = _MARK in comment and f"marked {_MARK}" not in comment
        path = table
        if (start := _LINE.match(line)) and (start[1] or is_marked):
            keys = tuple(map(_unquoted, re.findall(_KEY_PART, start[2])))
            path = keys if start[1] else (*table, *keys)
            table = keys if start[1] else table
        if is_marked:
            marks.add(path)
    return marks if has_comments else None


def _unquoted(key: str) -> str:
    """Return the name that one part of a TOML key spells."""
    try:
        return next(iter(tomllib.loads(f"{key} = 0"))).strip()
    except ValueError:  # The line was part of a long text, and only looked like a key.
        return key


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
    return disk.write_whole(path, hospital_text(hospital).encode(), is_private=False)


def check_settings_target(path: FilePath, overwrite: bool) -> None:
    """Raise `InputError` unless `path` is a `.toml` file that may be written."""
    if Path(path).suffix.lower() != ".toml":
        remedy = "End the name with .toml."
        raise InputError.of("a hospital file must be a TOML file", remedy, str(path))
    disk.check_replaceable(path, lambda _: False, overwrite)  # People edit these files by hand.


def hospital_text(hospital: Hospital, comments: Mapping[str, str] | None = None) -> str:
    """Return the settings as TOML.

    The keys of `comments` say where each goes: `"table.key"` beside that key, and `"table"` under
    the table's name. Every line that has a guess is marked.
    """
    comments = {**(comments or {}), "sources": _ON_SOURCES}
    guessed = guesses(hospital)

    def line(path: SettingPath, value: Any) -> Any:
        """Return a value as an item on one line, with its mark and its comment."""
        item, comment = _inline(value), comments.get(".".join(path), "")
        if inner := [guess[len(path) :] for guess in guessed if guess[: len(path)] == path]:
            keys = ", ".join(dict.fromkeys(keys[0] for keys in inner if keys))
            comment = ": ".join(filter(None, (_MARK, comment or keys)))
        if comment:
            item.comment(comment)
            item.trivia.comment_ws = "  "
        return item

    def table(path: SettingPath, settings: Mapping[str, Any]) -> Any:
        """Return a table with a line for each setting or group, and a table for each site."""
        result = tomlkit.table()
        for text in comments.get(path[0], "").splitlines() if len(path) == 1 else ():
            result.add(tomlkit.comment(text))
        for key, value in settings.items():
            inner = (*path, key)
            has_groups = len(inner) == 2 and path[0] in ("durations", "ranges")
            has_sites = len(inner) <= 3 and inner[:2] in _BY_SITE
            if path == ("sources",):
                result.add(key, tomlkit.string(textwrap.fill(value, 90), multiline=True))
            elif not (isinstance(value, dict) and (has_groups or has_sites)):
                result.add(key, line(inner, value))
            elif value or len(inner) == 3:
                result.add(key, table(inner, value))
        return result

    document = tomlkit.document()
    for name, settings in hospital.to_dict().items():
        if not isinstance(settings, dict):
            document.add(name, settings)
        elif settings or (name in comments and name != "sources"):
            document.add(name, table((name,), settings))
    return tomlkit.dumps(document)


def _inline(value: Any) -> Any:
    """Return a value as a TOML item that fits on one line."""
    if not isinstance(value, dict):
        return tomlkit.item(value)
    table = tomlkit.inline_table()
    table.update({key: _inline(inner) for key, inner in value.items()})
    return table
