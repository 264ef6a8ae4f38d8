"""A time or a name is never misread."""

import io
import re
import zipfile

import pytest

import orlib
from tests.builders import broken, case, day, hospital
from tests.files.exports import HEADER, as_csv, as_ods, as_xlsx, changed, read

STAMPS = "case,room,planned_start,expected_duration,actual_start,actual_end\n"
PLAN = "case,room,planned_start,expected_duration,surgeon\n"


def refusal(content, **options):
    with pytest.raises(orlib.InputError) as caught:
        read(content, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "row",
    [
        "A,1,2026-07-03T08:00+02:00,60,2026-07-03T06:20Z,2026-07-03T07:20Z",
        "A,1,2026-07-03T06:00Z,60,2026-07-03T08:20+02:00,2026-07-03T09:20+02:00",
        "A,1,2026-07-03 08:00,60,2026-07-03T06:20Z,2026-07-03T07:20Z",
        "A,1,2026-07-03T06:00Z,60,2026-07-03T06:20Z,2026-07-03T07:20Z",
    ],
)
def test_stamps_that_are_not_all_local_ask_for_the_zone(row):
    assert "time_zone" in refusal(STAMPS + row)
    cases = read(STAMPS + row, hospital=hospital(day={"time_zone": "Europe/Amsterdam"}))
    assert cases.in_minutes.select("planned_start", "actual_start").row(0) == (480, 500)


def test_an_offset_that_changes_with_the_date_keeps_its_local_times():
    rows = "A,1,2026-03-27T08:00+00:00,60,,\nB,1,2026-03-30T08:00+01:00,60,,"
    assert read(STAMPS + rows).in_minutes["planned_start"].to_list() == [480, 480]


def plan_of(*starts):
    return PLAN + "".join(f"C{n},1,{start},60,\n" for n, start in enumerate(starts))


@pytest.mark.parametrize(
    "content",
    [
        plan_of("8:00", "10:30", "1:00", "2:45"),
        plan_of("1:00", "2:45", "8:00", "10:30"),
        plan_of("08:00", "10:30", "01:00"),
        plan_of("8:00", "13:00", "2:45"),
        STAMPS + "A,1,11:30,60,1:10,2:15",
    ],
    ids=["typed", "sorted", "saved by Excel", "two typists", "actual"],
)
def test_an_afternoon_without_pm_is_asked_about(content):
    assert "24-hour clock" in refusal(content)


@pytest.mark.parametrize(
    "starts",
    [
        ("8:00 am", "1:00 am"),
        ("01:00", "03:00", "08:00"),
        ("1:00", "8:00", "14:00"),
        ("2026-03-03 20:00", "2026-03-04 1:00"),
    ],
)
def test_a_night_list_is_still_read(starts):
    assert 60 in read(plan_of(*starts)).in_minutes["planned_start"]


def test_a_list_that_orlib_wrote_is_on_the_24_hour_clock(tmp_path):
    cases = orlib.CaseList.of([case("A", "10:30"), case("B", "01:00")])
    assert orlib.read_cases(orlib.write_cases(cases, tmp_path / "a.csv")).in_minutes.equals(
        cases.in_minutes
    )


def test_a_view_at_two_is_asked_about():
    with pytest.raises(orlib.InputError, match="14:00 or 02:00"):
        day(case("A"), at="2:00")


NAMES = {
    "cp1250": "Łukasz Źdźbło i Michał Żółć",
    "cp1251": "Иванов Сергей Петрович",
    "cp1252": "Zoë Müller-Lüdenscheid",
    "cp1254": "Göğüs cerrahı Ayşe Yılmaz ve asistanı Barış Işık",  # noqa: RUF001
    "cp932": "山田 太郎 髙橋 さくら",
    "gb18030": "王小明 主任医师",
    "utf-16": "Łukasz Иванов 山田",
}


@pytest.mark.parametrize(("encoding", "name"), NAMES.items())
def test_a_code_page_is_detected(encoding, name):
    cases = read(f"{PLAN}A,1,08:00,60,{name}\nB,1,09:00,60,{name}\n".encode(encoding))
    assert set(cases.in_minutes["surgeon"]) == {name}


def test_a_refusal_says_how_the_file_was_read():
    message = refusal(f"{PLAN}A,1,soon,60,{NAMES['cp1251']}".encode("cp1251"))
    assert "not a time" in message and "(cp1251)" in message and "argument encoding" in message
    assert "UTF-8" not in refusal(f"{PLAN}A,1,soon,60,Smith")


def test_a_named_code_page_wins_is_remembered_and_spares_the_lists_that_orlib_writes(run, tmp_path):
    (tmp_path / "list.csv").write_bytes(f"{PLAN}A,1,08:00,60,Νίκος".encode("cp1253"))
    assert run("init", "list.csv", "--encoding", "cp1253", "-o", "ours.toml").status == 0
    ours = orlib.read_hospital("ours.toml")
    written = orlib.write_cases(orlib.read_cases("list.csv", ours), "clean.csv")
    assert orlib.read_cases(written, ours).in_minutes["surgeon"][0] == "Νίκος"


@pytest.mark.parametrize(
    ("in_list", "in_settings"),
    [
        ("Dr. Ibańez", "DR IBÁÑEZ"),
        ("O'Brien-Smith", "OBrien Smith"),
        ("Ł. Søren", "L Soren"),
        ("Yılmaz", "YILMAZ"),  # noqa: RUF001
    ],
)
def test_a_name_matches_whatever_its_case_accents_and_punctuation(in_list, in_settings):
    seen = day(case("A", surgeon=in_list), at="plan", surgeons={in_settings: {"start": "11:00"}})
    assert broken(orlib.check(seen)) == {"surgeon": 1}


@pytest.mark.parametrize(("in_list", "in_settings"), [("Team 11", "Team 1-1"), ("S1", "S2")])
def test_names_with_different_digits_never_match(in_list, in_settings):
    seen = day(case("A", surgeon=in_list), at="plan", surgeons={in_settings: {"start": "11:00"}})
    assert not broken(orlib.check(seen))


def test_a_name_that_is_nearly_in_the_list_is_asked_about_until_it_is_settled():
    hours = {"Dr Janssen": {"start": "11:00"}}
    with pytest.raises(orlib.InputError, match=r'"Dr Janssen" is not in the list.*"Dr Jansen"'):
        day(case("A", surgeon="Dr Jansen"), surgeons=hours)
    assert day(case("A", surgeon="Dr Jansen"), surgeons=hours | {"Dr Jansen": {}}).waiting
    assert day(case("A", surgeon="Dr Jansen"), case("B", surgeon="Dr Janssen"), surgeons=hours)


def test_rooms_that_may_be_one_are_asked_about_until_both_are_listed():
    cases = case("A", room="OR 1"), case("B", room="01")
    with pytest.raises(orlib.InputError, match="may be one room"):
        day(*cases)
    assert len(day(*cases, rooms={"OR 1": {}, "01": {}}).rooms) == 2


def rewritten(workbook, change):
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(io.BytesIO(), "w") as new:
        for name in old.namelist():
            is_a_sheet = name.endswith(("sheet1.xml", "content.xml"))
            new.writestr(name, change(old.read(name).decode()) if is_a_sheet else old.read(name))
        file = new.fp
    return file.getvalue()


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=", 1)


def with_an_error(column):
    return [HEADER, *changed(**{column: ["#N/A", "", "", ""]})]


def as_libreoffice_writes_it(xml):
    error = 'xmlns:calcext="urn:calc" office:string-value="" calcext:value-type="error"'
    return xml.replace("><text:p>#N/A", f" {error}><text:p>#N/A")


@pytest.mark.parametrize("column", ["surgeon", "cancelled"])
@pytest.mark.parametrize(
    "save",
    [
        lambda rows: as_csv(rows[1:]),
        lambda rows: as_xlsx({"list": rows}),
        lambda rows: rewritten(as_xlsx({"list": rows}), prefixed),
        lambda rows: rewritten(as_ods(rows), as_libreoffice_writes_it),
    ],
    ids=["csv", "xlsx", "prefixed", "ods"],
)
def test_an_error_cell_is_never_a_blank(save, column):
    assert 'row 2: "#N/A"' in refusal(save(with_an_error(column)))


def test_a_stray_cell_far_away_is_refused_in_any_workbook():
    far = '<row r="30001"><c t="n" r="ALM30001"><v>1</v></c></row></sheetData>'
    excel = rewritten(
        as_xlsx({"list": [HEADER]}), lambda xml: prefixed(xml.replace("</sheetData>", far))
    )
    far = (
        '<table:table-row table:number-rows-repeated="30000"/><table:table-row>'
        '<table:table-cell table:number-columns-repeated="1000"/>'
        '<table:table-cell office:value-type="float" office:value="1"/>'
        "</table:table-row></table:table>"
    )
    ods = rewritten(as_ods([HEADER]), lambda xml: xml.replace("</table:table>", far))
    for workbook in (excel, ods):
        assert "20,000,000 cells" in refusal(workbook)
