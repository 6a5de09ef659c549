"""An epoch, in the forms that people type."""

import calendar
import re
from datetime import date, datetime, time, timedelta

from hefly_orekit.engine.frames import as_utc

_FORMS = "such as 2020-01-31T12:00:00Z, 2020-01-31 or 2020-031T12:00:00 (day of year)"
FIRST_YEAR, LAST_YEAR = 1957, 2200


def parse_epoch(value: object) -> datetime:
    """In UTC. A time with no zone is UTC, and a date is its midnight."""
    if isinstance(value, str):
        value = _parse_text(value)
    if not isinstance(value, date):
        raise ValueError(f"should be a date and time, {_FORMS}")
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(
            f"should be in the years {FIRST_YEAR} to {LAST_YEAR}; the Sun and Moon ephemeris covers 1990 to 2070"
        )
    moment = as_utc(value if isinstance(value, datetime) else datetime.combine(value, time()))
    return datetime.combine(moment.date(), moment.timetz())  # a plain datetime, if pandas' was given


def _parse_text(text: str) -> datetime:
    text = re.sub(r"\s*(UTC|GMT)$", "", " ".join(text.upper().split()))
    text = re.sub(r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3", text)
    if ordinal := re.match(r"(\d{4})-(\d{3})(?=$|[T ])", text):
        year, day = map(int, ordinal.groups())
        if not 1 <= day <= 365 + calendar.isleap(year):
            raise ValueError(f"{year} has no day {day}")
        text = f"{date(year, 1, 1) + timedelta(day - 1)}{text[ordinal.end() :]}"
    if re.match(r"\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}", text):
        raise ValueError(f"is ambiguous between day and month: put the year first, {_FORMS}")
    # Python would read a Julian date, or a fraction of a day, as something else.
    if not re.match(r"\d{4}-\d\d-\d\d($|[T ]\d\d(:\d\d|\d\d|$|Z))|\d{8}($|T)", text):
        raise ValueError(f"is not an ISO 8601 time, {_FORMS}")
    try:
        return datetime.fromisoformat(text)
    except ValueError as error:
        raise ValueError(f"is not an ISO 8601 time, {_FORMS} ({error})") from None
