"""The report on a workshop: the scenarios compared, and the decisions taken."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product

from orlib.errors import plural, quoted
from orlib.present.blocks import Block, Chart, Heading, Items, Text
from orlib.present.plots.gantt import gantt
from orlib.present.reports.anonymous import Names
from orlib.present.reports.day import status_of
from orlib.present.reports.page import Page
from orlib.present.workspace import comparison, log_blocks
from orlib.results.scored import ScoredSchedule
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.workspace.history import Snapshot

_LAST = "at the end"


def workshop_page(state: Snapshot, names: Names) -> Page:
    scenarios = {names.scenario(name): scenario for name, scenario in state.kept.items()}
    kept = {name: names.schedule(scenario.shown) for name, scenario in scenarios.items()}
    last = names.schedule(state.scenario.question.standing)
    body: list[Block] = [Heading("Scenarios compared"), *comparison(kept)] if kept else []
    body += [Heading("Decisions taken"), *log_blocks([*map(names.entry, state.log)])]
    for name, scenario in scenarios.items():
        body += [
            Heading(name),
            Text(f"{kept[name].day.title}; {scenario.headline}."),
            *_picture(kept[name]),
        ]
    body += [Heading(f"What stands {_LAST}"), *_picture(last)]

    decided = sum(entry.announces for entry in state.log)
    broken = plural(len(last.clashes), "broken rule")
    lead = [
        Text(
            f"The workshop compared {plural(len(kept), 'scenario')} and accepted "
            f"{plural(decided, 'schedule')}."
        ),
        *_differences(kept),
        Text(
            f"What stands {_LAST}, for {last.day.title}, costs {last.total:.2f}, with {broken}.",
            "warning" if last.clashes else "strong",
        ),
    ]
    status = [f"{name}: {status_of(s.offered_by or s.shown)}" for name, s in scenarios.items()]
    notes = [note for schedule in (*kept.values(), last) for note in schedule.day.notes]
    return Page(
        "Rescheduling workshop",
        lead,
        body,
        last.day.source,
        last.day.hospital,
        notes,
        status or ["No scenario was kept."],
    )


def _picture(schedule: ScoredSchedule) -> list[Block]:
    clashes = [clash.text for clash in schedule.clashes]
    return [Chart(partial(gantt, schedule)), Items("Broken rules", clashes, "warning")]


def _differences(kept: Mapping[str, ScoredSchedule]) -> Iterator[Text]:
    """In penalties and not in costs, since the priorities may be what differs."""
    for (first, base), (name, other) in product([*kept.items()][:1], [*kept.items()][1:]):
        rises = {who: other.penalties[who] - base.penalties[who] for who in STAKEHOLDERS}
        sides = [
            f"{word} on {', '.join(them)}"
            for word, sign in (("easier", -1), ("harder", 1))
            if (them := [who for who, rise in rises.items() if sign * rise > 0.005])
        ]
        effect = " and ".join(sides) or "the same for every stakeholder"
        yield Text(f"Against {quoted(first)}, {quoted(name)} is {effect}.")
