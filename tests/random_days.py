"""Seeded tiny days that use every rule and setting, and are tight enough for them to bite."""

import random
from dataclasses import replace

import orlib
from orlib.model.case import Case
from orlib.model.curve import Curve
from orlib.scoring.stakeholders import STAKEHOLDERS

OPEN = 8 * 60
_KNOWN_TABLES = [
    "format",
    "day",
    "weekdays",
    "urgency",
    "statuses",
    "sources",
    "plan",
    "costs",
    "export",
    "rooms",
    "staffing",
    "emergencies",
    "surgeons",
    "instruments",
    "durations",
    "delays",
    "arrivals",
    "ranges",
    "outcome",
    "priorities",
    "patient",
    "ward",
    "holding",
    "assistants",
    "recovery",
    "radiology",
    "pathology",
    "logistics",
    "columns",
]


def _curve(pick, thresholds):
    """Any rising steps, convex or not."""
    cost, curve = 0, {}
    for threshold in sorted(pick.sample(thresholds, pick.randint(1, 3))):
        cost += pick.choice([0, 0.3, 1, 2.5])
        curve[threshold] = cost
    return curve


def random_hospital(pick):
    def maybe(value, chance=0.3):
        return value if pick.random() < chance else None

    shifts, loads = [0, 10, 15, 30, 60, 90], [0, 1, 1.5, 2, 3]
    return orlib.Hospital().replace(
        day={
            "step": pick.choice([30, 40, 60]),
            "open": "08:00",
            "close": pick.choice(["10:00", "11:10"]),
            "last_start": pick.choice(["11:00", "12:00"]),
            "last_end": maybe("12:30", 0.2),
            "turnover": pick.choice([0, 0, 10]),
            "notice": pick.choice([0, 15, 45]),
            "max_break": pick.choice([30, 60, 90]),
            "induction": pick.choice([0, 10, 25]),
            "reversal": pick.choice([0, 10, 20]),
            "cancellation_cost": pick.choice([2, 100]),
        },
        rooms={
            "1": {"anaesthetist": "A"},
            "2": {"anaesthetist": pick.choice("AB"), "open": pick.choice(["08:00", "08:25"])},
        },
        surgeons={"S": {"start": maybe("08:40"), "end": maybe("11:30")}},
        instruments={"Kit": maybe({"copies": pick.choice([1, 2]), "reprocessing": 25}, 0.5)},
        priorities={who: pick.choice([0, 0.1, 0.7, 1]) for who in STAKEHOLDERS},
        patient={
            "earlier": _curve(pick, shifts),
            "later": _curve(pick, shifts),
            "emergency_wait": maybe(_curve(pick, shifts), 0.5),
        },
        ward={"penalty": _curve(pick, shifts)},
        holding={
            "beds": maybe(1),
            "nurses": maybe({"00:00": 2, "09:10": 1}),
            "stay": pick.choice([15, 50]),
            "penalty_from": maybe("09:05"),
            "penalty": _curve(pick, loads),
        },
        assistants={"overtime": pick.choice(["finish", "busy"]), "penalty": _curve(pick, shifts)},
        recovery={
            "beds": maybe(pick.choice([1, 2]), 0.5),
            "min_stay": pick.choice([20, 70]),
            "penalty": _curve(pick, loads),
        },
        radiology={
            "radiologists": pick.choice([1, 2, 3]),
            "break_minutes": pick.choice([0, 30]),
            "penalty": _curve(pick, [50, 100, 150, 200, 300]),
        },
        pathology={"close": "09:45", "penalty": _curve(pick, shifts)},
        logistics={"swap_cost": pick.choice([0, 0.5, 10])},
    )


def random_cases(pick, count):
    def maybe(value, chance):
        return value if pick.random() < chance else None

    free = {"1": OPEN, "2": OPEN}
    for number in range(count):
        room, length = pick.choice("112"), pick.choice([20, 35, 50, 60, 80])
        emergency = number > 0 and pick.random() < 0.3
        planned = free[room] + pick.choice([0, 0, 5, 30])
        start = planned + pick.choice([0, 7, 25])
        arrival = maybe(start - pick.choice([0, 30, 90]), 0.8) if emergency else None
        free[room] = planned + length
        yield Case(
            id=f"C{number}",
            room=None if emergency and pick.random() < 0.2 else room,
            planned_start=None if emergency else planned,
            expected_duration=length,
            announced_start=maybe(planned + 20, 0.15),
            actual_start=start,
            actual_end=start + length + pick.choice([-10, 0, 30]),
            emergency=emergency,
            arrival=arrival,
            ready=maybe(planned + 35, 0.1),
            deadline=maybe(start + pick.choice([0, 60, 120]), 0.5 if emergency else 0.05),
            surgeon=maybe("S", 0.3),
            instrument_set=maybe("Kit", 0.35),
            xray=pick.random() < 0.4,
            tissue=pick.random() < 0.3,
            complex=pick.random() < 0.15,
            holding_stay=maybe(pick.choice([0, 70]), 0.1),
            recovery_stay=maybe(pick.choice([0, 100]), 0.1),
            pinned=pick.random() < 0.08,
        )


def _other_tables(pick, hospital):
    """Tight values, by their kinds, for any table that a new rule or stakeholder brings."""
    kinds = {
        int: [1, 1, 2],
        float: [0.5, 2],
        Curve: [{0: 1, 30: 2.5}],
        tuple: [["Eyes"], ["Eyes", "Hips"]],
    }
    tables = {}
    for name, table in hospital:
        if name not in _KNOWN_TABLES:
            for key, field in type(table).model_fields.items():
                kind = next(k for k in kinds if k.__name__ in repr(field.annotation))
                tables.setdefault(name, {})[key] = pick.choice(kinds[kind])
    return hospital.replace(**tables)


def _as_real_hospitals_are(pick, hospital, cases):
    """With sessions, booking times, planned rooms, a closed room, and patients who come in late."""

    def varied(case):
        if case.emergency:
            return case
        is_first = case.planned_start < OPEN + 75
        session = {
            "session_start": OPEN + 75 * (not is_first),
            "session_end": OPEN + (70 if is_first else 170),
        }
        return replace(
            case,
            **(session if case.room == "1" else {}),
            booked_at=pick.choice([None, None, None, -100, min(OPEN + 10, case.actual_start)]),
            planned_room=pick.choice([None, None, "1"]) if case.room == "2" else None,
        )

    second = hospital.to_dict()["rooms"]["2"] | {"closed": pick.random() < 0.3}
    hospital = hospital.replace(
        day={"max_forward": pick.choice([None, 0, 20])}, rooms={"2": second}
    )
    return hospital, [varied(case) for case in cases]


def random_day(
    seed, count=4, views=("07:30", "08:20", "09:05", "plan", "hindsight"), every_table=True
):
    pick = random.Random(seed)
    hospital, cases = random_hospital(pick), list(random_cases(pick, count))
    more = random.Random(-seed)
    hospital = _other_tables(more, hospital) if every_table else hospital
    labels = (
        {"procedure": (name := more.choice(["Eyes", "Hips", None])), "specialty": name}
        for _ in cases
    )
    cases = [replace(case, **label) for case, label in zip(cases, labels, strict=True)]
    if every_table and seed % 3 == 2:
        hospital, cases = _as_real_hospitals_are(more, hospital, cases)
    cases = orlib.CaseList.of(cases)
    return orlib.view(cases, hospital, at=pick.choice(views), known_ends=pick.random() < 0.5)
