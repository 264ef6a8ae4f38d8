"""The public function `replay`, which plays a past day again under a policy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any

from orlib.errors import InputError, quoted
from orlib.model.change import Change, ChangeCount
from orlib.model.clock import ClockTime, minutes_of
from orlib.model.day import Day
from orlib.model.view import view_with
from orlib.scoring.outcome import Outcome
from orlib.search.check import ScoredSchedule
from orlib.shown import rounded
from orlib.simulation.day_simulator import DaySimulator
from orlib.simulation.draws import check_seed
from orlib.studies.replays.answers import Policy, changes_in
from orlib.studies.replays.policies import SET_TIMES, BuiltIn, nothing


@dataclass(frozen=True, repr=False)
class Replay(ScoredSchedule):
    """A past day as it would have gone under a policy, as a scored schedule in hindsight.

    A case ends when its patient leaves the room.
    """

    policy: str
    new_times: int
    """How often an elective patient was told a new time."""
    searches: tuple[str, ...]
    """The status of each search of the department that the policy made."""
    electives_moved: int = 0
    """How often an elective was given another room."""
    total_as_it_went: float = math.nan
    """The total of the day as it really went, for comparison."""
    changes: int = 0
    """How many changes of any kind the policy made: new times, moves and cancellations."""
    moves: int = 0
    """How many of the changes took a case, elective or emergency, from one room to another."""

    @cached_property
    def _figures(self) -> Outcome:
        return outcome_of(self)

    @property
    def outcome(self) -> float:
        """The total, plus prices for long delays, waits, missed deadlines and changes."""
        return self._figures.value

    @property
    def overtime(self) -> int:
        """The minutes of overtime, summed over the rooms."""
        return self._figures.overtime

    @property
    def missed_deadlines(self) -> int:
        """How many cases started after their deadline."""
        return self._figures.missed_deadlines

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        wait = self._figures.table.emergency_wait
        return super().to_dict() | {
            "policy": self.policy,
            "outcome": rounded(self.outcome),
            "overtime": self.overtime,
            "missed_deadlines": self.missed_deadlines,
            "held": self._figures.held,
            **asdict(self._figures.count),
            "mean_emergency_wait": None if wait is None else round(wait, 2),
        }


def outcome_of(replay: Replay) -> Outcome:
    """Return a replay's outcome together with the figures that it is made of."""
    count = ChangeCount(replay.changes, replay.moves, replay.new_times, replay.electives_moved)
    return Outcome(replay, count)


def replay(
    day: Day,
    policy: str | Policy = "none",
    *,
    times: Sequence[ClockTime] = SET_TIMES,
    time_limit: float = 2,
    keep_cancellations: bool = True,
    seed: int = 0,
) -> Replay:
    """Play the whole of a past day again under a policy, with its true lengths and arrivals.

    Parameters
    ----------
    day
        Any view of the past day.
    policy
        The name of a built-in policy, or a function that is given the day at each clock time. The
        function returns advice, a schedule, `None`, or a dict by case. The dict's values are a new
        start, `None` to cancel, or `{"room": ..., "start": ..., "position": ...}`. A case with no
        `position`, which counts from 1, takes its turn by its start.
    times
        The set times at which some of the built-in policies act.
    time_limit
        The seconds allowed for each search of the department by a built-in policy.
    keep_cancellations
        If false, the electives that were really cancelled go ahead unless the policy cancels them.
    seed
        The seed for the draws of `[delays]` and of advice.

    Returns
    -------
    Replay
        The day as it would have gone, with its score and outcome.

    Raises
    ------
    InputError
        If the policy is unknown, raises an error, or asks for what cannot be done.

    Examples
    --------
    >>> orlib.replay(day, "none").new_times
    0
    """
    check_seed(seed)
    built_in = BuiltIn([minutes_of(time, "times") for time in times], time_limit, seed)
    decide = built_in.named(policy) if isinstance(policy, str) else policy
    name = policy_name(policy)
    record = view_with(replace(day, known_ends=False), at="hindsight")
    simulator = DaySimulator(record, keep_cancellations, seed)
    if policy == "habit":
        simulator.play_with_habits()
    else:
        simulator.play(None if decide is nothing else partial(_ask, decide, name), built_in.times)
    played, searches = simulator.as_played(), tuple(built_in.statuses)
    figures = asdict(simulator.count)
    figures["total_as_it_went"] = ScoredSchedule.standing_on(record).total
    return Replay(played.day, played.starts, played.rooms, name, searches=searches, **figures)


def policy_name(policy: str | Policy) -> str:
    """Return the name under which a policy is shown."""
    return policy if isinstance(policy, str) else getattr(policy, "__name__", "own policy")


def _ask(policy: Policy, name: str, seen: Day) -> list[Change]:
    """Return a policy's changes for a view. Any failure becomes an `InputError` with the time."""
    who = f"The policy {quoted(name)} at {seen.at_text}"
    try:
        return changes_in(policy(seen), seen)
    except InputError as error:
        raise InputError(error.faults, who) from error
    except Exception as error:
        problem = f"it raised {type(error).__name__}: {error}".rstrip(". :")
        remedy = "Call it yourself on that view to see where."
        raise InputError.of(problem, remedy, who) from error
