"""The faults that ask which header is which column, with an answer that can be pasted."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterator, Sequence

from orlib.errors import Fault, listed, printable, quoted
from orlib.files.columns import COLUMNS
from orlib.files.formats.table import MOST_COLUMNS, RawTable
from orlib.files.header_words import guesses
from orlib.files.inference.headers import Inferred, missing_from
from orlib.files.parsing.sample import Sample


def is_a_case(texts: Sequence[str]) -> bool:
    """Return whether a first row is a patient's, whose cells must not be printed as headers.

    It is if it has a date or a time, and fewer than three cells that look like headers.
    """
    row = (Sample([text]) for text in texts[:MOST_COLUMNS] if text)
    return (
        any(cell.has_dates or (cell.has_times and ":" in cell.texts[0]) for cell in row)
        and sum(bool(guesses(text)) for text in texts) < 3
    )


def as_flag(name: str, header: str) -> str:
    """Return the `--column` flag that names a header, quoted so that a shell leaves it alone."""
    is_safe = not re.search(r'["$`\\!]', header)
    return f"--column {name}=" + printable(f'"{header}"' if is_safe else shlex.quote(header))


def question(problem: str, name: str, table: RawTable, taken: Sequence[int] = ()) -> Fault:
    """Return a fault that asks which header is the column `name`.

    It offers only the headers whose values could be that column's, and whose index is not `taken`.
    """
    texts = [cell.strip() for cell in table.header]
    choices = tuple(
        text
        for index, (text, sample) in enumerate(zip(texts, table.samples, strict=True))
        if text and index not in taken and not is_a_case(texts) and sample.could_be(name)
    )
    remedy = "No column has such values, so add one to the export."
    if is_a_case(texts):
        remedy = "Add a first row that names the columns."
    elif choices:
        headers = listed(map(quoted, choices), most=20)
        remedy = (
            f'Say which it is with --column {name}="HEADER". By their values, it may be {headers}. '
            "If it is none of them, add one to the export."
        )
    return Fault(problem, remedy, column=name, choices=choices, code="missing column")


def questions(table: RawTable, inferred: Inferred, needs_lengths: bool) -> Iterator[Fault]:
    """Yield a fault for each needed column that is missing or in doubt.

    If any column was inferred from its values, a last fault gives the likeliest reading.
    """
    matches = inferred.matches
    missing = missing_from(matches, needs_lengths)
    taken = [headers[0].index for headers in matches.values()]
    if "planned_start" in missing and _looks_like_a_log(table, inferred):
        log = (name for name in ("actual_start", "actual_end") if name not in matches)
        missing = [*(name for name in missing if name == "room"), *log] or missing
    for name in missing:
        yield question("no such column", name, table, taken)
    if not inferred.doubts and not (missing and inferred.reasons):
        return
    likely = {c.name: matches[c.name][0].text for c in COLUMNS if c.name in inferred.reasons}
    for name in (name for name in likely if name in inferred.doubts):
        others = question("", name, table).choices
        choices = tuple(dict.fromkeys((likely[name], *inferred.rivals.get(name, ()), *others)))
        problem = "its header is not known, and the values leave a doubt"
        rivals = inferred.rivals.get(name, ())
        remedy = f"It may also be {listed(map(quoted, rivals))}." if rivals else ""
        if not missing and not missing_from({n: h for n, h in matches.items() if n != name}):
            remedy = f"{remedy} If it is something else, add {as_flag(name, '')}.".lstrip()
        yield Fault(problem, remedy, None, name, likely[name], choices, code="missing column")
    likely |= dict.fromkeys(missing, "HEADER")
    flags = " ".join(as_flag(name, header) for name, header in likely.items())
    pairs = (f"{name} = {json.dumps(text, ensure_ascii=False)}" for name, text in likely.items())
    table_line = printable(f"columns = {{ {', '.join(pairs)} }}")
    remedy = f"If it is right, add {flags} or begin the hospital file with {table_line}"
    page_remedy = 'It is filled in below. If it is right, press "Read it again".'
    yield Fault(
        "Check the likeliest reading",
        remedy,
        code="missing column",
        page_remedy=page_remedy,
        answers=tuple(likely.items()),
    )


def _looks_like_a_log(table: RawTable, inferred: Inferred) -> bool:
    """Return whether a list seems to hold actual times and no plan.

    It does if it has actual times and no bare "Start". Without known actual times, it does if it
    has two or more columns of times, and none of them is mostly round.
    """
    if inferred.matches.keys() & {"actual_start", "actual_end"}:
        return "start" not in inferred.matches
    timed = [sample for sample in table.samples[:MOST_COLUMNS] if sample.could_be("start")]
    return len(timed) >= 2 and not any(sample.are_round_times for sample in timed)
