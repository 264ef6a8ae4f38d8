"""Measuring how close replays come to what really happened, and bringing them closer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import polars as pl

from orlib.errors import listed
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.view import view_with
from orlib.scoring.figures import RunTable, really_done
from orlib.scoring.score import Score
from orlib.studies.replays.replay import replay
from orlib.studies.tally import Done, day_figures, delay_figures, mean_of

Likeness = Mapping[str, float]
"""The figures by which replays are compared with real days, as means over those days."""

CLOSE = 0.15
"""The share by which a replay's figure may differ from the real one without a warning."""
_LATER = 0.1
"""Turnovers are shortened if a replay's electives are later than the real ones by this share."""
_SHARES_OF_A_TURNOVER = (0.9, 0.8)
"""The shares of their fitted length to which turnovers are shortened, tried in this order."""
_LEAST_ELECTIVES = 200
_EVENING = 17 * 60
_FIGURES = {
    "elective_delay": ("an elective's delay", "{:.0f} minutes"),
    "overtime": ("a day's overtime", "{:,.0f} minutes"),
    "emergency_wait": ("an emergency's wait", "{:.0f} minutes"),
    "rooms_at_work": (f"the number of rooms at work at {clock(_EVENING)}", "{:.1f}"),
}
"""The label and the format of each figure of a `Likeness`."""


def as_they_went(days: Sequence[Day]) -> Likeness:
    """Return the figures of some past days as they really went."""
    return _means((really_done(day), RunTable.as_it_went(day)) for day in days)


def replayed(days: Sequence[Day], hospital: Hospital, policy: str) -> Likeness:
    """Replay some past days with a hospital's settings and a policy, and return their figures."""
    return of_replays([replay(view_with(day, hospital=hospital), policy) for day in days])


def of_replays(played: Sequence[Score]) -> Likeness:
    """Return the figures of some days that have been replayed."""
    return _means((score.going_ahead(), RunTable.of(score)) for score in played)


def _means(days: Iterable[tuple[Done, RunTable]]) -> Likeness:
    rows = []
    for done, table in days:
        rooms = int(((table.starts <= _EVENING) & (table.ends > _EVENING)).sum())
        rows.append({**day_figures(table), **delay_figures(done), "rooms_at_work": rooms})
    frame = pl.DataFrame(rows, infer_schema_length=None)
    return {name: mean_of(name, frame) or 0 for name in _FIGURES}


def how_close(really: Likeness, replays: Mapping[str, Likeness]) -> Iterator[str]:
    """Yield a sentence on each real figure and its replays, and a warning if none comes close.

    The keys of `replays` say how each was played, as in "if nobody decides".
    """
    off = []
    for name, real in really.items():
        (label, form), played = _FIGURES[name], {how: one[name] for how, one in replays.items()}
        if real or any(played.values()):
            each = ", and ".join(f"{form.format(mean)} {how}" for how, mean in played.items())
            yield f"{label.capitalize()} was really {form.format(real)}; it is {each}."
        if all(abs(mean - real) > CLOSE * real for mean in played.values()):
            off.append(label)
    if off:
        yield f"The replay is over {CLOSE:.0%} off for {listed(off)}, so take its gains as rough."


def with_catching_up(hospital: Hospital, days: Sequence[Day]) -> Hospital:
    """Return the hospital with the `turnover_share` that brings replays closest to real days.

    Turnovers are shortened, by a fifth at most, until electives are about as late in a replay as
    they really were. A real hospital catches up in ways that a replay does not: first cases go in
    early, and late ones change rooms.
    """
    electives = sum(op.case.planned is not None for day in days for op in day.operations)
    if hospital.delays.turnover is None or electives < _LEAST_ELECTIVES:
        return hospital
    most = (1 + _LATER) * as_they_went(days)["elective_delay"]
    for share in _SHARES_OF_A_TURNOVER:
        if replayed(days, hospital, "none")["elective_delay"] <= most:
            break
        hospital = hospital.replace(delays={"turnover_share": share})
    return hospital
