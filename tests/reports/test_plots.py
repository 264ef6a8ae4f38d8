"""The values in each plot, on a day small enough to work out on paper."""

import pytest

import orlib
from orlib.present.plots.theme import MINUTE, when
from tests.builders import case, day

DAY = day(case("A"), case("B", "09:00", 90), case("C", room="2"), recovery={"beds": 1})
MOVED = orlib.check(DAY, {"B": "09:45"})


def traces(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_a_bar_is_in_its_room_from_its_start_for_its_length():
    figure = orlib.plot_gantt(MOVED)
    bars = {
        text: (name, row, base, width / MINUTE)
        for name in ("waiting", "moved")
        for trace in traces(figure, name)
        for text, row, base, width in zip(trace.text, trace.y, trace.base, trace.x, strict=True)
    }
    assert bars == {
        "A": ("waiting", 0, when(480), 60),
        "B": ("moved", 0, when(585), 90),
        "C": ("waiting", 1, when(480), 60),
    }


def test_recoverys_load_stands_against_its_capacity():
    figure = orlib.plot_loads(MOVED)
    recovery = traces(figure, "load")[1]
    steps = list(zip(recovery.x, recovery.y, strict=True))[1:]
    assert steps == [(when(540), 2), (when(585), 0), (when(675), 1), (when(720), 0)]
    assert set(traces(figure, "capacity")[0].y) == {1}
    assert traces(figure, "over capacity")[0].y == (2,)


def test_the_bars_of_who_pays_are_the_weighted_differences():
    (pays,) = traces(orlib.plot_penalties(MOVED), "pays")
    assert dict(zip(pays.y, pays.x, strict=True)) == pytest.approx({0: 0.08, 1: 0.11})


def test_each_case_sits_on_the_patients_curve():
    _, cases, *_ = orlib.plot_curves(MOVED).data
    assert list(zip(cases.x, cases.y, strict=True)) == [(0, 0), (45, 1), (0, 0)]
