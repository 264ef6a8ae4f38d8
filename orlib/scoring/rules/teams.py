"""A case has one of its site's teams from its start until the patient leaves."""

import math
from collections.abc import Iterator

from orlib.model.curve import Roster
from orlib.model.day import Day, Operation, Phase
from orlib.model.hospital import Hospital
from orlib.model.room_settings import Staffing
from orlib.scoring.rule import Hold, Rule

_WITHOUT_A_SITE = "the department"


def _holds(op: Operation, hospital: Hospital) -> Iterator[Hold]:
    """Yield a case's use of one team until the patient leaves, if its site's teams are limited."""
    if hospital.staffing.limits(op.site):
        yield Hold(op.site or _WITHOUT_A_SITE, Phase.START, Phase.LEFT)


def _capacity(site: str, day: Day) -> Roster:
    """Return how many teams a site has through the day, which is unlimited if none are set."""
    return day.hospital.staffing.teams_at(site, day.date) or Roster.constant(math.inf)


RULE = Rule(
    name="teams",
    rank=11,
    holds=_holds,
    capacity=_capacity,
    unit="team",
    applies=lambda hospital: hospital.staffing != Staffing(),
    chart="Teams at work in {}",
)
