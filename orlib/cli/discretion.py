"""Keeping names out of the notes and errors of a command with `--anonymise`."""

from __future__ import annotations

import re
from argparse import Namespace
from pathlib import Path

from orlib.errors import printable
from orlib.files.disk import name_of
from orlib.studies.unnamed import without_quotes

_FILES = {
    "cases": "the case list",
    "hospital": "the hospital file",
    "scenarios": "the file of scenarios",
    "workspaces": "a workspace",
}
_NAMED_SETTING = re.compile(r"\b(surgeons|instruments)\..*?(?=: )")
_SEE_MORE = "To see the names and cells in this message, leave out --anonymise."


def anonymised(message: str, args: Namespace) -> str:
    """Return an error's message without files' names, cells, or the names in the inputs."""
    text = _NAMED_SETTING.sub(r"\1", without_quotes(without_files(message, args)))
    if "unnamed" in args:  # The inputs have been read, so their names are known.
        text = args.unnamed.message(text)
    return message if text == message else f"{text.rstrip('.')}. {_SEE_MORE}"


def without_files(text: str, args: Namespace) -> str:
    """Return a message that says what each file is, since a file's name may name a person."""
    kinds: dict[str, str] = {}
    for flag, kind in _FILES.items():
        given = getattr(args, flag, None) or []
        for path in [given] if isinstance(given, str) else given:
            spellings = path, printable(path), str(Path(path).expanduser()), name_of(path)
            kinds |= dict.fromkeys(spellings, kind)
    for name in sorted(kinds, key=len, reverse=True):
        text = re.sub(rf'"?(?<!\w){re.escape(name)}(?!\w)"?', kinds[name], text)
    return text
