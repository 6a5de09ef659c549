"""CelesTrak's space-weather tables, as text or CSV, put in the one layout that Orekit reads."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import IntEnum
from itertools import pairwise
from statistics import fmean

from hefly_orekit.engine.jvm import JavaObject, bytes_to_stream, implement, orekit
from hefly_orekit.errors import InputError, warn

# SW-All and SW-Last5Years, SpaceWeather-All-v1.2, and the older sw19571001.
FILE_NAMES = r"(?i)^(?:S(?:pace)?W(?:eather)?-.*|sw\d{8})\.(?:txt|csv)$"
# NRLMSISE-00 is given the geomagnetic activity of this long before.
_HISTORY_S = 57 * 3600.0
_SOLAR_CYCLE_DAYS = 4018
_LONGEST_MONTHLY_GAP = timedelta(62)


class _Kind(IntEnum):
    """Best first. Orekit holds a forecast until the next, and interpolates a trend."""

    OBSERVED = 0
    FORECAST = 1
    TREND = 2


@dataclass(frozen=True)
class _Row:
    day: date
    kind: _Kind
    flux: float  # F10.7 as observed, not as at 1 AU
    mean_flux: float  # of the 81 days about this one
    ap: tuple[int, ...]  # eight of three hours, then the day's; none in a monthly forecast


class SpaceWeather:
    def __init__(self, files: Mapping[str, bytes], utc: JavaObject) -> None:
        """From the content of each file, by its name. Where they overlap, observations win, then the later forecast."""
        self._rows = rows = _merged([_read(name, content) for name, content in files.items()])
        known = [row.ap[-1] for row in rows if row.ap and row.kind == _Kind.OBSERVED][-_SOLAR_CYCLE_DAYS:]
        known = known or [row.ap[-1] for row in rows if row.ap]
        if not known or len(rows) < 2:
            raise InputError(f"'{next(iter(files))}' needs two rows at least, and Ap in one.")
        self._usual_ap = round(fmean(known))
        text = "".join(_orekit_lines(rows, self._usual_ap)).encode()
        opener = implement("data.DataSource$StreamOpener", openOnce=lambda: bytes_to_stream(text))
        source = orekit("data.DataSource")("space weather", opener)
        self.table: JavaObject = orekit("models.earth.atmosphere.data.CssiSpaceWeatherData")(source, utc)

    def __str__(self) -> str:
        return f"which runs from {self._rows[0].day} to {self._rows[-1].day}"

    def covers(self, start: JavaObject, end: JavaObject) -> bool:
        return bool(
            start.durationFrom(self.table.getMinDate()) >= _HISTORY_S and not end.isAfter(self.table.getMaxDate())
        )

    def warn_of_guesses(self, first: date, last: date) -> None:
        """Say what a flight on these days takes from elsewhere than the table."""
        # A day's flux acts on the next.
        spans = [(a, b) for a, b in pairwise(self._rows) if a.day <= last and b.day >= first]
        if any(not a.ap or (not b.ap and b.kind == _Kind.TREND and last >= a.day) for a, b in spans):
            warn(
                f"The space weather has no Ap for some of the run, as in its monthly forecasts. There it is taken as "
                f"{self._usual_ap}, the mean of the table's last 11 years."
            )
        for a, b in spans:
            if b.day - a.day > (timedelta(1) if b.kind == _Kind.OBSERVED else _LONGEST_MONTHLY_GAP):
                warn(
                    f"The space weather has no rows between {a.day} and {b.day}: drag there is a guess from those two."
                )
                return


def _read(name: str, content: bytes) -> list[_Row]:
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    rows = []
    read_fields = _csv_fields if "F10.7_OBS" in text[:2000].upper() else _text_fields
    for number, kind, (day, flux, mean_flux, *ap) in read_fields(text.splitlines()):
        try:
            if kind is None:
                raise ValueError
            indices = tuple(round(float(value)) for value in ap) if any(value.strip() for value in ap) else ()
            row = _Row(date.fromisoformat(day.strip()), kind, float(flux), float(mean_flux), indices)
            if not all(0 < value < 1000 for value in (row.flux, row.mean_flux)) or not all(
                0 <= k <= 400 for k in indices
            ):
                raise ValueError
        except (ValueError, OverflowError):
            raise InputError(
                f"line {number} of '{name}' lacks a date (year first), an F10.7, its type or an Ap where CelesTrak "
                "puts them. Use the file as it was downloaded."
            ) from None
        rows.append(row)
    if not rows:
        raise InputError(f"'{name}' has no rows in CelesTrak's layout.")
    return rows


_Fields = Iterator[
    tuple[int, _Kind | None, list[str]]
]  # a line's number and kind; its date, flux, mean flux and nine Ap


def _text_fields(lines: list[str]) -> _Fields:
    lines = [line.strip() for line in lines]
    # In the layout that has both, Orekit takes the trend to begin with the fit.
    trend = "BEGIN MONTHLY_FIT" if "BEGIN MONTHLY_FIT" in lines else "BEGIN MONTHLY_PREDICTED"
    kind = _Kind.OBSERVED
    for number, line in enumerate(lines, 1):
        kind = {"BEGIN DAILY_PREDICTED": _Kind.FORECAST, trend: _Kind.TREND}.get(line, kind)
        if line[:4].isdigit():
            day = "-".join(part.zfill(2) for part in line[:10].split()) if len(line) == 130 else ""
            yield number, kind, [day, line[112:118], line[118:124], *(line[k : k + 4] for k in range(46, 82, 4))]


def _csv_fields(lines: list[str]) -> _Fields:
    columns = ["DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", *(f"AP{k}" for k in range(1, 9)), "AP_AVG"]
    kinds = {"OBS": _Kind.OBSERVED, "INT": _Kind.OBSERVED, "PRD": _Kind.FORECAST, "PRM": _Kind.TREND}
    header: list[str] = []
    for number, line in enumerate(lines, 1):
        cells = [cell.strip(' "').upper() for cell in re.split("[,;\t]", line)]
        if not header:
            header = cells if "DATE" in cells else []
        elif any(cells):
            row = dict(zip(header, cells, strict=True)) if len(cells) == len(header) else {}
            kind = kinds.get(row.get("F10.7_DATA_TYPE", ""))
            yield number, kind, [row.get(column, "") for column in columns]


def _merged(tables: list[list[_Row]]) -> list[_Row]:
    def last_observed(table: list[_Row]) -> date:
        return max((row.day for row in table if row.kind == _Kind.OBSERVED), default=date.min)

    tables = sorted(tables, key=last_observed, reverse=True)
    days: dict[date, _Row] = {}
    for kind in _Kind:
        after = max(days, default=date.min)
        for row in (row for table in tables for row in table if row.kind == kind and row.day > after):
            days.setdefault(row.day, row)
    rows = [days[day] for day in sorted(days)]
    return [replace(rows[0], kind=_Kind.OBSERVED), *rows[1:]]  # Orekit needs one


def _orekit_lines(rows: list[_Row], usual_ap: int) -> Iterator[str]:
    """With zeros for what NRLMSISE-00 does not use."""
    for kind, heading in zip(_Kind, ("OBSERVED", "DAILY_PREDICTED", "MONTHLY_FIT"), strict=True):
        yield f"BEGIN {heading}\n"
        for row in (row for row in rows if row.kind == kind):
            ap = "".join(f"{index:4d}" for index in row.ap or [usual_ap] * 9)
            fluxes = "".join(f"{flux:6.1f}" for flux in (0, 0, row.flux, row.mean_flux, 0))
            yield f"{row.day.isoformat().replace('-', ' ')}    0{'  0' * 9}   0{ap} 0.0 0   0   0.0 0{fluxes}\n"
