"""The rules of play, minute by minute and by name, with nothing taken from the engine."""

import math
from dataclasses import dataclass


@dataclass(eq=False)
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
    moves: int = 0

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
    A case with no room is given one as it arrives, and those `to_come` go to the shortest list.
    """

    def __init__(self, day, script, first_delays, turnovers, has_habits=False, to_come=()):
        self.has_habits, self.to_come, self.moves = has_habits, to_come, 0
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
            self.place_new_cases()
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
        given = patient.case.recovery_stay
        return patient.awake + (usual if given is None else given)

    def holding_stay(self, patient):
        given = patient.case.holding_stay
        return self.hospital.holding.stay if given is None else given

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
            case, last_end = patient.case, patient.room and self.day.rooms[patient.room].last_end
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

    def booked_free(self, room):
        for p in sorted(self.started(), key=lambda p: -p.start):
            if p.room == room:
                expected = max(p.start + p.case.expected_duration, self.now + 1)
                return (expected if p.left is None else p.left) + self.hospital.day.turnover
        return 0

    def place_new_cases(self):
        for new in (p for p in self.waiting() if p.room is None):

            def starts(room, new=new):
                free = first_free = self.booked_free(room)
                for p in (p for p in self.waiting() if p.room == room or p is new):
                    if p is new and new.case.id not in self.to_come:
                        break
                    if p is not new:
                        free = max(free, self.due(p, room), self.now)
                        free += p.case.expected_duration + self.hospital.day.turnover
                return max(free, self.due(new, room), self.now), first_free

            new.room = min(self.rooms_for(new), key=starts)

    def rooms_for(self, patient):
        """A case that came with no site may go to any."""
        return [room for room in self.day.rooms if self.day.may_take(room, patient.case)]

    def soonest_call(self, p):
        notice = 0 if p.case.emergency else self.hospital.day.notice
        notice = max(notice, self.hospital.moving_time * p.was_moved)
        at_once = self.due(p, p.room, is_announced=False)
        return max(at_once, self.now, min(self.now + notice, p.announced or 0))

    def is_needed(self, patient, room):
        """Whether a pinned or more urgent case elsewhere needs its surgeon or anaesthetist."""
        over = min(self.now + patient.case.expected_duration, patient.case.deadline or math.inf)
        theirs = patient.case.anaesthetist or self.day.rooms[room].anaesthetist
        return any(
            p.room != room
            and min(
                p.case.deadline or math.inf, p.case.pinned * (p.case.announced or 0) or math.inf
            )
            < over
            and (
                (patient.case.surgeon and p.case.surgeon == patient.case.surgeon)
                or (theirs and self.anaesthetist(p) == theirs)
            )
            for p in self.waiting()
        )

    def habits(self):
        """Each change is made before the next is thought of."""
        free = [
            name
            for name, room in self.day.rooms.items()
            if room.open <= self.now and all(p.room != name for p in self.in_rooms())
        ]
        heads = {room: next((p for p in self.waiting() if p.room == room), None) for room in free}
        for room, head in heads.items():
            has_come_free = any(p.room == room for p in self.started())
            may_be_called = (
                head and has_come_free and not (head.case.pinned and head.case.announced)
            )
            is_early = may_be_called and self.soonest_call(head) < (head.announced or 0)
            if is_early and not self.is_needed(head, room):
                yield head.case.id, room, self.soonest_call(head)
        due = [p for p in heads.values() if p and self.soonest_call(p) <= self.now]
        busy = {p.case.surgeon for p in (*self.in_rooms(), *due)} - {None}
        movable = [
            p
            for p in self.patients
            if p in self.waiting() and p.case.emergency and p.moves < 2 and p not in heads.values()
        ]
        movable.sort(key=lambda p: (p.case.deadline or math.inf, p.case.arrival or 0))
        for room in (room for room, head in heads.items() if head is None):
            for p in movable:
                is_pinned = p.case.pinned and p.case.announced is not None
                if is_pinned or room not in self.rooms_for(p) or p.case.surgeon in busy:
                    continue
                if not self.is_needed(p, room):
                    busy |= {p.case.surgeon} - {None}
                    movable.remove(p)
                    yield p.case.id, room, self.now
                    break

    def ask(self):
        self.asked.append(self.now)
        for name, room, start in (
            self.habits() if self.has_habits else self.script.get(self.now, ())
        ):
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
            patient.moves += room != patient.room
            self.moves += room != patient.room
            patient.room, patient.announced = room, start

    def is_free(self, anaesthetist):
        def is_busy(p):
            if p.is_attended:
                return self.now < p.start + p.length
            return self.now < p.start + p.induction or (
                p.reversed is not None and self.now < p.awake
            )

        patients = (p for p in self.started() if self.anaesthetist(p) == anaesthetist)
        return anaesthetist is None or not any(map(is_busy, patients))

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

    def due(self, patient, room, is_announced=True):
        case, room, settings = patient.case, self.day.rooms[room], self.hospital.day
        at_night = case.emergency and (
            (case.deadline is not None and case.deadline < room.open)
            or (case.arrival or 0) > settings.last_start
        )
        surgeon = self.hospital.surgeons.get(case.surgeon)
        times = (
            is_announced and patient.announced,
            case.ready,
            case.arrival,
            surgeon and surgeon.start,
        )
        due = max(*(time or 0 for time in times), 0 if at_night else room.open)
        if case.emergency and case.arrival is not None and case.ready is None:
            prepared = case.arrival + self.hospital.emergencies.preparation
            due = max(due, min(prepared, case.deadline or prepared))
        return due

    def is_due(self, patient):
        case, due = patient.case, self.due(patient, patient.room)
        before = [p for p in self.started() if p.room == patient.room]
        if not before:
            return due + self.first_delays.get(patient.room, 0) <= self.now
        last = max(before, key=lambda p: p.start)
        if last.left is None:
            return False
        turnover = self.turnovers[last.case.id][patient.room != case.room]
        return max(due, last.left + turnover) <= self.now

    def is_staffed(self, patient):
        case, anaesthetist, others = patient.case, self.anaesthetist(patient), self.started()
        attended = [
            p for p in self.in_rooms() if anaesthetist and self.anaesthetist(p) == anaesthetist
        ]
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
            and not (case.complex and any(p.reversed is None for p in attended))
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
