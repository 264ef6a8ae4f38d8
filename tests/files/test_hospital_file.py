import io
from pathlib import Path

import pytest

import orlib
from tests.builders import SAMPLE, case
from tests.files.exports import CLEAN, as_csv, renamed


def read(text, encoding="utf-8"):
    return orlib.read_hospital(io.BytesIO(text.encode(encoding)))


@pytest.mark.parametrize("time", ['"08:00"', '"8:00"', "08:00:00", "8:00", '"8.00"'])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_times_and_encodings(time, encoding):
    hospital = read(
        f'[day]\r\nopen = {time}\r\n[rooms]\r\n1 = {{ anaesthetist = "Zoë" }}', encoding
    )
    assert (hospital.day.open, hospital.rooms["1"].anaesthetist) == (480, "Zoë")


def test_names_match_the_list_in_any_case():
    hospital = read('[rooms]\n"OR 1" = { open = "09:00" }\n[surgeons]\nsmith = { start = "10:00" }')
    day = orlib.view(orlib.CaseList.of([case("A", room="or 1", surgeon="Smith")]), hospital)
    assert (list(day.rooms), day.by_id["A"].earliest) == (["OR 1"], 600)


def test_the_samples_file_shows_the_defaults():
    sample, default = orlib.read_hospital(SAMPLE[2]).to_dict(), orlib.Hospital().to_dict()
    for table, settings in default.items():
        assert sample[table] == (
            sample[table] | settings if isinstance(settings, dict) else settings
        )


def test_settings_read_back_as_written(tmp_path):
    hospital = orlib.sample()[1].replace(
        rooms={'A "1"': {"specialties": ["Eyes"]}},
        instruments={"Hip": {"copies": 2, "reprocessing": 90}},
        durations={"procedures": {"a.b": {"bias": 1.25}}},
        ward={"penalty": {7.5: 1}},
    )
    assert orlib.read_hospital(orlib.write_hospital(hospital, tmp_path / "h.toml")) == hospital


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[ward]\npenalty = { 15 = 2, 30 = 1 }", "ward.penalty: the curve falls from 2 to 1 at 30"),
        ("[priorities]\nward = -1", "priorities.ward: out of range"),
        ("[priorities]\nward = nan", "not a number"),
        ("[day]\nstep = 0", "from 1 to 60"),
        ("[day]\nstep = 61", "from 1 to 60"),
        ('[day]\nopen = "08:00"\nclose = "04:00"', "day.close: before the start at 08:00"),
        ("[day]\nturnovr = 5", 'day.turnovr: unknown setting. Did you mean "turnover"?'),
        ("step = 5", "It belongs under [day]."),
        ("[recovry]\nbeds = 5", 'Did you mean "recovery"?'),
        ('[columns]\nrom = "OR"', 'Did you mean "room"?'),
        ("[day]\nstep = 1,5", "not valid TOML"),
        ("[rooms]\na = {}\nA = {}", "given twice"),
        ("[instruments]\nHip = { copies = 1 }", "instruments.Hip.reprocessing: not given"),
        (
            "[durations.procedures]\nHip = { bias = 0 }",
            "durations.procedures.Hip.bias: out of range",
        ),
        ("[durations.procedures]\nHip = { bais = 1 }", 'Did you mean "bias"?'),
        ("format = 2", "install a newer one"),
    ],
)
def test_settings_that_make_no_sense(text, said):
    with pytest.raises(orlib.InputError) as caught:
        read(text)
    assert said in str(caught.value)


def test_init_writes_a_file_that_reads_the_export_without_flags(run):
    Path("export.csv").write_text(as_csv(header=renamed(room="Where")), "utf-8")
    assert run("init", "export.csv", "--column", "room=Where", "-o", "h.toml").status == 0
    hospital, text = orlib.read_hospital("h.toml"), Path("h.toml").read_text("utf-8")
    assert orlib.read_cases("export.csv", hospital).in_minutes.to_dicts() == CLEAN
    assert (list(hospital.rooms), hospital.durations) == (["1", "2"], orlib.Hospital().durations)
    assert 'open = "08:05"  # GUESSED' in text
    assert "a fit needs 20" in text


def test_init_overwrites_only_when_asked(run):
    Path("h.toml").write_text("# mine")
    assert "exists already" in run("init", SAMPLE[0], "-o", "h.toml").err
    assert Path("h.toml").read_text() == "# mine"
    assert run("init", SAMPLE[0], "-o", "h.toml", "--force").status == 0
    assert orlib.read_hospital("h.toml").durations.bias == pytest.approx(0.85, abs=0.07)


def test_without_booked_lengths_the_procedure_gives_them(run):
    rows = [
        f"{room},{name},{hour}:00,{hour}:00,{hour}:{minutes + room % 3}\n"
        for room in range(12)
        for name, hour, minutes in (("Short", 8, 20), ("Long", 10, 49))
    ]
    Path("log.csv").write_text(
        "room,procedure,planned_start,actual_start,actual_end\n" + "".join(rows)
    )
    assert run("check", "log.csv", "--at", "plan").status == 2
    assert run("init", "log.csv", "-o", "h.toml").status == 0
    cases = orlib.read_cases("log.csv", orlib.read_hospital("h.toml"))
    assert dict(cases.in_minutes.select("procedure", "expected_duration").rows()) == {
        "Short": 21,
        "Long": 50,
    }
    assert any("Given the usual length" in note for note in cases.notes)


def test_a_heading_that_is_pasted_twice_is_named_as_the_cause(tmp_path):
    (path := tmp_path / "hospital.toml").write_text(
        "[recovery]\nbeds = 3\n[recovery]\nnurses = 2\n"
    )
    with pytest.raises(orlib.InputError, match="under one heading"):
        orlib.read_hospital(path)
