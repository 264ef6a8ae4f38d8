"""What advice, placing and the policies may never do, whatever the prices."""

import random
from dataclasses import replace

import numpy as np
import pytest

import orlib
from orlib.model.frames import with_clock_times
from orlib.model.schedule import Schedule
from orlib.model.view import view_with
from orlib.simulation.rollouts import Rollouts
from orlib.studies.replays.answers import changes_in
from orlib.studies.replays.policies import BuiltIn
from tests.builders import case, day, times
from tests.random_days import random_day

CERTAIN = {"spread": 0}
TWO_ROOMS = {"1": {}, "2": {"standby": True}}
FREE_TO_HARM = {"emergency_hour": 0, "missed_deadline": 0, "change": 0, "room_change": 0}
LONG = case("A", length=240, actual_start="08:00")
FINISHED = case("A", actual_start="08:00", actual_end="09:00")


def told(advice):
    return with_clock_times(advice.to_frame()).select("case", "room", "start").rows()


def test_a_deadline_is_saved_whatever_that_costs_and_the_headline_says_so():
    due = case("E", None, 600, arrival="09:00", deadline="09:30")
    early = {"1": {"close": "23:00"}, "2": {"standby": True, "close": "09:00"}}
    advice = orlib.advise(day(LONG, due, at="09:00", rooms=early, outcome=FREE_TO_HARM))
    assert told(advice) == [("E", "2", "09:00")]
    assert advice.expected["advised"] > advice.expected["standing"]
    assert "Make 1 change, first of all for the deadline of E. In simulation, 1 pat" in repr(advice)


@pytest.mark.parametrize("deadline", ["09:30", "08:45"])
def test_a_deadline_is_not_traded_even_once_it_has_passed(deadline):
    due = case("Due", None, 50, arrival="08:00", deadline=deadline)
    seen = day(FINISHED, due, case("B", "09:00", 45), at="09:00", outcome=FREE_TO_HARM)
    assert "Due" not in [shift["case"] for shift in orlib.advise(seen).to_dict()["patients"]]
    undated = [replace(one, deadline=None, announced_start=539) for one in seen.cases[1:2]]
    free = orlib.advise(view_with(seen, [FINISHED, *undated, seen.cases[2]]))
    assert "Due" in [shift["case"] for shift in free.to_dict()["patients"]]


def test_one_deadline_may_give_way_to_another_and_that_is_said_first():
    first = case("Long", None, 300, arrival="08:00", deadline="09:10")
    second = case("Short", None, 20, arrival="08:00", deadline="09:15")
    advice = orlib.advise(day(FINISHED, first, second, at="09:00", durations=CERTAIN))
    (warning,) = advice.to_dict()["warnings"]
    assert warning.startswith("Long's chance of starting too late rises from 0% to 100%")
    assert repr(advice).splitlines()[1:3] == ["A deadline is put at risk:", f"  - {warning}"]


@pytest.mark.parametrize(("allowed", "is_put_off"), [(None, False), (120, True)])
def test_an_emergency_is_not_put_off_by_more_than_the_setting_allows(allowed, is_put_off):
    waiting = case("E", None, 200, arrival="08:00", announced_start="08:59"), case("B", "09:00", 90)
    settings = {"emergencies": {"max_extra_wait": allowed} if allowed else {}}
    seen = day(FINISHED, *waiting, at="09:00", durations=CERTAIN, outcome=FREE_TO_HARM, **settings)
    assert any("E waits" in harm for harm in orlib.advise(seen).to_dict()["harms"]) == is_put_off
    assert (orlib.place(seen, "E").to_frame()["position"][0] == 2) == is_put_off


@pytest.mark.parametrize("pinned", [True, False])
def test_a_pinned_case_is_not_started_later_even_for_a_deadline(pinned):
    due = case("E", None, 120, arrival="09:00", deadline="09:10")
    fixed = case("P", "09:30", room="2", pinned=pinned)
    seen = day(LONG, due, fixed, at="09:00", durations=CERTAIN)
    advice = orlib.advise(seen)
    assert ("P starts" in str(advice.to_dict()["harms"])) != pinned
    assert ("E starts at 10:30, 80 minutes too late" in str(advice.broken_rules)) == pinned
    places = with_clock_times(orlib.place(seen, "E").to_frame())
    assert (places["likely_start"][0] == "09:00") != pinned
    assert ("P is pinned, and would start later" in places["reason"][-1]) == pinned


@pytest.mark.parametrize(("moved_from", "moves"), [("2", True), ("1 > 2", False)])
def test_a_patient_changes_room_twice_at_most(moved_from, moves):
    emergency = case("E", None, arrival="09:00", moved_from=moved_from)
    seen = day(LONG, emergency, at="09:00", rooms=TWO_ROOMS)
    assert bool(orlib.advise(seen).changes) == bool(orlib.replay(seen, "habit").moves) == moves
    due = replace(emergency, deadline=600)
    assert told(orlib.advise(view_with(seen, [LONG, due])))[0][:2] == ("E", "2")


def test_a_room_with_no_team_is_only_suggested():
    due = case("E", None, arrival="09:00", deadline="09:30")
    seen = day(LONG, due, at="09:00", rooms={"1": {}, "2": {}})
    advice = orlib.advise(seen).to_dict()
    assert advice["changes"] == []
    assert advice["suggestions"] == [
        "Room 2 has no team today. If you can find one and open the room, "
        "E could start there from 09:00."
    ]


def test_a_rule_that_stays_broken_is_named():
    seen = day(LONG, case("B", "12:00", surgeon="S"), at="09:00", surgeons={"S": {"end": "11:00"}})
    (broken,) = orlib.advise(seen).to_dict()["broken_rules"]
    assert broken.startswith("B starts at 12:") and broken in repr(orlib.advise(seen))


@pytest.mark.long
def test_the_claimed_gain_is_what_other_draws_give():
    claimed = gained = 0
    cases, hospital = orlib.sample()
    hospital = hospital.replace(delays={"turnover": None})  # These would only add noise.
    for seed, date in enumerate(cases.dates):
        seen = orlib.view(cases, hospital, date=date, at="09:30")
        advice = orlib.advise(seen, seed=seed)
        rollouts = Rollouts(seen, 2048, 99, ((c.case, c.room) for c in advice.changes))
        claimed += advice.expected["standing"] - advice.expected["advised"]
        gained += (
            rollouts.played().outcomes - rollouts.played(advice.evidence.schedule).outcomes
        ).mean()
        chose = Rollouts(seen, advice.evidence.runs, seed).played().outcomes
        assert not np.array_equal(chose, advice.evidence.whole.before.outcomes)
    assert claimed == pytest.approx(gained, rel=0.06)


def tempting_day(seed):
    """A random day on which harming an emergency or a deadline costs nothing."""
    seen = random_day(seed, count=9, views=["07:30", "08:20", "09:05"])
    prices = FREE_TO_HARM | {"room_change": [None, 0][seed % 2]}
    return view_with(seen, hospital=seen.hospital.replace(outcome=prices))


def assert_within_limits(schedule):
    """By 2,048 runs of a seed that no search has seen, with room for chance."""
    seen, changes = schedule.day, schedule.changes
    rollouts = Rollouts(seen, 2048, 99, schedule.moves)
    before, after = (
        np.minimum(rollouts.starts(made), 3000) for made in (rollouts.standing, schedule)
    )
    saved = 0
    for column, op in enumerate(seen.operations):
        if op.state == "waiting" and op.case.deadline is not None:
            past = [np.maximum(s[:, column] - op.case.deadline, 0) for s in (before, after)]
            saved += np.subtract(*((p + 60 * (p > 0)).mean() for p in past))
    assert saved > -3
    for op, later in zip(
        seen.operations, np.minimum(after - before, 120).mean(axis=0), strict=True
    ):
        assert op.pin is None or later < 4
        assert not op.case.emergency or later < 66 or saved > 0
    for change in changes:
        op = seen.by_id[change.case]
        assert change.room == op.room or seen.may_take(change.room, op.case)


@pytest.mark.parametrize("seed", range(150))
def test_advice_breaks_none_of_its_limits_and_leaves_nobody_out(seed):
    seen = tempting_day(seed)
    advice = orlib.advise(seen)
    assert_within_limits(advice.evidence.schedule)

    said, whole = advice.to_dict(), advice.evidence.whole
    named = {patient["case"] for patient in said["patients"]}
    for op in seen.waiting:
        before, after = (played.likely_start(op.id) or 0 for played in (whole.before, whole.after))
        assert abs(after - before) < 10 or op.id in named
    assert {c.case for c in advice.changes if c.room != seen.by_id[c.case].room} <= named
    for kind in ("gains", "harms"):
        of_steps = [line for row in said["changes"] for line in row[kind] if "the cost" not in line]
        assert sorted(of_steps) == sorted(line for line in said[kind] if "the cost" not in line)


@pytest.mark.parametrize("seed", range(40))
def test_nor_does_a_policy(seed):
    seen = tempting_day(seed)
    policy = BuiltIn([seen.now], 1).named("rooms-by-name")
    assert_within_limits(Schedule.of(seen).after(changes_in(policy(seen), seen)))


@pytest.mark.parametrize("protected", [{"pinned": True}, {"deadline": "09:40"}, {}])
def test_habit_takes_no_surgeon_from_a_case_with_a_pin_or_a_deadline(protected):
    cases = (
        case("A", length=60, actual_start="08:00", actual_end="08:40"),
        case("B", "12:00", 120, surgeon="S"),
        case("P", "09:30", 30, room="2", surgeon="S", **protected),
    )
    assert (times(orlib.replay(day(*cases), "habit"))["P"] == "09:30") == bool(protected)


@pytest.mark.parametrize("seed", range(60))
def test_advice_uses_nothing_that_lies_later_in_the_file(seed):
    seen = view_with(replace(tempting_day(seed), known_ends=False))
    now, draw = seen.now, random.Random(seed)

    def with_another_future(one):
        if one.actual_start is None or one.actual_start > now:
            start = now + draw.randint(1, 300)
            one = replace(one, actual_start=start, actual_end=start + draw.randint(5, 200))
            if one.room is not None:
                one = replace(one, planned_room=one.listed_room, room=draw.choice([*seen.rooms]))
        elif one.actual_end is None or one.actual_end > now:
            one = replace(one, actual_end=now + draw.randint(1, 300))
        return one

    late = case("Late", None, room="Far away", arrival="13:00", deadline="13:30")
    other = view_with(seen, [*map(with_another_future, seen.cases), late])
    first, second = ({**orlib.advise(one).to_dict(), "seconds": 0} for one in (seen, other))
    assert first == second


@pytest.mark.parametrize(
    ("table", "key", "counts"),
    [
        ("recovery", "beds", (1, 2, 3, 9)),
        ("holding", "beds", (1, 2, 3, 9)),
        ("staffing", "teams", (1, 2, 3, 9)),
    ],
)
@pytest.mark.long
def test_more_of_a_resource_never_scores_worse_on_average(table, key, counts):
    days = [random_day(seed, count=10, views=["07:30"]) for seed in range(40)]
    means = [
        np.mean(
            [
                Rollouts(view_with(one, hospital=one.hospital.replace(**{table: {key: n}})), 64, 0)
                .played()
                .outcomes
                for one in days
            ]
        )
        for n in counts
    ]
    assert means == sorted(means, reverse=True) and means[0] > means[-1]
