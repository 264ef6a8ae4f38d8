from dataclasses import astuple, replace

import pytest

import orlib
from orlib.model.frames import with_clock_times
from orlib.model.order import ahead_of
from orlib.model.view import view_with
from orlib.simulation.rollouts import Rollouts
from tests.builders import SAMPLE, case, day
from tests.random_days import random_day

CERTAIN = {"spread": 0}
LONG = case("A", length=240, actual_start="08:00")
TWO_ROOMS = {"1": {}, "2": {"standby": True}}


def changes(advice):
    return with_clock_times(advice.to_frame()).select("case", "room", "start").rows()


def sample_day(at, date="2026-03-02"):
    return orlib.view(*orlib.sample(), date=date, at=at)


@pytest.mark.long
def test_following_it_makes_days_clearly_better_than_changing_nothing():
    cases, hospital = orlib.sample()
    days = [orlib.view(cases, hospital, date=date, at="hindsight") for date in cases.dates[::4]]
    none, advice = (
        sum(
            played.outcome - 100 * played.cancellations
            for played in (orlib.replay(d, policy) for d in days)
        )
        for policy in ("none", "advice")
    )
    assert advice < 0.95 * none


def test_an_idle_room_takes_an_emergency_and_the_gain_is_its_wait():
    seen = day(
        LONG, case("E", None, arrival="09:00"), at="09:00", rooms=TWO_ROOMS, durations=CERTAIN
    )
    advice = orlib.advise(seen)
    assert advice.expected == pytest.approx({"standing": 3 * 0.18, "advised": 2 * 0.03})
    assert advice.to_dict()["changes"] == [
        {
            "case": "E",
            "room": "2",
            "start": "09:00",
            "position": 1,
            "call": "Room 2: take over emergency E from room 1, to go next.",
            "reason": "It then likely starts at 09:00, not 12:00.",
            "gain": 0.48,
            "gains": ["E waits 3 hours less"],
            "harms": [],
        }
    ]


@pytest.mark.parametrize(
    ("more", "rooms"),
    [
        ({"pinned": True, "announced_start": "12:00"}, TWO_ROOMS),
        ({"specialty": "Eyes"}, {"1": {}, "2": {"specialties": ["Hips"], "standby": True}}),
    ],
)
def test_not_if_it_is_pinned_or_the_room_does_not_take_it(more, rooms):
    advice = orlib.advise(
        day(LONG, case("E", None, arrival="09:00", **more), at="09:00", rooms=rooms)
    )
    assert advice.changes == ()
    assert "Change nothing" in repr(advice)


def test_a_case_is_called_forward_with_notice_where_that_saves_overtime():
    done = case("A", actual_start="08:00", actual_end="09:00")
    seen = day(done, case("B", "10:00"), at="09:00", day={"close": "10:15"}, durations=CERTAIN)
    (change,) = orlib.advise(seen).to_dict()["changes"]
    assert change["call"] == "Room 1: move B forward, from 10:00 to 09:15."
    assert change["gains"][0] == "room 1 has 45 minutes less overtime"
    assert change["harms"][0] == "B starts 45 minutes further ahead of plan"


def test_a_case_is_held_where_that_spares_recovery():
    other = case("A", room="2", actual_start="08:00", recovery_stay=10)
    seen = day(other, case("B"), at="08:00", recovery={"penalty": {1: 9}}, durations=CERTAIN)
    advice = orlib.advise(seen)
    assert changes(advice) == [("B", "1", "08:10")]
    assert "That is easier on recovery" in repr(advice)


@pytest.mark.parametrize(("price", "advised"), [(None, []), (0.1, [("B", "2", "09:00")]), (9, [])])
def test_an_elective_changes_room_only_at_a_price_that_pays(price, advised):
    seen = day(
        LONG, case("B", "09:00"), at="09:00", rooms=TWO_ROOMS, outcome={"room_change": price}
    )
    assert changes(orlib.advise(seen)) == advised


@pytest.mark.parametrize(("cost", "advised"), [(100, []), (1, [("B", "1", None)])])
def test_it_cancels_only_where_that_pays(cost, advised):
    seen = day(
        LONG,
        case("B", "09:00", 480),
        at="11:50",
        day={"cancellation_cost": cost},
        durations=CERTAIN,
    )
    assert changes(orlib.advise(seen)) == advised


def disturbed_day(seed):
    seen = random_day(seed, count=8, views=["07:30", "08:20", "09:05"])
    prices = {"room_change": [None, 0.1][seed % 2]}
    return view_with(seen, hospital=seen.hospital.replace(outcome=prices))


def test_it_gains_on_draws_that_had_no_part_in_it():
    gains = []
    for seed in range(40):
        advice = orlib.advise(disturbed_day(seed), seed=seed)
        if advice.changes and "first of all for the deadline" not in repr(advice):
            moves = ((change.case, change.room) for change in advice.changes)
            other = Rollouts(advice.day, 1024, seed + 1000, moves)
            gains.append(
                (other.played().outcomes - other.played(advice.evidence.schedule).outcomes).mean()
            )
    assert len(gains) >= 10 and sum(gain > 0 for gain in gains) >= 0.9 * len(gains)


@pytest.mark.parametrize("seed", range(80))
def test_it_is_repeatable_and_asks_only_what_can_be_done(seed):
    seen = disturbed_day(seed)
    advice = orlib.advise(seen, seed=seed)
    assert advice.changes == orlib.advise(seen, seed=seed).changes
    assert len(advice.to_frame()) == len({change.case for change in advice.changes})
    for change in advice.changes:
        op = seen.by_id[change.case]
        assert op.state == "waiting" and op.pin is None
        if change.start is None:
            assert op.cancellable
        elif not op.case.emergency:
            assert change.start >= min(seen.now + seen.hospital.day.notice, op.announced)
            assert change.room == op.room or seed % 2


@pytest.mark.parametrize("date", ["2026-03-02", "2026-03-11", "2026-03-24"])
@pytest.mark.parametrize("now", [8 * 60 + 20, 10 * 60, 12 * 60 + 10])
@pytest.mark.long
def test_advice_just_taken_is_not_taken_back_a_minute_later(date, now):
    seen = view_with(sample_day("08:00", date), at=now)
    advice = orlib.advise(seen)

    def nothing_new(listed):
        started, ended = (
            time is not None and time <= now for time in (listed.actual_start, listed.actual_end)
        )
        return replace(
            listed,
            actual_start=listed.actual_start if started else None,
            actual_end=listed.actual_end if ended else None,
        )

    known = (nothing_new(listed) for listed in advice.announced_cases() if listed.id in seen.by_id)
    later = {
        change.case: change for change in orlib.advise(view_with(seen, known, at=now + 1)).changes
    }
    for change in advice.changes:
        op, again = seen.by_id[change.case], later.get(change.case, change)
        assert change.room == op.room or again.room != op.room
        if not op.case.emergency and change.start < op.announced:
            assert again.start < op.announced


def test_the_command_and_accept_write_it_back_with_the_new_rooms(run):
    day = ["--date", "2026-03-02", "--at", "10:20"]
    (line,) = run("advise", *SAMPLE, *day, "--json", "-o", "advised.csv").lines
    advice = orlib.advise(sample_day("10:20"))
    assert line == advice.to_dict() | {"seconds": line["seconds"]}
    assert any(change.room != advice.day.by_id[change.case].room for change in advice.changes)

    written = orlib.read_cases("advised.csv")
    assert written.in_minutes.equals(orlib.sample()[0].accept(advice).in_minutes)
    after = orlib.view(written, SAMPLE[2], date="2026-03-02", at="10:20")
    was = advice.day.by_id
    differ = [
        op for op in after.operations if replace(op.case, place_in_queue=None) != was[op.id].case
    ]
    assert all(len(ahead_of(after, after.by_id[c.case])) + 1 == c.position for c in advice.changes)
    assert {(op.id, op.room, op.announced) for op in differ} == {
        astuple(c)[:3] for c in advice.changes
    }


def test_a_workspace_takes_it_logs_it_and_undoes_it():
    workspace = orlib.Workspace()
    before, advice = workspace.cases, workspace.advise()
    workspace.accept("advice")
    first = advice.changes[0]
    assert workspace.day.by_id[first.case].announced == first.start
    assert workspace.log["decision"][-1] == "Took the advice"
    assert first.case in workspace.log["cases"][-1]
    workspace.undo()
    assert workspace.cases is before


def test_there_is_no_advice_in_hindsight(run):
    result = run("advise", *SAMPLE, "--date", "2026-03-02", "--at", "hindsight")
    assert (result.status, result.out) == (2, "")
    assert "not for hindsight. Give a clock time" in result.err


@pytest.mark.parametrize("price", ["emergency_hour", "missed_deadline", "new_time", "room_change"])
def test_a_negative_price_is_refused(price):
    with pytest.raises(orlib.InputError, match=f"outcome.{price}: out of range"):
        orlib.Hospital().replace(outcome={price: -1})


def test_a_schedule_that_plays_out_worse_than_leaving_the_day_alone_says_so():
    # The case before is surely shorter than booked, and the schedule makes the next wait for it.
    cases = case("A", length=200, pinned=True), case("B", "09:00", 200)
    seen = day(*cases, at="07:00", durations={"bias": 0.3, "spread": 0.1}, day={"close": "11:00"})
    for result in (orlib.options(seen, "1", certain=True), orlib.solve(seen, keep_order=True)):
        assert "Played out, this is WORSE than leaving the day alone" in repr(result)
    assert "WORSE than the plan as it stands" in repr(orlib.solve(view_with(seen, at="plan")))


def test_no_move_hides_in_the_step_of_another_case():
    seen = day(
        case("A", actual_start="08:10", length=150),
        *(case(name, start, room="1") for name, start in (("B", "10:00"), ("C", "11:00"))),
        *(case(name, start, room="2") for name, start in (("F", "10:45"), ("G", "13:00"))),
        case("U", None, 45, arrival="09:30", deadline="15:00"),
        case("V", None, 30, room=None, arrival="09:40"),
        at="10:00",
    )
    steps = orlib.advise(seen).evidence.steps
    assert {"U", "V"} <= {step[0].case for step in steps}
    assert all(one.room == seen.by_id[one.case].room for step in steps for one in step[1:])
