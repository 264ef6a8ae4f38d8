"""Keeping names out of the notes and errors of a command."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from orlib.cli.inputs import Inputs
from orlib.cli.output import note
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
def discreetly(args: Namespace, is_needed: bool = True) -> Iterator[Callable[..., Inputs]]:
    """Give a function that reads the inputs, and prints their notes without names if `is_needed`.

    With `--anonymise`, names are also kept out of any `InputError` that is raised meanwhile.
    """
    anonymise = getattr(args, "anonymise", False)
    unnamed = Unnamed(CaseList.of([]), Hospital())

    def read(default: Hospital | None = None) -> Inputs:
        nonlocal unnamed
        inputs = Inputs.read_silently(args, default)
        unnamed = Unnamed(inputs.cases, inputs.hospital, shows_staff=getattr(args, "names", False))
        for text in inputs.notes:
            if anonymise:
                text = Note(getattr(text, "code", ""), _without_files(text, args))
            note(unnamed.note(text) if is_needed or anonymise else text)
        return inputs

    try:
        yield read
    except InputError as error:
        if not anonymise:
            raise
        text = without_quotes(_without_files(error.for_a_terminal, args))
        if (text := unnamed.message(_NAMED_SETTING.sub(r"\1", text))) == error.for_a_terminal:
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
