"""Whatever the bytes, a reader gives a result or an `InputError`.

For a long run: ORLIB_FUZZ=20000 make test ARGS=tests/files/test_fuzz.py
"""

import io
import os
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import orlib
from orlib.files.case_writer import case_bytes
from orlib.files.columns import BY_NAME
from orlib.workspace import saved
from tests.builders import SAMPLE
from tests.files.exports import HEADER, ROWS, as_csv, as_xlsx, read

LONG = int(os.environ.get("ORLIB_FUZZ", 0))
fuzz = settings(
    max_examples=LONG or 150,
    derandomize=not LONG,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
PIECES = st.sampled_from(
    [
        *"0123456789:./-,; \t\n\"'=[]{}hT+é٣\0",
        "PM",
        "24",
        "99999",
        "2026",
        "NA",
        "Total",
        "yes",
        "1e9",
    ]
)
JUNK = st.lists(PIECES, max_size=6).map("".join)


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        new = draw(JUNK.map(str.encode) | st.binary(max_size=3))
        content = content[:at] + new + content[at + draw(st.integers(0, 8)) :]
    return content


@st.composite
def odd_tables(draw):
    header = [
        *HEADER,
        *draw(st.lists(st.sampled_from([*BY_NAME, "Start", "End", "Type"]), max_size=3)),
    ]
    likely = st.sampled_from(
        ["", "", "08:00", "23:59", "47:00", "30", "yes", "2026-03-15 22:00", "2026-03-18 01:00"]
    )
    rows = [row + [draw(likely) for _ in header[len(row) :]] for row in ROWS]
    for _ in range(draw(st.integers(0, 3))):
        draw(st.sampled_from(rows))[draw(st.integers(0, len(header) - 1))] = draw(JUNK | likely)
    return as_csv(rows, header).encode()


@fuzz
@given(
    damaged(as_csv().encode()) | odd_tables() | damaged(as_xlsx({"s": [HEADER, *ROWS]})),
    st.booleans(),
)
@pytest.mark.long
def test_case_lists(content, skip_bad_rows):
    try:
        cases = read(content, skip_bad_rows=skip_bad_rows)
    except orlib.InputError as error:
        assert str(error)
        return
    assert read(case_bytes(cases, ".csv")).in_minutes.equals(cases.in_minutes)
    for at in ("09:00", "plan", "hindsight"):
        with suppress(orlib.InputError):
            assert repr(orlib.check(orlib.view(cases, date=cases.dates[0], at=at)))


@fuzz
@given(
    damaged(b"\n".join(line.split(b"#")[0] for line in Path(SAMPLE[2]).read_bytes().splitlines()))
)
def test_hospital_files(content):
    with suppress(orlib.InputError):
        hospital = orlib.read_hospital(io.BytesIO(content))
        assert orlib.Hospital.from_dict(hospital.to_dict()) == hospital


@fuzz
@given(damaged(saved.dumps(orlib.Workspace(read(as_csv()))._history.now)))
def test_saved_workspaces(content):
    with suppress(orlib.InputError):
        assert orlib.Workspace.open(io.BytesIO(content)).shown.total >= 0
