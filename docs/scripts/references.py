"""Writes the references that follow from the code: python -m docs.scripts.references"""

import argparse
import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import tomlkit

import orlib
import orlib.widgets
from orlib.cli.main import parser
from orlib.files.columns import COLUMNS
from orlib.present.settings import meaning

FOLDER = Path(__file__).parent.parent / "reference"
_PLUMBING = {
    *("announced_cases", "as_changes", "assuming", "charts", "details", "forecast"),
    *("may_take", "of", "operation_named", "room_named", "standing_as", "standing_on"),
    *("units", "waiting_named"),
}
"""Members that orlib's own layers use of each other."""
_SHARED_FLAGS = ("settings", "reading the case list")


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def columns() -> Iterator[str]:
    yield "# Columns"
    yield (
        "A case list has a row for each case. These are orlib's own names: yours are "
        "[recognised by their words](files.md#what-is-read). It needs a room, a planned start, "
        "and a booked length or planned end."
    )
    rows = ((f"`{c.name}`", c.kind, c.meaning, c.blank) for c in COLUMNS)
    yield _table(("column", "kind", "meaning", "when absent or blank"), rows)


def settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "The tables and keys of the hospital file, which is TOML text. Any may be left out, and so "
        "may the file: holding and recovery then have no limit, and the hours are the middle day's "
        "first planned start and last planned end. An unknown key is an error. Names match the "
        "list in capitals or not. The curves' defaults are our own, since the paper gives none."
    )
    defaults = orlib.Hospital().to_dict()
    for table, field in orlib.Hospital.model_fields.items():
        if table != "format":
            yield from (f"## `[{table}]`", meaning(table))
            kind = (get_args(field.annotation) or [field.annotation])[-1]
            if keys := getattr(kind, "model_fields", ()):
                rows = (
                    (f"`{key}`", _as_toml(defaults.get(table, {}).get(key)), meaning(table, key))
                    for key in keys
                )
                rows = [row if table != "priorities" else row[:2] for row in rows]
                yield _table(("key", "default", "meaning")[: len(rows[0])], rows)


def _as_toml(value: Any) -> str:
    if value in (None, {}, (), []):
        return ""
    if isinstance(value, dict):
        return "`{ " + ", ".join(f"{key} = {own:g}" for key, own in value.items()) + " }`"
    return f"`{tomlkit.item(value).as_string()}`"


def commands() -> Iterator[str]:
    top = parser()
    (subparsers,) = (a for a in top._actions if isinstance(a, argparse._SubParsersAction))
    yield "# Commands"
    yield (
        "`orlib` and `python -m orlib` are the same. Results go to standard output, and notes and "
        "progress to standard error. `--date` is needed when the list has several days. Scripts "
        "want [the JSON and the exit status](json.md)."
    )
    for name, command in subparsers.choices.items():
        groups = [group for group in command._action_groups if group.title not in _SHARED_FLAGS]
        yield from (f"## `orlib {name}`", f"{command.description.capitalize()}.")
        yield _flags(groups)
    yield "## Flags of every command"
    yield _flags([group for group in command._action_groups if group.title in _SHARED_FLAGS])


def _flags(groups: Iterable[Any]) -> str:
    def written(action: argparse.Action) -> str:
        values = [action.metavar or action.dest.upper()] * (
            action.nargs if isinstance(action.nargs, int) else 1
        )
        flags = action.option_strings
        return "`" + " ".join([", ".join(flags), *values]).strip() + "`"

    actions = (a for group in groups for a in group._group_actions if a.dest != "help")
    rows = [
        (written(a), a.help + ("; required" if a.required and a.option_strings else ""))
        for a in actions
    ]
    return _table(("argument", "meaning"), rows)


def api() -> Iterator[str]:
    yield "# Python"
    yield (
        "These names are all that is public. Results show themselves in a notebook, and have "
        "`to_frame()` for polars and `to_dict()` for [JSON](json.md). Times in results are minutes "
        "from midnight. In the examples, `day` is the first sample day at 10:00."
    )
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (orlib, orlib.widgets)
        for name in module.__all__
    }
    for title, is_wanted in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        yield f"## {title}"
        for name, thing in things.items():
            if is_wanted(thing):
                yield f"### `{name}`"
                if inspect.isfunction(thing) or thing.__name__ in ("Workspace", "Workbench"):
                    yield f"`{thing.__name__}{_parameters(thing)}`"
                yield _prose(inspect.getdoc(thing))
                if inspect.isclass(thing):
                    yield from _members(thing, set(things.values()))


def _parameters(function: Any) -> str:
    given = inspect.signature(function).parameters.values()
    bare = (p.replace(annotation=p.empty) for p in given if p.name != "self")
    return str(inspect.Signature(list(bare)))


def _prose(docstring: str) -> str:
    return re.sub(r"^(>>>.*)", r"```pycon\n\1\n```", docstring, count=1, flags=re.M | re.S)


def _members(owner: type, public: set[Any]) -> Iterator[str]:
    found: dict[str, tuple[str, str]] = {}
    for base in owner.__mro__:
        if base is not owner and base in public:
            yield f"It has all that a `{base.__name__}` has."
            break
        if base.__module__.startswith("orlib"):
            found |= {name: row for name, *row in _own_members(base) if name not in found}
    shown = {
        f"`{name}{call}`": " ".join(about.split())
        for name, (call, about) in found.items()
        if not name.startswith(("_", "model_")) and name not in _PLUMBING
    }
    if plain := [name for name, about in shown.items() if not about]:
        yield f"Fields: {', '.join(plain)}."
    if rows := [row for row in shown.items() if row[1]]:
        yield _table(("member", "meaning"), rows)


def _own_members(base: type) -> Iterator[tuple[str, str, str]]:
    """Each with its parameters and its docstring."""
    body = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body
    for node, following in pairwise([*body, None]) if base is not orlib.Hospital else ():
        if isinstance(node, ast.AnnAssign):
            is_told = isinstance(following, ast.Expr)
            yield node.target.id, "", following.value.value if is_told else ""
    for name, member in vars(base).items():
        if isinstance(member, property | cached_property):
            yield name, "", inspect.getdoc(getattr(base, name)) or ""
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            method = getattr(base, name)
            yield name, _parameters(method), inspect.getdoc(method) or ""


def pages() -> dict[Path, str]:
    note = "<!-- Generated from the code by `make references`. -->"
    return {
        FOLDER / f"{page.__name__}.md": "\n\n".join([*page(), note]) + "\n"
        for page in (api, columns, commands, settings)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
