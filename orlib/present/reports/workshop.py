"""The report on a workshop: what was agreed, what that changes, and what was looked at."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial

import polars as pl

from orlib.advice.after_changes import Option
from orlib.errors import InputError, describe_faults, listed, plural, quoted
from orlib.present.blocks import Block, Chart, Folded, Gains, Heading, Items, Table, Text
from orlib.present.effects import how_it_plays
from orlib.present.gains import BY_WEIGHT, gains, without_and_with
from orlib.present.plots.gantt import gantt
from orlib.present.reports.anonymous import Aliases, Names
from orlib.present.reports.day import applied_anyway
from orlib.present.reports.page import Page
from orlib.present.reports.studies import rests_on, with_names
from orlib.present.studies.study import study_blocks
from orlib.present.studies.what_if import basis_of, in_short
from orlib.present.surveys import progress, rates_chart, rates_table
from orlib.present.workspace import comparison, log_blocks
from orlib.scoring.concerns import CONCERNS, as_settings, prices_of, unknown_concerns
from orlib.scoring.harms import harms_of, rounded_rate, yardstick
from orlib.search.check import ScoredSchedule
from orlib.studies.survey import Survey
from orlib.studies.unnamed import Unnamed
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.what_ifs import AskedWhatIf, DaysPlayed, comparable, how_they_differ, playing
from orlib.workspace.workshop import VOTING, survey_of

_AGREED = "The agreed priorities"
_ONLY_SIMULATED = (
    "The fit of priorities to votes has been tried on simulated voters only. Real people are less "
    "consistent, and hands in one room are not independent, so the ranges are likely too narrow."
)
_SECONDS_FOR_ADVICE = 60
"""The time for a what-if that an earlier release kept without its figures. It can take hours."""


def workshop_page(state: Snapshot, names: Names) -> Page:
    """Return the report on a workshop. Its first page has what was agreed, and what follows."""
    survey = None
    if state.poll.votes:
        with suppress(InputError):  # The list or the settings may now leave nothing to weigh.
            survey = survey_of(state.past_days, names.poll(state.poll))
    answers, many_days = _many_days(state, names)
    kept = {names.scenario(name): scenario for name, scenario in state.kept.items()}
    shown = {name: names.schedule(scenario.shown) for name, scenario in kept.items()}
    warnings = applied_anyway(state.log, names)
    lead = [*_agreed(state, survey), *answers, *_disagreements(survey)]
    body = [*_votes(survey), *many_days]
    if kept:
        hospitals = {name: names.day(one.question.day).hospital for name, one in kept.items()}
        body += [Heading("Single days"), *comparison(kept, hospitals)]
    for name, scenario in kept.items():
        borne = without_and_with(scenario.shown, scenario.played)
        unknown = unknown_concerns(scenario.question.cases, scenario.question.hospital)
        is_shown = {clash.is_overload for clash in scenario.broken_rules}
        clashes = [clash for clash in shown[name].clashes if clash.is_overload in is_shown]
        played = [] if scenario.shown_name == "standing" else how_it_plays(shown[name])
        warnings += _warnings(name, shown[name], played)
        body += [
            Heading(name, 3),
            Text(f"{shown[name].day.title}: {scenario.shown_name} for {scenario.scope}."),
            *played,
            Gains(gains(*borne, scenario.question.hospital, unknown), BY_WEIGHT),
            Chart(partial(gantt, shown[name], clashes=clashes)),
            Items("Broken rules", [clash.text for clash in clashes], "warning"),
        ]
    decisions = [names.entry(entry) for entry in state.log if entry.action not in VOTING]
    body += [Heading("Decisions taken"), *log_blocks(decisions)]
    day, has_cases = names.day(state.picked.day), bool(kept or any(e.cases for e in state.log))
    return Page(
        "Rescheduling workshop",
        [*lead, Items("Take care", warnings, "warning")],
        body,
        day.source,
        day.hospital,
        [*day.assumed, *(note for schedule in shown.values() for note in schedule.day.notes)],
        unnamed=None if has_cases else Unnamed(state.picked.cases, day.hospital),
        has_patient_data=has_cases,
    )


def _agreed(state: Snapshot, survey: Survey | None) -> Iterator[Block]:
    """Yield the priorities that stand, as exchange rates beside those from before the workshop."""
    hospital, before = state.standing.hospital, state.todays_prices | dict(state.poll.before)
    unknown, prices = unknown_concerns(state.listed.cases, hospital), prices_of(hospital)
    harms = {name: sizes for name, sizes in harms_of(hospital).items() if name not in unknown}
    yield Heading("What was agreed", 3)
    if survey:
        how = "" if prices == prices_of(survey.hospital) else ", and then adjusted"
        yield Text(f"The priorities were fitted to {plural(survey._count, 'vote')}{how}.")
    else:
        how = "left as they were" if prices == before else "set by hand, without a vote"
        yield Text(f"The priorities were {how}.")
    if len(harms) > 1:
        unit, both, rows = yardstick(harms), (before, prices), []
        for harm in (harm for harm, *_ in harms.values() if harm is not unit):
            rates = (rounded_rate(harm.at(p) / unit.at(p)) if unit.at(p) else "" for p in both)
            rows.append([CONCERNS[harm.concern].title, harm.text, *rates])
        yield Text(f"Each harm counts as this many times {unit.text}:")
        yield Table(["concern", "harm", "before", "agreed"], rows, labels=2)
    if unknown:
        titles = listed(CONCERNS[name].title.lower() for name in unknown)
        yield Text(f"The list says nothing about {titles}. Deadlines always come first.", "quiet")


def _disagreements(survey: Survey | None) -> Iterator[Block]:
    if survey and len(survey._poll.groups) > 1:
        yield Heading("Where the groups disagreed", 3)
        yield Items("", survey.disagreements or ["The votes show no clear difference."])
    if survey:
        yield Items("", survey.contradictions, "warning")


def _votes(survey: Survey | None) -> Iterator[Block]:
    if survey:
        rates, answers = survey.to_frame(), survey.answers.cast({"question": pl.String})
        yield from (Heading("The votes"), progress(survey), Chart(partial(rates_chart, rates)))
        yield from (rates_table(rates), Text(_ONLY_SIMULATED, "quiet"))
        yield Folded("Every question, with its hands", [Table.of(answers)])


def _many_days(state: Snapshot, names: Names) -> tuple[list[Block], list[Block]]:
    """Return the blocks on the what-ifs for the report's lead and for its body."""
    what_ifs, lead, body = dict(state.what_ifs), list[Block](), list[Block]()
    agreed = as_settings(state.moved_prices)
    prices = prices_of(state.standing.hospital)
    is_agreed = {name: w.policy == "advice" and w.prices == prices for name, w in what_ifs.items()}
    if agreed and not any(is_agreed.values()):
        seen = state.past_days.asked(_AGREED, agreed, "all").so_far()
        if len(seen.dates) > 1 and _AGREED not in what_ifs:
            what_ifs[_AGREED] = seen
        else:
            how = "To see what they change, use them under Many days, and keep that what-if."
            lead.append(Text(f"These priorities have not been played on many days. {how}"))
    what_ifs = dict(sorted(what_ifs.items(), key=lambda named: not is_agreed.get(named[0], True)))
    lead += map(Text, how_they_differ(what_ifs))
    for group in comparable(what_ifs):
        try:
            played = _played(group)
            study = with_names(played.study(), names)
        except InputError as error:
            why = [] if isinstance(names, Aliases) else describe_faults(error.faults)
            lead += [Text("A kept what-if cannot be played.", "warning"), Items("", why)]
            continue
        *verdicts, likeness = study.summary
        lead += [Items(basis_of(study), verdicts)]
        if played.done < played.total:
            some = f"That is {played.done} of the {played.total} days, chosen by lot."
            lead.append(Text(f"{some} For all, let it finish under Many days first.", "warning"))
        caveats = Items("These figures rest on", list(rests_on(study)), "warning")
        _, failures, _, *blocks = study_blocks(study, with_summary=False)
        body += [Heading(f"What if, {study.period}"), Text(likeness), caveats, failures]
        for name in group:
            body += [Heading(names.scenario(name), 3), in_short(study, name)[1]]
        body.append(Folded("All the figures, and the method", blocks))
    return [Heading("What changes over many days", 3), *lead] if lead else [], body


def _played(group: Mapping[str, AskedWhatIf]) -> DaysPlayed:
    """Return how far some what-ifs have been played, after a limited time for any missing days."""
    stages: list[DaysPlayed] = []
    deadline = time.monotonic() + _SECONDS_FOR_ADVICE
    stages.extend(playing(group, lambda: len(stages) < 2 or time.monotonic() < deadline))
    return stages[-1]


def _warnings(name: str, schedule: ScoredSchedule, played: list[Block]) -> Iterator[str]:
    """Yield the warnings that the workshop's screen gives for a kept scenario."""
    if (broken := len(schedule.own_clashes)) and not isinstance(schedule, Option):
        yield f"{quoted(name)} breaks {plural(broken, 'rule')}."
    for block in played:
        if isinstance(block, Items | Text) and block.tone == "warning":
            lines = block.lines if isinstance(block, Items) else [block.text]
            yield from (f"{quoted(name)}: {line}" for line in lines)
