"""The faults that ask which header is which column, with an answer that can be pasted."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Collection, Iterator, Sequence

from orlib.errors import Fault, listed, printable, quoted
from orlib.files.columns import BY_NAME, missing_from
from orlib.files.formats.table import MOST_COLUMNS, RawTable
from orlib.files.header_words import Matches, guesses
from orlib.files.parsing.sample import Sample


def is_a_case(texts: Sequence[str]) -> bool:
    """Return whether a first row is a patient's, whose cells must not be printed as headers.

    It is if it has a date or a time, and fewer than three cells that look like headers.
    """
    if sum(bool(guesses(text)) for text in texts) >= 3:
        return False
    row = (Sample([text]) for text in texts[:MOST_COLUMNS])
    return any(cell.has_dates or cell.is_plainly_timed for cell in row)


def as_flag(name: str, header: str) -> str:
    """Return the `--column` flag that names a header, quoted so that a shell leaves it alone."""
    is_safe = not re.search(r'["$`\\!]', header)
    return f"--column {name}=" + printable(f'"{header}"' if is_safe else shlex.quote(header))


def question(problem: str, name: str, table: RawTable, taken: Collection[int] = ()) -> Fault:
    """Return a fault that asks which header is the column `name`.

    It offers only the headers whose values could be that column's, and whose index is not `taken`.
    """
    free = (sample for sample in table.samples if sample.header and sample.index not in taken)
    choices = tuple(sample.header for sample in free if sample.could_be(name))
    remedy = "No column has such values, so add one to the export."
    if is_a_case(table.header):
        choices, remedy = (), "Add a first row that names the columns."
    elif choices:
        headers = listed(map(quoted, choices), most=20)
        remedy = (
            f'Say which it is with --column {name}="HEADER". By their values, it may be {headers}. '
            "If it is none of them, add one to the export."
        )
    return Fault(problem, remedy, column=name, choices=choices, code="missing column")


def questions(table: RawTable, matches: Matches, needs_lengths: bool) -> Iterator[Fault]:
    """Yield a fault for each needed column that is missing or in doubt.

    If any column was inferred from its values, a last fault gives the likeliest reading.
    """
    missing = missing_from(matches.keys(), needs_lengths)
    if "planned_start" in missing and _looks_like_a_log(table, matches):
        log = (name for name in ("actual_start", "actual_end") if name not in matches)
        missing = [*(name for name in missing if name == "room"), *log] or missing
    taken = [headers[0].index for headers in matches.values()]
    yield from (question("no such column", name, table, taken) for name in missing)
    inferred = {n: matches[n][0] for n in BY_NAME if n in matches and matches[n][0].reason}
    doubts = {name: header for name, header in inferred.items() if not header.is_sure}
    if not doubts and not (missing and inferred):
        return
    for name, header in doubts.items():
        choices = dict.fromkeys((header.text, *header.rivals, *question("", name, table).choices))
        problem = "its header is not known, and the values leave a doubt"
        remedy = f"It may also be {listed(map(quoted, header.rivals))}." if header.rivals else ""
        if not missing and not missing_from(matches.keys() - {name}):
            remedy = f"{remedy} If it is something else, add {as_flag(name, '')}.".lstrip()
        yield Fault(problem, remedy, None, name, header.text, (*choices,), code="missing column")
    likely = {name: header.text for name, header in inferred.items()}
    likely |= dict.fromkeys(missing, "HEADER")
    flags = " ".join(as_flag(name, header) for name, header in likely.items())
    pairs = (f"{name} = {json.dumps(text, ensure_ascii=False)}" for name, text in likely.items())
    table_line = printable(f"columns = {{ {', '.join(pairs)} }}")
    remedy = f"If it is right, add {flags} or begin the hospital file with {table_line}"
    on_a_page = 'It is filled in below. If it is right, press "Read it again".'
    problem, answers = "Check the likeliest reading", tuple(likely.items())
    yield Fault(problem, remedy, code="missing column", page_remedy=on_a_page, answers=answers)


def _looks_like_a_log(table: RawTable, matches: Matches) -> bool:
    """Return whether a list seems to hold actual times and no plan.

    It does if it has actual times and no bare "Start". Without known actual times, it does if it
    has two or more columns of times, and none of them is mostly round.
    """
    if matches.keys() & {"actual_start", "actual_end"}:
        return "start" not in matches
    timed = [sample for sample in table.examined if sample.could_be("start")]
    return len(timed) >= 2 and not any(sample.are_round_times for sample in timed)
