"""What would be enough to meet every rule, in a sentence."""

from __future__ import annotations

from orlib.errors import listed
from orlib.model.clock import duration, time_of_day
from orlib.model.names import filled, the_room
from orlib.scoring.rules import RULES
from orlib.scoring.violations import Violation
from orlib.search.remedies import Remedy

_SENTENCES = {
    "longer break": "A longer break, of up to {minutes}: {starts}.",
    "order": "Another order in {subject:room}: {starts}.",
    "other cases": "Moving {moves} in {subject:room}; then here {starts}.",
    "cancel": "Cancelling {subject}.",
    "unpin": "Unpinning {subject}: {starts}.",
    "other room": "Another room could take {subject} within the rules: {rooms}.",
}


def sentence(remedy: Remedy) -> str:
    if remedy.clash is not None:
        return _giving_way(remedy.clash)
    return filled(
        _SENTENCES[remedy.code],
        subject=remedy.subject,
        minutes=duration(remedy.minutes),
        starts=listed(f"{case} at {time_of_day(start)}" for case, start in remedy.starts),
        rooms=", ".join(
            f"{the_room(room)} at {time_of_day(start)}" for room, start in remedy.starts
        ),
        moves=listed(f"{case} to {time_of_day(start)}" for case, start in remedy.moves),
    )


def _giving_way(clash: Violation) -> str:
    label = RULES[clash.rule].label_of(clash.resource)
    if clash.is_overload:
        return (
            f"Extra cover for {label} from {time_of_day(clash.start)} to {time_of_day(clash.end)}."
        )
    if RULES[clash.rule].is_medical:
        late = f"{clash.cases[0]} can wait {duration(clash.minutes)} longer"
        return f"A clinician's decision that {late}, or another room and team for it."
    return f"{duration(clash.minutes)} more in the hours of {label}, for {clash.cases[0]}."
