"""Theatre assistants mind staying after their room closes."""

from collections.abc import Iterator

from orlib.model.day import Phase
from orlib.model.hospital import Hospital
from orlib.scoring.stakeholder import Cost, OvertimeCost, Stakeholder


def _costs(hospital: Hospital) -> Iterator[Cost]:
    """Yield the charge, in each room, for how long after closing its last patient leaves.

    If `overtime` is "busy", only the minutes after closing with a patient in the room count.
    """
    yield OvertimeCost(
        title="assistants: minutes over",
        harm="{time} of overtime in {rooms}",
        closes=lambda op, day: op.closes,
        phase=Phase.LEFT,
        curve=hospital.assistants.penalty,
        sentence="{room:room} has {overtime} of overtime",
        per_room=True,
        only_busy=hospital.assistants.overtime == "busy",
    )


STAKEHOLDER = Stakeholder(
    name="assistants",
    equations="14",
    title="Theatre teams",
    figure="overtime",
    measure="overtime",
    costs=_costs,
)
