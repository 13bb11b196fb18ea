"""Dates and times, in the orders, clocks and languages that course sites write."""

import re
import unicodedata
from contextlib import suppress
from datetime import datetime, timedelta, timezone

from mallockit.apps.classroom.students import name_words

# English, French, German, Spanish, Portuguese, Dutch and Italian, without accents.
_MONTHS = (
    "january janvier januar enero janeiro januari gennaio",
    "february fevrier februar febrero fevereiro februari febbraio",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio mei maggio",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
)
_ZONE = re.compile(
    r"(?<=:\d\d)(?:\.\d{4,9}|\.\d{3})? ?(?:(z|utc|gmt)|([+-])([01]\d):?(\d\d))?$"
)
_HALF = re.compile(r"(?<![a-z])([ap])\.? ?m(?![a-z])")
_LONGEST = 100


def read_time(text: str, *, day_first: bool) -> datetime | None:
    """None if it is no date with a time. `day_first` settles 03/04/2026."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST]).casefold().strip()
    zone = None
    if ending := _ZONE.search(text):
        text, zone = text[: ending.start()], _zone(ending)
    numbers = re.findall("[0-9]+", text)
    month = _month(text)
    count = 2 if month else 3
    with suppress(ValueError, OverflowError):
        day = _day(numbers[:count], month, day_first)
        hour, minute, second = _clock(numbers[count:], _HALF.search(text))
        return day.replace(hour=hour, minute=minute, second=second, tzinfo=zone)
    return None


def certain_time(text: str) -> datetime | None:
    """None also if the text could mean either of two days."""
    readings = {read_time(text, day_first=order) for order in (True, False)} - {None}
    return readings.pop() if len(readings) == 1 else None


def zone_of(text: str) -> str:
    """Such as "-0800"; empty if the text names no zone."""
    time = certain_time(text)
    return f"{time:%z}" if time else ""


def _zone(ending: re.Match[str]) -> timezone | None:
    if ending[2]:
        offset = timedelta(hours=int(ending[3]), minutes=int(ending[4]))
        return timezone(-offset if ending[2] == "-" else offset)
    return timezone.utc if ending[1] else None


def _month(text: str) -> int:
    """0 if none is named. A weekday may look like one, but comes before it."""
    for word in reversed(name_words(re.sub("[0-9]", " ", text))):
        months = [
            number
            for number, names in enumerate(_MONTHS, 1)
            if len(word) >= 3 and f" {word}" in f" {names}"
        ]
        if len(months) == 1:
            return months[0]
    return 0


def _day(numbers: list[str], month: int, day_first: bool) -> datetime:
    year_first = bool(numbers) and len(numbers[0]) == 4
    year, *rest = map(int, numbers if year_first else numbers[::-1])
    if month:
        (day,) = rest
    else:
        month, day = rest if year_first or day_first else rest[::-1]
    year += 2000 * (year < 100)
    if not 1970 < year < 3000:
        raise ValueError
    return datetime(year, month, day)


def _clock(numbers: list[str], half: re.Match[str] | None) -> tuple[int, int, int]:
    if len(numbers) == 1 and len(numbers[0]) > 2:  # a file's name can hold no colon
        digits = numbers[0].zfill(4 if len(numbers[0]) <= 4 else 6)
        numbers = re.findall("..?", digits)
    if not (1 if half else 2) <= len(numbers) <= 3:
        raise ValueError
    hour, minute, second = [*map(int, numbers), 0, 0][:3]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half[1] == "p")
    return hour, minute, second
