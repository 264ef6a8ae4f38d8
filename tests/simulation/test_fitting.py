import numpy as np
import polars as pl
import pytest

import orlib
from orlib.simulation.ranges import shares_held
from orlib.simulation.whole_days import likely_days
from orlib.studies.fitting.delays import fit_delays
from orlib.studies.fitting.durations import fit_durations
from tests.builders import case, day


def history(**groups):
    """By procedure: its number of cases, and its length over the booked 100 minutes."""
    draw = np.random.default_rng(0)
    return pl.concat(
        pl.DataFrame(
            {
                "procedure": name,
                "specialty": "All",
                "expected_duration": 100,
                "took": draw.lognormal(np.log(100 * bias), 0.2, count).round(),
            }
        )
        for name, (count, bias) in groups.items()
    )


def test_many_cases_give_their_own_fit_and_few_are_drawn_to_the_overall_one():
    past = history(long=(400, 1.1), short=(400, 0.9), rare=(2, 1.6))
    fit = fit_durations(past)
    assert (fit.procedures["long"].bias, fit.procedures["long"].spread) == pytest.approx(
        (1.1, 0.2), abs=0.03
    )
    unpooled = np.exp(np.log(past.filter(procedure="rare")["took"] / 100).mean())
    assert fit.bias + 0.05 < fit.procedures["rare"].bias < unpooled - 0.2


def test_a_slip_in_the_log_hardly_moves_the_fit():
    past = history(usual=(100, 1))
    slipped = pl.concat([past, past.head(1).with_columns(took=1.0)])
    assert fit_durations(slipped).spread == pytest.approx(fit_durations(past).spread, abs=0.03)


def test_too_little_history_gives_the_default():
    assert fit_durations(history(few=(19, 2))) == orlib.Hospital().durations


def test_a_procedure_comes_before_its_specialty_and_that_before_the_rest():
    durations = {
        "spread": 0,
        "specialties": {"Eyes": {"bias": 2}},
        "procedures": {"Lens": {"bias": 3}},
    }
    labels = [
        {"procedure": "LENS", "specialty": "Eyes"},
        {"procedure": "Lid", "specialty": "eyes"},
        {},
    ]
    running = (
        case(str(n), room=str(n), actual_start="08:00", **label) for n, label in enumerate(labels)
    )
    assert [op.length for op in day(*running, at="08:10", durations=durations).operations] == [
        180,
        120,
        60,
    ]


def test_a_running_case_shows_its_likely_end_with_a_range():
    # 100 minutes times exp(0.35 times -1.28, 0 and 1.28).
    shown = repr(orlib.check(day(case("A", length=100, actual_start="08:00"), at="08:00")))
    assert "likely ends at 09:40 (80%: 09:04 to 10:37)" in shown


def test_on_later_sample_days_the_fit_beats_the_booked_length():
    booked, _, fitted = orlib.study("durations").to_frame().iter_rows(named=True)
    assert fitted["minutes_off"] <= 0.92 * booked["minutes_off"]
    assert 75 <= fitted["per_cent_in_range"] <= 85


def test_delays_are_fitted_from_first_cases_and_from_turnovers_where_the_next_case_was_due():
    def room(number):
        began = 480 + number
        yield case(f"A{number}", room=str(number), actual_start=began, actual_end=600)
        yield case(f"B{number}", "09:00", room=str(number), actual_start=630, actual_end=660)
        yield case(f"C{number}", "12:00", room=str(number), actual_start=720, actual_end=780)

    cases = orlib.CaseList.of(listed for number in range(-10, 91) for listed in room(number))
    delays, counts = fit_delays(cases.in_minutes)
    assert delays["first_case"] == {0: 0, 10: 0, 25: 15, 50: 40, 75: 65, 90: 80, 97: 87, 100: 90}
    assert set(delays["turnover"].values()) == {30}
    assert counts == {"first_case": 101, "turnover": 101}
    assert fit_delays(cases.in_minutes.head(30))[0] == {}


@pytest.mark.parametrize("delay", [{}, {50: 9, 90: 3}, {120: 5}, -3, "long"])
def test_a_delay_that_is_no_distribution_is_refused(delay):
    with pytest.raises(orlib.InputError, match=r"delays\.turnover: "):
        orlib.Hospital().replace(delays={"turnover": delay})


@pytest.mark.long
def test_fitted_on_some_days_four_ranges_in_five_hold_on_later_ones(tmp_path):
    cases, hospital = orlib.sample()
    history = orlib.CaseList(cases.in_minutes.filter(pl.col("date") <= cases.dates[13]))
    orlib.write_cases(history, tmp_path / "history.csv")
    orlib.init(tmp_path / "history.csv", tmp_path / "fitted.toml", hospital)
    fitted = orlib.read_hospital(tmp_path / "fitted.toml")
    times = ("plan", "10:00", "12:00", "14:00")
    views = (
        orlib.view(cases, fitted, date=date, at=at) for date in cases.dates[14:] for at in times
    )
    held = shares_held(map(likely_days, views))
    assert held == pytest.approx(dict.fromkeys(fitted.to_dict()["ranges"], 0.8), abs=0.1)
