"""An epoch, in the forms that people type and that other libraries give."""

import calendar
import re
import sys
from datetime import date, datetime, time, timedelta
from importlib import import_module
from typing import Any, Protocol

import numpy as np

from hefly_orekit.engine.frames import as_utc
from hefly_orekit.engine.leap_seconds import LeapSecond

_FORMS = "such as 2020-01-31T12:00:00Z, 2020-01-31 or 2020-031T12:00:00 (day of year)"
FIRST_YEAR, LAST_YEAR = 1957, 2200
# Stricter than Python, which reads a Julian date, or a fraction of a day, hour or minute, as something else.
_DATE = r"(?:\d{4}-\d\d-\d\d[T ]|\d{8}T)"
_ZONE = r" ?(?:Z|[+-]\d\d(?::?\d\d){0,2})?"
_ISO_TIME = re.compile(
    rf"\d{{4}}-\d\d-\d\d|\d{{8}}|{_DATE}\d\d(?:(?P<colon>:?)\d\d(?:(?P=colon)(?P<second>\d\d)(?:[.,]\d+)?)?)?{_ZONE}"
)


class AstropyTime(Protocol):
    """`astropy.time.Time`, which is no dependency."""

    @property
    def utc(self) -> Any: ...


EpochLike = date | str | np.datetime64 | AstropyTime


def parse_epoch(value: object) -> datetime:
    """In UTC, to the microsecond. A time with no zone is UTC, and a date is its midnight."""
    if isinstance(value, np.datetime64):
        value = _numpy_text(value)
    elif "astropy.time" in sys.modules and isinstance(value, sys.modules["astropy.time"].Time):
        value = _astropy_text(value)
    if isinstance(value, str):
        value = _parse_text(value)
    if not isinstance(value, date):
        raise ValueError(f"should be a date and time, {_FORMS}")
    _check_year(value.year)
    if isinstance(value, LeapSecond):
        return value
    moment = as_utc(value if isinstance(value, datetime) else datetime.combine(value, time()))
    return datetime.combine(moment.date(), moment.timetz())  # a plain datetime, if pandas' was given


def _check_year(year: int) -> None:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(
            f"should be in the years {FIRST_YEAR} to {LAST_YEAR}; the Sun and Moon ephemeris covers 1990 to 2070"
        )


def _numpy_text(value: np.datetime64) -> str:
    if np.isnat(value):
        raise ValueError(f"should be a date and time, {_FORMS}")
    _check_year(1970 + int(value.astype("datetime64[Y]").astype(int)))  # a far year overflows in microseconds
    return str(value.astype("datetime64[us]"))


def _astropy_text(value: Any) -> str:
    if not value.isscalar or value.masked:
        raise ValueError("should be one time")
    if value.scale == "local":
        raise ValueError("has the scale 'local', which is not tied to UTC")
    # To change a scale, astropy may otherwise fetch leap seconds or UT1.
    with import_module("astropy.utils.iers").conf.set_temp("auto_download", False):
        utc = value.utc.replicate()
    utc.precision = 6
    return str(utc.to_value("isot", "date_hms"))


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
    # ISO 8601 makes 12.30 eighteen minutes past, which few who type it mean.
    if re.match(rf"{_DATE}\d\d(:?\d\d)?[.,]\d", text):
        raise ValueError(f"has a fraction of an hour or a minute: write hours, minutes and seconds, {_FORMS}")
    if not (parts := _ISO_TIME.fullmatch(text)):
        raise ValueError(f"is not an ISO 8601 time, {_FORMS}")
    if leaps := parts["second"] == "60":
        text = f"{text[: parts.start('second')]}59{text[parts.end('second') :]}"
    try:
        moment = datetime.fromisoformat(re.sub(r" (?=[Z+-])", "", text))
    except ValueError as error:
        raise ValueError(f"is not an ISO 8601 time, {_FORMS} ({error})") from None
    return _leap_second_after(moment) if leaps else moment


def _leap_second_after(moment: datetime) -> LeapSecond:
    """Whether that month had one is for the physical data to say."""
    _check_year(moment.year)
    utc = as_utc(moment)
    if f"{utc + timedelta(seconds=1):%d %H%M%S}" != "01 000000":
        raise ValueError("has 60 seconds, and a leap second comes only at 23:59:60 UTC on a month's last day")
    return LeapSecond.after(utc)
