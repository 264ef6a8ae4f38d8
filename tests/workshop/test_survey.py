"""Finding a hospital's priorities from votes."""

import io
import math

import numpy as np
import pytest

import orlib
from orlib.present.reports.report import report_html
from orlib.scoring.concerns import prices_of, with_prices
from orlib.scoring.harms import harms_of
from orlib.scoring.outcome import Outcome
from orlib.widgets import panel
from tests.builders import case, day, hospital
from tests.voters import hands, polled
from tests.workspace.controls import control, downloaded, parts, text


def answered(survey, *counts):
    for first, second in counts:
        assert survey.question
        survey.answer(first, second)
    return survey


def test_a_harm_costs_what_it_adds_to_the_outcome():
    harms = {name: sizes[0] for name, sizes in harms_of(hospital()).items()}
    late = Outcome(orlib.check(day(case("A")), {"A": "09:00"})).value
    over = Outcome(orlib.check(day(case("A", "15:00", 120)))).value
    assert harms["patient"].text == "one patient starting an hour late"
    assert [harms[who].cost(hospital()) for who in ("patient", "assistants")] == pytest.approx(
        [late, over]
    )


def test_fifteen_questions_find_the_voters_rates_and_the_ranges_are_honest():
    errors, held = [], []
    for seed in range(12):
        survey, truth = polled(seed, 15)
        rates, true = survey.to_frame(), orlib.Survey(truth).to_frame()["rate"]
        errors.extend((rates["rate"] / true).log().abs())
        held.extend(true.is_between(rates["low"], rates["high"]))
        assert orlib.Survey(survey.hospital).to_frame()["rate"].to_list() == pytest.approx(
            rates["rate"].to_list(), rel=0.15
        )
    assert math.exp(np.median(errors)) < 1.5 and 0.7 <= np.mean(held) <= 0.92


def test_without_answers_the_hospital_is_as_it_was_and_undo_goes_back_there():
    today = hospital(priorities={"logistics": 0})
    survey = orlib.Survey(today)
    question = survey.question
    assert survey.hospital == today and not survey.is_settled
    assert answered(survey, (8, 0)).hospital != today
    survey.undo()
    assert (survey.hospital, survey.question) == (today, question)
    with pytest.raises(orlib.InputError, match="no answer to take back"):
        survey.undo()


@pytest.mark.parametrize("counts", [[(1000, 0)], [(0, 8)], [(8, 0), (8, 0), (0, 8)], [(4, 4)]])
def test_unanimous_and_contradictory_votes_give_finite_priorities(counts, tmp_path):
    survey = answered(orlib.Survey(), *(counts * 20)[:20])
    assert all(0 < price < 1e4 for price in prices_of(survey.hospital).values())
    assert survey.hospital.outcome.missed_deadline == orlib.Hospital().outcome.missed_deadline
    assert (
        orlib.read_hospital(orlib.write_hospital(survey.hospital, tmp_path / "h.toml"))
        == survey.hospital
    )


def test_it_says_when_answers_contradict_and_when_more_would_add_little():
    survey, truth = polled(3, 30)
    assert survey.is_settled and not survey.contradictions
    for _ in range(5):  # The room now answers against all that it has said.
        first, second = (harm.cost(truth) for harm in survey.question)
        survey.answer(*((0, 8) if first > second else (8, 0)))
    assert "Answer 35 does not fit the others: 8 of 8 found" in " ".join(str(survey).split())


def test_groups_that_vote_apart_show_where_they_disagree():
    random, today = np.random.default_rng(0), orlib.Hospital()
    truths = {
        "nurses": with_prices(today, {"assistants": 2}),
        "surgeons": with_prices(today, {"assistants": 0.2}),
    }
    survey = orlib.Survey(today)
    for _ in range(15):
        counts = {name: hands(random, survey.question, truth, 6) for name, truth in truths.items()}
        survey.answer(*({name: count[side] for name, count in counts.items()} for side in (0, 1)))
    assert survey.disagreements[0].startswith('Theatre teams: "nurses" give this')
    assert set(survey.to_frame()["group"]) == {"everybody", "nurses", "surgeons"}


@pytest.mark.parametrize(
    ("first", "second", "complaint"),
    [
        (-1, 2, 'first harm is "-1"'),
        (2, None, "second harm is missing"),
        (0, 0, "Nobody has voted"),
        (1.5, 2, "whole number"),
        (True, 2, "whole number"),
        ({}, {}, "Nobody has voted"),
        ({"a": 1}, {"b": 1}, "different groups"),
    ],
)
def test_a_bad_count_is_refused_and_changes_nothing(first, second, complaint):
    survey = orlib.Survey()
    question = survey.question
    with pytest.raises(orlib.InputError, match=complaint):
        survey.answer(first, second)
    assert survey.question == question and survey.answers.is_empty()


def test_an_answer_needs_a_question_and_a_survey_needs_a_priority():
    with pytest.raises(orlib.InputError, match="no question to answer"):
        answered(orlib.Survey(), (1, 2)).answer(1, 2)
    with pytest.raises(orlib.InputError, match="priorities are all 0"):
        orlib.Survey(hospital(priorities=dict.fromkeys(dict(hospital().priorities), 0)))


def test_nobody_votes_on_what_the_list_says_nothing_about():
    survey = answered(orlib.Survey(hospital(), orlib.CaseList.of([case("A")])), *[(5, 3)] * 12)
    voted = {
        name
        for name, price in prices_of(survey.hospital).items()
        if price != prices_of(hospital())[name]
    }
    assert voted == {"patient", "ward", "assistants", "logistics"}
    assert "deadline" not in str(survey)


def test_a_workspace_keeps_the_votes_and_sets_its_priorities_by_them(sample, tmp_path):
    answered(sample.survey, ({"Dr <b>Who": 7}, {"Dr <b>Who": 1}), (2, 6))
    assert sample.hospital == sample.survey.hospital != orlib.sample()[1]
    again = orlib.Workspace.open(sample.save(tmp_path / "w.json"))
    assert again.survey.to_frame().equals(sample.survey.to_frame())
    assert again.survey.question == sample.survey.question
    # The agreed file becomes today's, and the votes must not then count twice.
    again.load(hospital=orlib.write_hospital(sample.hospital, tmp_path / "agreed.toml"))
    assert again.survey.hospital == sample.hospital
    assert "Dr &lt;b&gt;Who" in report_html(sample, anonymise=False)
    assert "Who" not in report_html(sample, anonymise=True).partition("<script>")[0].replace(
        "Who ", ""
    )
    sample.undo()
    sample.survey.undo()
    assert sample.hospital == orlib.sample()[1] and sample.survey.answers.is_empty()


def test_the_step_counts_hands_by_clicks(sample):
    shown = panel("workshop", sample)
    first, second = (p for p in parts(shown) if getattr(p, "description", "") == "Hands")
    first.value = "6"
    control(shown, "Count the hands").click()
    assert "second harm is missing" in text(shown) and first.value == "6"
    second.value = " 2"
    control(shown, "Count the hands").click()
    assert "Question 2" in text(shown) and first.value == ""
    assert sample.survey.answers.select("for_first", "for_second").rows() == [(6, 2)]
    agreed = downloaded(shown, "Download the hospital file")
    assert orlib.read_hospital(io.BytesIO(agreed)) == sample.survey.hospital
