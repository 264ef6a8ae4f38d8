"""Write the reference pages that follow from the code: python -m docs.scripts.references"""

import argparse
import dataclasses
import inspect
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

import tomlkit

import orlib
import orlib.widgets
from orlib.cli.flags import parser
from orlib.files.columns import COLUMNS
from orlib.present.settings import meaning

FOLDER = Path(__file__).parent.parent / "reference"
_INTERNAL_MEMBERS = {
    *("announced_cases", "as_changes", "as_schedule", "assuming", "charts", "details", "forecast"),
    *("may_take", "of", "operation_named", "room_named", "standing_as", "standing_on"),
    *("seeds", "units", "waiting_named", "in_minutes"),
}
"""The members of public classes that only orlib's layers use."""
_MEMBERS_OF_RESULTS = {"to_dict", "to_frame", "plot"}


def _bullets(items: Iterable[str]) -> str:
    return "\n".join(f"- {item}" for item in items)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def columns() -> Iterator[str]:
    """Yield the paragraphs of the page about a case list's columns."""
    yield "# Columns"
    yield (
        "A case list has one row for each case. It needs a room, a planned start, and a booked "
        "length or a planned end. You need not use the names below, because orlib "
        "[recognises your headers](files.md#what-is-read). A flag is yes or no, and a blank flag "
        "means no unless this page says otherwise."
    )
    yield _bullets(
        f"`{column.name}` ({column.kind}): {column.meaning}."
        + ("" if column.blank in ("no", "none") else f" If blank: {column.blank}.")
        for column in COLUMNS
    )


def settings() -> Iterator[str]:
    """Yield the paragraphs of the page about the hospital file."""
    yield "# Settings"
    yield (
        "The hospital file is TOML text, with the tables and keys below. Defaults are in brackets. "
        "You may leave out any key, or the whole file, but an unknown key is an error. Names of "
        "rooms and people match the case list regardless of capitals."
    )
    yield (
        "A *curve* turns an amount into a penalty. For example, `{ 15 = 0.5, 30 = 1 }` charges "
        "nothing up to 15, then 0.5 up to 30, and 1 above 30. The default priorities come from "
        "[the paper](../glossary.md). It gives no curves, so we chose those."
    )
    defaults = orlib.Hospital().to_dict()
    for table, field in orlib.Hospital.model_fields.items():
        if table != "format":
            yield from (f"## `[{table}]`", meaning(table))
            kind = (get_args(field.annotation) or [field.annotation])[-1]
            keys = {
                key: f"`{key}`{_default(defaults.get(table, {}).get(key))}"
                for key in getattr(kind, "model_fields", ())
            }
            if table == "priorities":
                yield ", ".join(keys.values()) + "."
            elif keys:
                yield _bullets(f"{name}: {meaning(table, key)}" for key, name in keys.items())


def _default(value: Any) -> str:
    if value in (None, {}, (), []):
        return ""
    if isinstance(value, dict):
        return " (`{ " + ", ".join(f"{step} = {cost:g}" for step, cost in value.items()) + " }`)"
    return f" (`{tomlkit.item(value).as_string()}`)"


def commands() -> Iterator[str]:
    """Yield the paragraphs of the page about the commands. A shared flag is explained once."""
    (subparsers,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    flags = {name: _flags(command) for name, command in subparsers.choices.items()}
    uses = Counter(line for lines in flags.values() for line in lines)
    yield "# Commands"
    yield (
        "Each command takes a case list, as one or more CSV, Excel or Parquet files. Without one, "
        "`lab`, `workshop` and `study` use the synthetic sample. Give `--date` if the list has "
        "several days. Results go to standard output, and notes to standard error. "
        "For scripts, see [JSON and exit status](json.md)."
    )
    for name, command in subparsers.choices.items():
        yield from (f"## `orlib {name}`", _sentence(command.description))
        if lines := [line for line in flags[name] if uses[line] == 1]:
            yield _bullets(lines)
        if shared := [flag for line, flag in flags[name].items() if 1 < uses[line] < len(flags)]:
            yield f"Shared flags: {_names(shared)}."
    yield "## Shared flags"
    yield _bullets(line for line, count in uses.items() if 1 < count < len(flags))
    yield "## Flags of every command"
    yield _bullets(line for line, count in uses.items() if count == len(flags))


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].removesuffix('.')}."


def _flags(command: argparse.ArgumentParser) -> dict[str, str]:
    """Return the line that explains each of a command's arguments, with the argument's name."""
    lines = {}
    for action in command._actions:
        if action.dest != "help" and action.metavar != "CASES":
            count = action.nargs if isinstance(action.nargs, int) else 1
            values = [action.metavar or action.dest.upper()] * count
            words = [*action.option_strings[:1], *values]
            required = " (required)" if action.required and action.option_strings else ""
            lines[f"`{' '.join(words)}`{required}: {action.help}"] = words[0]
    return lines


def api() -> Iterator[str]:
    """Yield the paragraphs of the page about the public functions and classes."""
    yield "# Python"
    yield (
        "This page lists the public functions and classes. For parameters, results and errors, "
        "use `help()`, as in `help(orlib.advise)`. A result displays itself in a notebook. Its "
        "`to_frame()` gives a polars table, `plot()` its main chart, and `to_dict()` "
        "[the JSON](json.md). A time is a `Duration` from midnight in a frame, and minutes from "
        "midnight in an attribute."
    )
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (orlib, orlib.widgets)
        for name in module.__all__
    }
    yield "## Functions"
    yield _bullets(
        f"`{name}{_parameters(thing)}`: {_summary(thing)}"
        for name, thing in things.items()
        if inspect.isfunction(thing)
    )
    yield "## Classes"
    yield _bullets(
        f"`{name}`: {_summary(thing)}{_members(thing, set(things.values()))}"
        for name, thing in things.items()
        if inspect.isclass(thing)
    )


def _parameters(function: Any) -> str:
    given = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in given]))


def _summary(thing: Any) -> str:
    return " ".join(inspect.getdoc(thing).split("\n\n")[0].split())


def _members(owner: type, public: set[Any]) -> str:
    """Return a sentence that names the members of a class, apart from those of a public base."""
    base = next((base for base in owner.__mro__[1:] if base in public), None)
    names = {
        name
        for kind in owner.__mro__
        if kind.__module__.startswith("orlib") and not (base and issubclass(base, kind))
        for name in vars(kind)
        if not name.startswith(("_", "model_"))
    }
    if dataclasses.is_dataclass(owner):
        names |= {name for name in inspect.get_annotations(owner) if not name.startswith("_")}
    members = sorted(names - _INTERNAL_MEMBERS - _MEMBERS_OF_RESULTS)
    inherited = f"those of `{base.__name__}`, and " if base else ""
    return f" Members: {inherited}{_names(members)}." if members else ""


def pages() -> dict[Path, str]:
    """Return the text of each generated page, by its path."""
    note = "<!-- Generated from the code by `make references`. -->"
    return {
        FOLDER / f"{page.__name__}.md": "\n\n".join([*page(), note]) + "\n"
        for page in (api, columns, commands, settings)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
