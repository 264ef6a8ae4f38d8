"""The open model, against the known optima, brute force, and another solver."""

import random

import cvxpy as cp
import pytest

import orlib
from tests.brute_force import every_department_schedule
from tests.builders import case, hospital
from tests.random_days import random_day
from tests.test_known_answers import ANSWERS, OPTIMA, viewed


def on_highs(model):
    model.problem.solve(cp.HIGHS, mip_rel_gap=1e-7)
    return model.solution()


def assert_optimum(day, total):
    for solve in (lambda model: model.solve(60), on_highs):
        found = solve(model := orlib.Model(day))
        assert found.status == ("infeasible" if total is None else "optimal")
        if total is not None:
            assert [found.total, model.problem.value] == pytest.approx([total] * 2, abs=1e-3)
            assert not found.clashes and all(c.value(1e-5) for c in model.problem.constraints)


# The benchmark `model-optima` has the other known views, some of which take minutes.
@pytest.mark.parametrize(("name", "answer"), [one for one in ANSWERS if ":" in one.id][::4])
def test_an_example(name, answer):
    assert_optimum(viewed(name, answer), answer["optimum"])


@pytest.mark.parametrize("row", OPTIMA[2::15], ids=lambda row: f"{row['date']} {row['at']}")
@pytest.mark.long
def test_a_sample_day(row):
    assert_optimum(
        viewed("sample", row), float(row["optimum"]) if row["optimum"][:1].isdigit() else None
    )


def random_rule(pick, day):
    """Gives a function that says the same of a model's expressions as of a schedule's numbers."""
    first, second = (op.id for op in pick.choices(day.waiting, k=2))
    minutes, who = pick.choice([0, 20, 45]), pick.choice(["patient", "recovery", "assistants"])
    latest = (day.by_id[first].standing or 480) + minutes
    return pick.choice(
        [
            lambda start, off, penalty: start[first] >= start[second] + minutes,
            lambda start, off, penalty: start[first] <= latest,
            lambda start, off, penalty: start[first] >= latest,
            lambda start, off, penalty: off[first] + off[second] >= 1,
            lambda start, off, penalty: penalty[who] <= minutes / 20 + 1e-4,
        ]
    )


def numbers(score):
    planned = {op.id: op.case.planned or op.preferred for op in score.day.waiting}
    starts = {name: score.starts[name] or start for name, start in planned.items()}
    return starts, {name: score.starts[name] is None for name in planned}, score.penalties


@pytest.mark.parametrize("seed", range(120))
def test_with_added_constraints_it_equals_brute_force(seed):
    day, pick = random_day(seed, count=3), random.Random(seed)
    model = orlib.Model(day)
    rules = [random_rule(pick, day) for _ in range(pick.randint(1, 2)) if day.waiting]
    dropped = pick.choice([None, None, "deadline", "surgeon", "recovery", "radiology"])
    model.add(*(rule(model.start, model.cancelled, model.penalties) for rule in rules))
    if dropped:
        model.drop(dropped)
    found = on_highs(model) if seed % 4 == 0 else model.solve()
    totals = [
        score.total
        for score in every_department_schedule(day, 14 * 60)
        if {clash.rule for clash in score.clashes} <= {dropped}
        and all(rule(*numbers(score)) for rule in rules)
    ]
    if not totals or found.concessions:
        assert (found.status, found.starts) == ("infeasible", day.standing)
    else:
        assert (found.status, found.total) == ("optimal", pytest.approx(min(totals), abs=1e-3))
        assert all(rule(*numbers(found)) for rule in rules)


@pytest.fixture
def model():
    cases = [case("A", "08:00", surgeon="S"), case("B", "09:00"), case("C", "08:00", room="2")]
    return orlib.Model(orlib.view(orlib.CaseList.of(cases), hospital(), at="07:00"))


def test_nothing_moves_that_need_not(model):
    model.add(model.start["B"] >= 600)
    assert model.solve().starts == {"A": 480, "B": 600, "C": 480}
    assert orlib.check(model.day, {"B": model.start["B"].value}).starts["B"] == 600


def test_a_cost_an_objective_and_a_variable_of_ones_own(model):
    model.add_cost(cp.pos(570 - model.start["C"]))
    assert model.solve().starts["C"] == 570
    is_first = cp.Variable(boolean=True)
    a, c = model.start["A"], model.start["C"]
    model.add(a + 60 <= c + 999 * (1 - is_first), c + 60 <= a + 999 * is_first)
    model.add(*(off == 0 for off in model.cancelled.values()))
    model.objective = cp.Minimize(c)
    found = model.solve()
    assert found.starts["C"] == 480 and found.starts["A"] >= 540 and found.bound is None


def test_a_start_can_be_compared_with_a_clock_time(model):
    model.add(model.start["B"] >= "10:00", model.start["C"] == "08:30")
    assert model.solve().starts == {"A": 480, "B": 600, "C": 510}


def test_an_added_cost_is_shown_beside_the_total(model):
    model.add_cost(0.01 * model.start["A"] + 100)
    found = model.solve()
    assert found.total < 100 < model.problem.value
    assert f"objective comes to {model.problem.value:.2f}" in repr(found)


def test_a_penalty_with_no_priority_can_still_be_limited():
    cases = orlib.CaseList.of([case("A", "08:00"), case("B", "09:00")])
    free = hospital().replace(priorities={"patient": 0, "ward": 0})
    model = orlib.Model(orlib.view(cases, free, at="07:00"))
    model.add(model.start["B"] >= 600, model.penalties["patient"] <= 0.5)
    assert model.solve().status == "infeasible"


@pytest.mark.parametrize(
    ("misuse", "said"),
    [
        (lambda m: m.start["a"], 'Did you mean "A"'),
        (lambda m: m.constraints["surgeons"], 'Did you mean "surgeon"'),
        (lambda m: m.drop("lunch"), "no rule"),
        (lambda m: m.add(m.start["A"] ** 2 <= 9), "not linear"),
        (lambda m: m.add(m.start["A"] * m.start["B"] <= 9), "not linear"),
        (lambda m: m.add(cp.abs(m.start["A"] - 500) >= 9), "not linear"),
        (lambda m: m.add(m.start["A"] <= "soon"), "not a time"),
        (lambda m: m.add(True), "bool cannot be added"),
        (lambda m: m.add(orlib.Model(m.day).start["A"] >= 1), "another model"),
        (lambda m: m.add_cost(cp.square(m.start["A"])), "not linear"),
        (lambda m: m.solution(), "has not been solved"),
    ],
)
def test_a_misuse_is_named(model, misuse, said):
    with pytest.raises(orlib.InputError, match=said):
        misuse(model)
    assert not model.added


def test_it_shows_its_rules_with_the_papers_equations(model):
    assert ("rule", "room", "4, 5") in model.to_frame().drop("size").rows()
    assert "logistics" in model._repr_html_() and "20, 21" in repr(model)
