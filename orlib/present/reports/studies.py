"""The report on one or more studies of many days."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from orlib.errors import Note, listed, page_text, plural
from orlib.model.sources import guesses
from orlib.present.blocks import Block, Items, Text
from orlib.present.reports.anonymous import Aliases, Names
from orlib.present.reports.page import Page
from orlib.present.studies.study import study_blocks, told
from orlib.studies.result import Measured, Study

_GUESSES = {
    **dict.fromkeys(("day.open", "day.close", "weekdays"), "the opening hours"),
    "rooms": "the rooms",
    "staffing": "the teams",
    "day.turnover": "the turnover",
}
"""The guessed settings that a study's figures depend on most."""
_LEFT_OUT_CODES = ("skipped", "set aside")
"""The codes of the reader's notes on what it left out."""


def studies_page(studies: Sequence[Study], names: Names) -> Page:
    """Return the report on some studies. Its period and settings are those of the first."""
    lead = [Text(study.summary[0], "warning") for study in studies if study._parts]
    studies = [with_names(part, names) for study in studies for part in study._parts or [study]]
    first, is_alone = studies[0], len(studies) == 1
    body: list[Block] = []
    for study in studies:
        # Every scenario and every loss belongs on the first page.
        is_told_in_full = is_alone or study.name in ("what-if", "kpis")
        lead += map(Text, study.summary if is_told_in_full else study.summary[:2])
        body += study_blocks(study, with_summary=not is_alone and study.name != "kpis")
    caveats = list(dict.fromkeys(note for study in studies for note in rests_on(study)))
    read = filter(_is_an_assumption, (note for study in studies for note in study._reading))
    return Page(
        title=f"{first.title if is_alone else 'Operating rooms'}, {first.period}",
        lead=lead,
        body=[Items("These figures rest on", caveats, "warning"), *body],
        source=first.source,
        hospital=first.hospital,
        assumptions=[*caveats, *map(page_text, read)],
        status=[f"{s.name}: {s.status}" for s in studies if any(s.searches.values())],
        unnamed=first._unnamed,
        has_patient_data=any(study._unnamed.shows_staff for study in studies),
    )


def _is_an_assumption(note: Note) -> bool:
    """Return whether a note tells what the reader assumed, not what it read or left out."""
    return note.code not in ("read", "unread columns", *_LEFT_OUT_CODES)


def rests_on(study: Study) -> Iterator[str]:
    """Yield a study's caveats: what it assumed, rows left out, and settings that were guessed."""
    yield from study.assumed
    yield from (note for note in study._reading if note.code in _LEFT_OUT_CODES)
    if marked := guesses(study.hospital):
        keys = (key for path in marked for key in (path[0], ".".join(path)))
        named = dict.fromkeys(_GUESSES[key] for key in keys if key in _GUESSES)
        yield (
            f"orlib init guessed {listed(named) or 'some settings'}, and the hospital file still "
            "marks them as GUESSED. Check them against your roster, and then remove those marks."
        )


def with_names(study: Study, names: Names) -> Study:
    """Return a study without anything that could name a person, if `names` are aliases.

    Otherwise the study is returned as it is.
    """
    if not isinstance(names, Aliases):
        return study
    unnamed = replace(study._unnamed, shows_staff=False)
    shown = told(study.name, Measured(study.frames, study._facts), unnamed, names.scenario)
    lost = sum(note.code in _LEFT_OUT_CODES for note in study._reading)
    counted = f"The list was read with {plural(lost, 'note')} on rows that were left out."
    withheld = "The notes on reading the list are left out, since they may quote it."
    return replace(
        study,
        **shown,
        failures=dict.fromkeys(study.failures, "the reason is left out here"),
        assumed=[*map(unnamed.note, study.assumed), *([counted] if lost else [])],
        _reading=[Note("", withheld)] if any(map(_is_an_assumption, study._reading)) else [],
    )
