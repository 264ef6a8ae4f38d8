"""The exception that bad input raises, its faults, and helpers for the wording of messages."""

from __future__ import annotations

import difflib
import json
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

_SHOWN_PER_GROUP = 5
_SHOWN_GROUPS = 25
_SHOWN_CHARACTERS = 60
_FLAG = re.compile(
    r"""(?<![\w"])(?:(?P<columns>(?:(?:(?<=["']) )?--column \w+=(?:"[^"]*"|'[^']*')+)+)"""
    r"|--(?P<name>[a-z][a-z-]+)(?: (?P<value>cp\d+|\d{4}-\d\d-\d\d))?)"
)
_SWITCHES = {
    "skip_bad_rows": "skip_bad_rows=True",
    "day_first": "day_first=True",
    "month_first": "day_first=False",
    "force": "overwrite=True",
    "anyway": "anyway=True",
    "json": "to_dict()",
}
"""What stands in Python for each flag that takes no value."""


FaultCode = Literal[
    "invalid",
    "bad cell",
    "bad setting",
    "missing column",
    "ambiguous column",
    "no length",
    "no start",
    "unknown class",
    "unknown status",
    "early deadline",
    "no arrival",
    "similar name",
    "time zone",
    "harmful",
    "date order",
    "sheet",
    "encoding",
    "too large",
]


class Note(str):
    """A sentence on how input was read or what was assumed, with a `code` for programs."""

    code: str
    page_text: str
    """The note as a page words it: with no flags, and with column names as plain words."""

    def __new__(cls, code: str, text: str, page_text: str | None = None) -> Note:
        note = super().__new__(cls, text)
        note.code = code
        note.page_text = text if page_text is None else page_text
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        """Return the arguments with which `pickle` and `copy` make the note again."""
        return self.code, str(self)


def page_text(note: str) -> str:
    """Return a note as a page words it. A plain string has only one wording."""
    return note.page_text if isinstance(note, Note) else note


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input: what it is, where it is, and how to mend it."""

    problem: str
    remedy: str = ""
    row: int | None = None
    column: str | None = None
    """A header of the case list, or the dotted name of a setting."""
    value: str | None = None
    """The wrong value, as the user typed it."""
    choices: tuple[str, ...] = ()
    """The file's headers to choose from, if `column` is one of orlib's that was not found."""
    count: int = 1
    """How many faults this one stands for.

    If a file has a fault very many times, only the first ones are kept. The last of them then
    counts all the rest.
    """
    code: FaultCode = "invalid"
    """The kind of fault, for programs. A fault's wording may change, but its code does not."""
    page_remedy: str | None = field(default=None, repr=False)
    """What a page says in place of a `remedy` that names a flag. It may be empty."""
    answers: tuple[tuple[str, str], ...] = ()
    """The likeliest answers: a header for each column, or a meaning, if any, for each status."""


class InputError(ValueError):
    """The error that is raised for input that orlib cannot use.

    Parameters
    ----------
    faults
        Everything that was found wrong. The error keeps them as its `faults`.
    source
        The name of the file that has the faults, if they are in a file.
    """

    def __init__(self, faults: Iterable[Fault], source: str | None = None) -> None:
        self.faults = tuple(faults)
        self.source = source
        super().__init__(self.faults, source)

    @classmethod
    def of(
        cls,
        problem: str,
        remedy: str = "",
        source: str | None = None,
        *,
        code: FaultCode = "invalid",
    ) -> InputError:
        """Return an error that has a single fault.

        Parameters
        ----------
        problem
            What is wrong, without a full stop.
        remedy
            A sentence that says how to mend it.
        source
            The name of the file that has the fault, if it is in a file.
        code
            The kind of fault, for programs.

        Returns
        -------
        InputError
            The error, ready to be raised.
        """
        return cls([Fault(problem, remedy, code=code)], source)

    def __str__(self) -> str:
        return self._message(replace(f, remedy=_in_python(f.remedy)) for f in self.faults)

    @property
    def for_a_terminal(self) -> str:
        """The message with the flags of the command line in place of Python's arguments."""
        return self._message(self.faults)

    def _message(self, faults: Iterable[Fault]) -> str:
        lines = describe_faults(faults)
        if self.source is None:
            return "\n".join(lines)
        if len(lines) == 1:
            return f"{self.source}: {lines[0]}"
        count = plural(sum(fault.count for fault in self.faults), "fault")
        return "\n".join([f"{self.source} has {count}:", *(f"  {line}" for line in lines)])


class BadValueError(ValueError):
    """The error for a value that fails a check.

    The check does not know the value's row or setting. The caller that knows turns this error into
    a `Fault`.
    """

    def __init__(self, problem: str, remedy: str) -> None:
        """Say what is wrong with the value, and how to mend it."""
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy


def _in_python(remedy: str) -> str:
    """Return a remedy with Python's arguments in place of the flags that it names."""

    def argument(flag: re.Match[str]) -> str:
        if flag["columns"]:
            pairs = (word.split("=", 1) for word in shlex.split(flag["columns"])[1::2])
            return f"columns={json.dumps(dict(pairs), ensure_ascii=False)}"
        name = flag["name"].replace("-", "_")
        if flag["value"]:
            return f'{name}="{flag["value"]}"'
        return _SWITCHES.get(name, f"the argument {name}")

    return _FLAG.sub(argument, remedy)


def describe_faults(faults: Iterable[Fault]) -> list[str]:
    """Return one line for each kind of fault, which names its first places and counts the rest."""
    groups: dict[tuple[str | None, str, str], list[Fault]] = {}
    for fault in faults:
        groups.setdefault((fault.column, fault.problem, fault.remedy), []).append(fault)
    lines = [_describe_group(group) for group in list(groups.values())[:_SHOWN_GROUPS]]
    if len(groups) > _SHOWN_GROUPS:
        lines.append(f"... and {len(groups) - _SHOWN_GROUPS:,} more kinds of fault.")
    return lines


def _describe_group(group: list[Fault]) -> str:
    """Return one message for faults of the same kind, with the places of the first few."""
    first = group[0]
    places = [place for fault in group[:_SHOWN_PER_GROUP] if (place := _place(fault))]
    if places and (rest := sum(fault.count for fault in group[_SHOWN_PER_GROUP:])):
        places.append(f"and {rest:,} more")
    column = f"{printable(first.column)}: " if first.column else ""
    examples = f" ({', '.join(places)})" if places else ""
    return f"{column}{first.problem}{examples}. {first.remedy}".strip()


def _place(fault: Fault) -> str:
    """Return a fault's row and value as far as they are known, such as `row 7: "8.75"`."""
    row = "" if fault.row is None else f"row {fault.row}"
    value = "" if fault.value is None else quoted(fault.value)
    return ": ".join(filter(None, (row, value)))


def printable(text: str) -> str:
    """Return a user's text with every character escaped that a terminal would act on."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(text: str) -> str:
    """Return a user's text in quotes for a message: made printable, and cut short if it is long."""
    cut = text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."
    return f'"{printable(cut)}"'


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    """Return a count with its noun, such as `1 case` or `2 cases`.

    `nouns` is the plural, for a noun that does not just take an s.
    """
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def listed(names: Iterable[str], most: int = 6) -> str:
    """Return names as `a, b and c`. A list of over `most` names ends like `and 3 more`."""
    shown = list(names)
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), "".join(shown[-1:]))))


def suggest(name: str, known: Iterable[str]) -> str:
    """Return the remedy for an unknown name: the nearest known name, or else a list of them."""
    choices = list(known)
    by_key = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(name.casefold(), by_key, n=1):
        return f"Did you mean {quoted(by_key[nearest[0]])}?"
    return (
        f"Choose from {listed(map(printable, choices), most=14)}." if choices else "Leave it out."
    )
