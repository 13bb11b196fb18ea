"""How late a hand-in is, and what the rubric's late policy charges for that."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from mallockit.apps.classroom.gradebook.seats import Seat
from mallockit.apps.classroom.sheet import number_text
from mallockit.apps.classroom.times import certain_time
from mallockit.base.errors import UsageError
from mallockit.model.rubric import LatePolicy

_LENGTH = re.compile(r"\+?(\d{1,4}(?:[.,]\d{1,6})?) ?(d|days?|h|hours?|)")
_FOR_EVER = timedelta(days=100_000)


@dataclass(frozen=True)
class Lateness:
    is_late: bool = False  # after any grace and extension
    days: int | None = None  # that have begun; None where no time tells
    percent: Decimal = Decimal(0)  # the penalty
    is_excused: bool = False  # it would be late without its extension
    is_marked: bool = False  # by the site
    is_unknown: bool = False  # there is a due time, and nothing to compare it with

    @property
    def extent(self) -> str:
        return f"{self.days} day{'s' * (self.days != 1)} late" if self.days else "late"

    @property
    def text(self) -> str:
        if not self.is_late:
            return "excused" if self.is_excused else "unknown" * self.is_unknown
        cost = f" (-{number_text(self.percent)}%)" if self.percent else ""
        return self.extent + cost


def read_extension(text: str) -> timedelta | datetime | None:
    """More time, or a due time of the student's own. Raises ValueError."""
    text = text.casefold()
    if text in ("", "-", "no"):
        return None
    if text in ("excused", "yes"):
        return _FOR_EVER
    if length := _LENGTH.fullmatch(text):
        hours = float(length[1].replace(",", ".")) * (1 if "h" in length[2] else 24)
        return timedelta(hours=hours) or None
    if due := certain_time(text) or certain_time(f"{text} 23:59"):
        return due.replace(second=due.second or 59)
    raise ValueError(text)


def lateness(seat: Seat, policy: LatePolicy, extension_text: str) -> Lateness:
    hand_in, person = seat.hand_in, seat.person
    if not hand_in or not hand_in.parts:
        return Lateness()
    marked = hand_in.late or bool(person and person.late)
    try:
        extension = read_extension(extension_text)
    except ValueError:  # marks.csv lets that pass only if there is no policy
        extension = _FOR_EVER
    time = certain_time(f"{hand_in.submitted} {hand_in.zone}")
    time = time or certain_time(person.submitted if person else "")
    if policy.due and time:
        time = _local(time, policy)
        due = policy.due
        if isinstance(extension, datetime):
            due = _local(extension, policy)
        elif extension:
            due += extension
        days = _days_late(time - due, policy)
        percent = min(days * policy.percent_per_day, policy.most_percent)
        if days and not policy.percent_per_day:
            percent = policy.flat_percent
        excused = not days and _days_late(time - policy.due, policy) > 0
        return Lateness(days > 0, days, percent, excused, marked)
    if marked and extension:
        return Lateness(is_excused=True, is_marked=True)
    if marked:
        return Lateness(True, percent=policy.flat_percent, is_marked=True)
    # On Canvas, to have no late mark is to be on time.
    return Lateness(is_unknown=bool(policy.due) and hand_in.site != "Canvas")


def _days_late(overdue: timedelta, policy: LatePolicy) -> int:
    if overdue <= timedelta(minutes=policy.grace_minutes):
        return 0
    return -(-overdue // timedelta(days=1))  # rounded up


def _local(time: datetime, policy: LatePolicy) -> datetime:
    """What the course's clocks showed."""
    if not time.tzinfo:
        return time
    try:
        return time.astimezone(ZoneInfo(policy.zone or "UTC")).replace(tzinfo=None)
    except (ZoneInfoNotFoundError, ValueError):
        raise UsageError(
            f"this machine does not know the zone {policy.zone}; install tzdata"
        ) from None
