"""The rules of play, minute by minute and by name, with nothing taken from the engine."""

import math
from dataclasses import dataclass


@dataclass
class Patient:
    case: object
    room: str
    announced: int | None
    induction: int
    reversal: int
    start: int | None = None
    reversed: int | None = None
    left: int | None = None
    is_cancelled: bool = False
    was_moved: bool = False

    @property
    def length(self):
        took = self.case.actual_duration
        return self.case.expected_duration if took is None else took

    @property
    def surgery_end(self):
        return self.start + self.length - min(self.reversal, self.length)

    @property
    def awake(self):
        return self.reversed + min(self.reversal, self.length)

    @property
    def is_attended(self):
        return self.case.complex or self.length <= self.induction + self.reversal

    @property
    def place(self):
        if self.announced is not None:
            return 1, self.announced
        if self.case.deadline is not None:
            return 0, self.case.deadline
        return 2, -math.inf if self.case.arrival is None else self.case.arrival


class PlainPlayer:
    """`script` has by minute the changes, as (case, room, start), that are made if it is asked.

    `turnovers` has after each case the usual one, and that before a case from another room.
    """

    def __init__(self, day, script, first_delays, turnovers):
        self.day, self.hospital, self.script = day, day.hospital, script
        self.first_delays, self.turnovers = first_delays, turnovers
        settings = self.hospital.day
        self.patients = [
            Patient(
                case,
                case.room,
                case.announced,
                settings.induction if case.induction is None else case.induction,
                settings.reversal if case.reversal is None else case.reversal,
            )
            for case in day.cases
        ]
        self.asked, self.changes, self.new_times, self.now = [], 0, 0, 0
        while any(p.left is None and not p.is_cancelled for p in self.patients):
            news = (
                self.leave()
                | self.cancel()
                | any(self.arrival(p) == self.now for p in self.patients)
            )
            is_time = self.now >= day.first_open - 30 and (news or self.now % 15 == 0)
            if is_time and self.waiting():
                self.ask()
            self.reverse()
            self.begin()
            self.now += 1

    def arrival(self, patient):
        return (patient.case.arrival or 0) if patient.case.emergency else 0

    def waiting(self):
        known = (p for p in self.patients if self.arrival(p) <= self.now)
        return sorted(
            (p for p in known if p.start is None and not p.is_cancelled), key=lambda p: p.place
        )

    def started(self):
        return [p for p in self.patients if p.start is not None]

    def in_rooms(self):
        return [p for p in self.started() if p.left is None]

    def anaesthetist(self, patient):
        return patient.case.anaesthetist or self.day.rooms[patient.room].anaesthetist

    def recovered(self, patient):
        usual = max(self.hospital.recovery.min_stay, math.ceil(patient.length / 2))
        own = patient.case.recovery_stay
        return patient.awake + (usual if own is None else own)

    def holding_stay(self, patient):
        own = patient.case.holding_stay
        return self.hospital.holding.stay if own is None else own

    def leave(self):
        for patient in self.in_rooms():
            never_waits = (
                patient.is_attended or not patient.reversal or not self.anaesthetist(patient)
            )
            if never_waits and patient.surgery_end <= self.now:
                patient.reversed = patient.surgery_end
        awake = [p for p in self.in_rooms() if p.reversed is not None and p.awake <= self.now]
        for patient in sorted(awake, key=lambda p: p.awake):
            beds = sum(p.left is not None and self.recovered(p) > self.now for p in self.patients)
            if (
                beds < self.hospital.recovery.capacity(self.now)
                or self.recovered(patient) <= self.now
            ):
                patient.left = self.now
        return any(patient.left == self.now for patient in awake)

    def cancel(self):
        before = self.waiting()
        for patient in before:
            case, last_end = patient.case, self.day.rooms[patient.room].last_end
            last = min(
                self.hospital.day.last_start, (last_end or math.inf) - case.expected_duration
            )
            is_off = (
                case.cancelled
                and case.actual_start is None
                and (case.cancelled_at or 0) <= self.now
            )
            patient.is_cancelled = is_off or (not case.emergency and self.now > last)
        return any(patient.is_cancelled for patient in before)

    def ask(self):
        self.asked.append(self.now)
        for name, room, start in self.script.get(self.now, ()):
            (patient,) = (p for p in self.patients if p.case.id == name)
            if start is None:
                patient.is_cancelled = True
                self.changes += 1
                continue
            moving = self.hospital.moving_time
            notice = 0 if patient.case.emergency else self.hospital.day.notice
            notice = max(notice, moving * patient.was_moved)
            if notice or not patient.case.emergency:
                start = max(start, min(self.now + notice, patient.announced or 0))
            if moving and room != patient.room:
                start = max(start, self.now + moving)
            self.changes += (room, start) != (patient.room, patient.announced)
            self.new_times += start != patient.announced and not patient.case.emergency
            patient.was_moved |= room != patient.room
            patient.room, patient.announced = room, start

    def is_free(self, anaesthetist):
        def is_busy(p):
            if p.is_attended:
                return self.now < p.start + p.length
            return self.now < p.start + p.induction or (
                p.reversed is not None and self.now < p.awake
            )

        own = (p for p in self.started() if self.anaesthetist(p) == anaesthetist)
        return anaesthetist is None or not any(map(is_busy, own))

    def reverse(self):
        over = [p for p in self.in_rooms() if p.reversed is None and p.surgery_end <= self.now]
        for patient in sorted(over, key=lambda p: p.surgery_end):
            if self.is_free(self.anaesthetist(patient)):
                patient.reversed = self.now

    def begin(self):
        queue = self.waiting()
        firsts = [p for i, p in enumerate(queue) if all(q.room != p.room for q in queue[:i])]
        for patient in firsts:
            if self.is_due(patient) and self.is_staffed(patient) and self.was_prepared(patient):
                patient.start = self.now

    def is_due(self, patient):
        case, room, settings = patient.case, self.day.rooms[patient.room], self.hospital.day
        at_night = case.emergency and (
            (case.deadline is not None and case.deadline < room.open)
            or (case.arrival or 0) > settings.last_start
        )
        surgeon = self.hospital.surgeons.get(case.surgeon)
        times = patient.announced, case.ready, case.arrival, surgeon and surgeon.start
        due = max(*(time or 0 for time in times), 0 if at_night else room.open)
        if case.emergency and case.arrival is not None and case.ready is None:
            prepared = case.arrival + self.hospital.emergencies.preparation
            due = max(due, min(prepared, case.deadline or prepared))
        before = [p for p in self.started() if p.room == patient.room]
        if not before:
            return due + self.first_delays.get(patient.room, 0) <= self.now
        return due <= self.now and all(
            p.left is not None
            and p.left + self.turnovers[p.case.id][patient.room != case.room] <= self.now
            for p in before
        )

    def is_staffed(self, patient):
        case, anaesthetist, others = patient.case, self.anaesthetist(patient), self.started()
        own = [p for p in self.in_rooms() if anaesthetist and self.anaesthetist(p) == anaesthetist]
        induced = self.now + min(patient.induction, patient.length)
        x_rays = sum(p.case.xray and p.surgery_end > self.now for p in others)
        kit = self.hospital.instruments.get(case.instrument_set)
        users = (p for p in others if kit and p.case.instrument_set == case.instrument_set)
        in_use = sum(p.left is None or p.left + kit.reprocessing > self.now for p in users)
        site = self.day.rooms[patient.room].site
        teams = self.hospital.staffing.teams_at(site, self.day.date)
        at_work = sum(self.day.rooms[p.room].site == site for p in self.in_rooms())
        return (
            self.is_free(anaesthetist)
            and not (teams and at_work >= teams(self.now))
            and not (case.complex and any(p.reversed is None for p in own))
            and not any(
                case.surgeon and p.case.surgeon == case.surgeon and p.surgery_end > induced
                for p in others
            )
            and not (case.xray and x_rays >= self.hospital.radiology.radiologists)
            and not (kit and in_use >= kit.copies)
        )

    def was_prepared(self, patient):
        return all(
            sum(p.start - self.holding_stay(p) <= minute < p.start for p in self.started())
            < self.hospital.holding.capacity(minute)
            for minute in range(self.now - self.holding_stay(patient), self.now)
        )
