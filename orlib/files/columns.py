"""Every column of a case list, declared once. The reader, the writer and the docs follow this."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Literal

Kind = Literal["text", "date", "time", "length", "flag", "words"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    blank: str
    """What an absent column or a blank cell means."""
    synonyms: tuple[str, ...]
    """Headers that mean this column, in ranks. A rank is used only if no earlier one is found.

    Within a rank, commas part the headers, and `a/b c/d` stands for `a c`, `a d`, `b c` and `b d`.
    Case, spacing, punctuation, accents, a unit and a last word such as "time" never matter.
    """

    def rank(self, index: int) -> list[tuple[str, ...]]:
        """The headers of one rank, each as its words."""
        phrases = self.synonyms[index].split(",")
        return [w for p in phrases for w in product(*(word.split("/") for word in p.split()))]


def _column(name: str, kind: Kind, meaning: str, blank: str, *synonyms: str) -> Column:
    first, *rest = synonyms or ("",)
    ranks = (f"{name.replace('_', ' ')}, {first}".rstrip(", "), *rest)
    return Column(name, kind, meaning, blank, ranks)


_PLANNED = (
    "planned/plan/scheduled/sched/booked/gepland/geplande/geplant/geplanter/geplante/geplantes/soll"
)
_EXPECTED = "expected/estimated/est/predicted/verwachte/geschatte/erwartete/erwartetes/voraussichtliche/voraussichtliches"  # noqa: E501
_ACTUAL = "actual/act/real/werkelijk/werkelijke/gerealiseerde/tatsachlicher/tatsachliche/tatsachliches/ist"  # noqa: E501
_START = "start/begin/beginn/aanvang/anfang"
_END = "end/finish/stop/eind/einde/ende"
_LENGTH = "duration/dur/length/duur/operatieduur/dauer"
_ROOM = "room/or/theatre/theater/ok/saal"
_SURGERY = "case/surgery/operation/op/operatie/operations/ok/or"
_NUMBER = "id/no/nr/num/number/nummer/ref"

COLUMNS = (
    _column(
        "case", "text", "identifier, unique within a day; `007` stays `007`", "the row's number",
        f"case/surgery/operation/operatie/operations/casus/fall {_NUMBER}, casus, fall",
        f"encounter/log/booking/episode/session/op {_NUMBER}, encounter",
        "id",
    ),
    _column(
        "date", "date", "the day", "taken from the timestamps; else the file is one day",
        f"datum, {_SURGERY}/procedure/service/session/list date/datum/tag, "
        "date of surgery/operation/service/procedure",
        f"{_PLANNED} date/datum",
        "day, dag, tag",
    ),
    _column(
        "room", "text", "the operating room", "only an emergency may have none: it is not placed",
        f"{_ROOM}/kamer/raum/ot/suite, or/operating/op/ok/operatie/operations "
        f"room/suite/theatre/theater/kamer/saal/raum, {_ROOM}/kamer {_NUMBER}/name",
    ),
    _column(
        "planned_start", "time", "the start promised that morning", "an emergency",
        f"{_PLANNED} {_START}/in, {_PLANNED} start at, or/theatre schedule/sched, "
        f"{_PLANNED} in room, {_PLANNED} wheels in, {_PLANNED} op {_START}",
        "scheduled/schedule/sched/planned/gepland/geplande/geplant/geplante",
    ),
    _column(
        "expected_duration", "length", "minutes in the room, with induction and reversal",
        "planned end minus planned start",
        f"{_PLANNED}/{_EXPECTED} {_LENGTH}, {_PLANNED}/{_EXPECTED} case/op/ok {_LENGTH}, "
        "booked/estimated/expected/allocated",
        f"{_LENGTH}, {_SURGERY} {_LENGTH}, mins/minutes/minuten",
    ),
    _column(
        "planned_end", "time", "read only to give `expected_duration`", "none",
        f"{_PLANNED} {_END}/out, {_PLANNED} wheels out",
    ),
    _column(
        "announced_start", "time", "the start now announced, after a rescheduling",
        "`planned_start`",
        f"announced, announced/rescheduled/revised/new/nieuwe/aangekondigde/neuer/neue {_START}",
    ),
    _column(
        "actual_start", "time", "patient in the room", "not started",
        f"wheels/patient/pt/time in, in/into/enter/entered/op/im {_ROOM}, {_ROOM} in/entry/ein, "
        f"patient/pt/time in/into/op/im {_ROOM}, {_ACTUAL} {_START}/in, saal eintritt, "
        "aankomst ok, einschleusung",
        f"procedure/surgery/operation/op/operatie {_START}, incision, incisie, knife to skin, "
        "schnitt, in",
    ),
    _column(
        "actual_end", "time", "patient out of the room", "not done",
        f"wheels/patient/pt/time out, out/leave/left/exit/uit/van/aus {_ROOM}, out of {_ROOM}, "
        f"{_ROOM} out/exit/uit/aus, patient/pt/time out/uit/van/aus {_ROOM}, "
        f"patient/pt/time out of {_ROOM}, {_ACTUAL} {_END}/out, saal austritt, vertrek ok, "
        "ausschleusung",
        f"procedure/surgery/operation/op/operatie {_END}, closure, sluiten, naht, out",
    ),
    _column(
        "expected_end", "time", "what the room says of a running case", "estimated",
        f"{_EXPECTED}/verwacht {_END}",
    ),
    _column(
        "emergency", "flag", "not part of the plan", "yes if there is no `planned_start`",
        "emergency case, emergent, urgent, add on, acute, non elective, spoed, acuut, notfall",
    ),
    _column(
        "urgency", "words", "read only to give `emergency`: Elective, Urgent, Spoed, ...", "none",
        "urgentie, dringlichkeit, ncepod, case/surgical urgency/priority",
        "priority/prioriteit/prioritat, type/class/category, "
        "case/admission/booking/surgery type/class/classification",
    ),
    _column(
        "arrival", "time", "when an emergency became known", "known all day",
        "arrived, emergency arrival, aankomst, aanmelding, aangemeld, aanmeld, ankunft, ankunfts, "
        "anmeldung, melde",
    ),
    _column(
        "ready", "time", "the patient's earliest start", "none",
        "patient ready, ready from, earliest start, not before, gereed, gereed vanaf, "
        "vroegste start, bereit, bereit ab, fruhester beginn",
    ),
    _column(
        "deadline", "time", "the latest start, for medical reasons", "none",
        "medical deadline, latest start, start by, must start by, due, due by, uiterlijk, "
        "uiterste start, frist, spatester beginn/start",
    ),
    _column(
        "cancelled", "flag", "called off", "no",
        "canceled, cancel, cancellation, geannuleerd, afgezegd, vervallen, abgesagt, storniert, "
        "abgesetzt",
    ),
    _column(
        "status", "words", "read only to give `cancelled`: Completed, Cancelled, ...", "none",
        f"{_SURGERY}/booking/scheduling status, outcome",
    ),
    _column(
        "cancelled_at", "time", "since when", "all day",
        "canceled at, cancelled/canceled/cancel/cancellation time, time cancelled/canceled, "
        "geannuleerd/abgesagt/storniert om/um, annulering/annulerings/absage/storno tijd/zeit",
    ),
    _column(
        "surgeon", "text", "who operates", "none",
        "primary/lead/main/operating surgeon, surgeon name, chirurg, operateur, snijder",
        "surgeon id/code, consultant",
    ),
    _column(
        "anaesthetist", "text", "who induces and reverses", "the room's",
        "anesthetist, anesthesiologist, anaesthesiologist, anesthesist, anesthesioloog, "
        "anasthesist, narkosearzt, anaesthetist/anesthetist/anesthesiologist name",
    ),
    _column(
        "xray", "flag", "needs a radiologist", "no",
        "c arm, fluoroscopy, radiology, imaging, image intensifier, rontgen, doorlichting, "
        "durchleuchtung",
    ),
    _column(
        "tissue", "flag", "sends tissue to pathology", "no",
        "pathology, histology, specimen, weefsel, pathologie, gewebe, histologie",
    ),
    _column(
        "complex", "flag", "the anaesthetist stays throughout", "no",
        "complex case, komplex",
    ),
    _column(
        "induction", "length", "this case's own minutes", "the hospital's",
        f"induction {_LENGTH}, inleiding, einleitung",
    ),
    _column(
        "reversal", "length", "this case's own minutes", "the hospital's",
        f"reversal {_LENGTH}, emergence, uitleiding, ausleitung",
    ),
    _column(
        "holding_stay", "length", "this case's own minutes; 0 bypasses holding", "the hospital's",
        f"holding {_LENGTH}",
    ),
    _column(
        "recovery_stay", "length", "this case's own minutes; 0 bypasses recovery",
        "from its length",
        f"recovery/pacu/verkoever/aufwach {_LENGTH}/stay",
    ),
    _column(
        "pinned", "flag", "keeps its announced start", "no",
        "pin, locked, fixed, vast, vastgezet, fixiert",
    ),
    _column(
        "procedure", "text", "a label", "none",
        "procedure/cpt/operation name/description/desc, primary/planned procedure, ingreep, "
        "verrichting, eingriff, prozedur",
        "operation/surgery/operatie, procedure/cpt/opcs/ops code, cpt",
    ),
    _column(
        "specialty", "text", "a label", "none",
        "speciality, service, surgical service/specialty, specialisme, fachrichtung, "
        "fachabteilung, fachgebiet",
        "department/afdeling/abteilung",
    ),
    _column(
        "instrument_set", "text", "the set from sterile supply that it needs", "none",
        "instruments, instrument tray/kit, tray, instrumentenset, instrumentennet, "
        "instrumentensieb, sieb",
    ),
)  # fmt: skip

BY_NAME = {column.name: column for column in COLUMNS}

# A bare "Start" or "End" is planned or actual, depending on what else the file has.
BARE = (
    _column("start", "time", "", "", f"{_START}, time, tijd, uhrzeit, from, van, von"),
    _column("end", "time", "", "", f"{_END}, until, tot, bis"),
)
