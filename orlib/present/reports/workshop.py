"""The report on a workshop: the scenarios that it compared, and the decisions that it took."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from orlib.errors import InputError, describe_faults, plural, quoted
from orlib.present.blocks import Block, Chart, Heading, Items, Text
from orlib.present.decision import gainers_and_payers
from orlib.present.effects import how_it_plays
from orlib.present.plots.gantt import gantt
from orlib.present.reports.anonymous import Aliases, Names
from orlib.present.reports.day import applied_anyway, status_of
from orlib.present.reports.page import Page
from orlib.present.reports.studies import rests_on, with_names
from orlib.present.studies.study import study_blocks
from orlib.present.workspace import comparison, log_blocks
from orlib.search.check import ScoredSchedule
from orlib.studies.unnamed import Unnamed
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.what_ifs import kept_days_played

_LAST = "at the end"
_TITLE = "Rescheduling workshop"
_SEE_ABOVE = "The method above says what the simulation assumes."
_SECONDS_FOR_ADVICE = 60
"""The time allowed for replaying what-ifs. With advice, a large hospital's year takes hours."""


def workshop_page(state: Snapshot, names: Names) -> Page:
    """Return the report on a workshop: its what-ifs, kept scenarios, decisions and final state."""
    what_if_lead, what_if_body = _what_ifs(state, names)
    if what_if_body and not (state.kept or state.log):  # No single day was discussed.
        day = names.schedule(state.picked.standing).day
        page = Page(_TITLE, what_if_lead, what_if_body, day.source, day.hospital, [_SEE_ABOVE])
        unnamed = Unnamed(state.picked.cases, day.hospital)
        return replace(page, unnamed=unnamed, has_patient_data=False)
    scenarios = {names.scenario(name): scenario for name, scenario in state.kept.items()}
    kept = {name: names.schedule(scenario.shown) for name, scenario in scenarios.items()}
    last = names.schedule(state.picked.standing)
    played = {
        name: [] if scenario.shown_name == "standing" else how_it_plays(kept[name])
        for name, scenario in scenarios.items()
    }
    body: list[Block] = [Heading("Scenarios compared"), *comparison(kept)] if kept else []
    body = [*what_if_body, *body]
    body += [Heading("Decisions taken"), *log_blocks([*map(names.entry, state.log)])]
    for name, scenario in scenarios.items():
        body += [
            Heading(name),
            Text(f"{kept[name].day.title}; {scenario.headline}."),
            *played[name],
            *_picture(kept[name]),
        ]
    body += [Heading(f"What stands {_LAST}"), *_picture(last)]

    decided = _schedules_that_stand(state)
    compared = plural(len(kept) + len(state.what_ifs), "scenario")
    broken = plural(len(last.clashes), "broken rule")
    lead: list[Block] = [
        *what_if_lead,
        Text(
            f"The workshop compared {compared}. Of what it accepted, "
            f"{plural(decided, 'schedule')} still {'stands' if decided == 1 else 'stand'}."
        ),
        *_differences(kept),
        Items(
            "Take care", [*applied_anyway(state.log, names), *_warnings(kept, played)], "warning"
        ),
        Text(
            f"What stands {_LAST}, for {last.day.title}, costs {last.total:.2f}, with {broken}.",
            "warning" if last.clashes else "strong",
        ),
    ]
    status = [
        f"{name}: {status_of(scenario.offered_by or scenario.shown)}"
        for name, scenario in scenarios.items()
    ]
    notes = [note for schedule in (*kept.values(), last) for note in schedule.day.notes]
    return Page(_TITLE, lead, body, last.day.source, last.day.hospital, notes, status)


def _what_ifs(state: Snapshot, names: Names) -> tuple[list[Block], list[Block]]:
    """Replay the kept what-ifs, and return their blocks for the report's lead and for its body."""
    if not state.what_ifs:
        return [], []
    try:
        played = kept_days_played(state, _SECONDS_FOR_ADVICE)
        study = with_names(played.study(), names)
    except InputError as error:  # The list or the settings have changed since they were kept.
        why = [] if isinstance(names, Aliases) else describe_faults(error.faults)
        return [Text("The kept what-ifs cannot be played.", "warning"), Items("", why)], []
    _, *blocks = study_blocks(study, with_summary=False)
    caveats = Items("These figures rest on", list(rests_on(study)), "warning")
    lead: list[Block] = [*map(Text, study.summary)]
    if played.done < played.total:
        some = f"These answers rest on {played.done} of the {played.total} days, chosen by lot."
        lead.append(Text(f"{some} For all, let Kept scenarios finish first.", "warning"))
    return lead, [Heading(f"What if, {study.period}"), caveats, *blocks]


def _schedules_that_stand(state: Snapshot) -> int:
    """Count the schedules accepted on this case list that were not wholly replaced later."""
    count, replaced = 0, set[tuple[object, ...]]()
    for entry in reversed(state.log):
        if entry.decision.list_key == state.listed.key:
            edits = {(edit.date, edit.case, edit.aspect) for edit in entry.decision.edits}
            count += entry.announces and not edits <= replaced
            replaced |= edits
    return count


def _warnings(
    kept: Mapping[str, ScoredSchedule], played: Mapping[str, list[Block]]
) -> Iterator[str]:
    """Yield the warnings that the workshop's screen gives for each kept scenario."""
    for name, schedule in kept.items():
        if broken := len(schedule.own_clashes):
            yield f"{quoted(name)} breaks {plural(broken, 'rule')}."
        for block in played[name]:
            if isinstance(block, Items | Text) and block.tone == "warning":
                lines = block.lines if isinstance(block, Items) else [block.text]
                yield from (f"{quoted(name)}: {line}" for line in lines)


def _picture(schedule: ScoredSchedule) -> list[Block]:
    """Return a schedule's Gantt chart, and a list of the rules that it breaks."""
    clashes = [clash.text for clash in schedule.clashes]
    return [Chart(partial(gantt, schedule)), Items("Broken rules", clashes, "warning")]


def _differences(kept: Mapping[str, ScoredSchedule]) -> Iterator[Text]:
    """Yield a sentence on who is better or worse off in each scenario than in the first.

    It compares penalties and not costs, since the scenarios may differ in their priorities.
    """
    if not kept:
        return
    (first, base), *others = kept.items()
    for name, other in others:
        affected = gainers_and_payers(base.penalties, other.penalties)
        pairs = zip(("easier", "harder"), affected, strict=True)
        sides = [f"{word} on {', '.join(side)}" for word, side in pairs if side]
        effect = " and ".join(sides) or "the same for every stakeholder"
        yield Text(f"Against {quoted(first)}, {quoted(name)} is {effect}.")
