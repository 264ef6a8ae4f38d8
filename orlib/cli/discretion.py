"""Keeping names out of the notes and errors of a command."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from orlib.cli.output import note, notes_to
from orlib.errors import InputError, Note, printable
from orlib.files.disk import name_of
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.studies.unnamed import Unnamed, without_quotes

_FILES = {
    "cases": "the case list",
    "hospital": "the hospital file",
    "scenarios": "the file of scenarios",
    "workspaces": "a workspace",
}
_NAMED_SETTING = re.compile(r"\b(surgeons|instruments)\..*?(?=: )")
_SEE_MORE = "To see the names and cells in this message, leave out --anonymise."


@contextmanager
def discreetly(
    args: Namespace, is_needed: bool = True
) -> Iterator[Callable[[CaseList, Hospital], None]]:
    """Keep names out of a command's notes, and with `--anonymise` also out of its errors.

    Call the function that this yields as soon as the inputs are read. Until then their names are
    not known, so the notes wait.
    """
    if not is_needed:
        yield lambda cases, hospital: None
        return
    anonymise, names = getattr(args, "anonymise", False), getattr(args, "names", False)
    unnamed = Unnamed(CaseList.of([]), Hospital())
    waiting: list[str] = []

    def shown(text: str) -> str:
        code = getattr(text, "code", "")
        return unnamed.note(Note(code, _without_files(text, args)) if anonymise else text)

    def have_read(cases: CaseList, hospital: Hospital) -> None:
        nonlocal unnamed
        unnamed = Unnamed(cases, hospital, shows_staff=names)
        holding.close()
        note(*map(shown, waiting))

    try:
        with ExitStack() as holding:
            holding.enter_context(notes_to(waiting.append))
            yield have_read
    except InputError as error:
        if not anonymise:
            raise
        text = without_quotes(_without_files(str(error), args))
        if (text := unnamed.message(_NAMED_SETTING.sub(r"\1", text))) == str(error):
            raise
        raise InputError.of(text.rstrip("."), _SEE_MORE) from None


def _without_files(text: str, args: Namespace) -> str:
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
