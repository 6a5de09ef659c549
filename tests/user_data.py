"""A folder such as a user's own orekit-data, built from what is installed."""

import shutil
from datetime import date, timedelta

import astropy_iers_data

from tests.support import ROOT


def write_orekit_data(folder, f107=None, ap=15, finals=None):
    """With `f107`, it has CelesTrak's space-weather table too, steady around January 2020.

    `finals` is the text of its Earth orientation, in place of the installed one.
    """
    shutil.copytree(ROOT / "data" / "orekit", folder)
    if finals is None:
        shutil.copy(astropy_iers_data.IERS_A_FILE, folder)
    else:
        (folder / "finals2000A.all").write_text(finals)
    (folder / "tai-utc.dat").write_text(
        " 2017 JAN  1 =JD 2457754.5  TAI-UTC=  37.0       S + (MJD - 41317.) X 0.0      S\n"
    )
    if f107:
        (folder / "SpaceWeather-All-v1.2.txt").write_text(weather_text(f107, ap))
    return folder


def days_from(first, count):
    return [first + timedelta(k) for k in range(count)]


def finals_text(last=date(2020, 1, 31), ut1_s=-0.2, pole_arcsec=0.1):
    """As in the IERS's finals2000A.all: values that drift from December 2019 to `last`, then 50 bare dates."""
    rows = []
    for k, day in enumerate(days_from(date(2019, 12, 1), (last - date(2019, 12, 1)).days + 51)):
        row = f"{day.year % 100:2d}{day.month:2d}{day.day:2d} {(day - date(1858, 11, 17)).days:8.2f}"
        if day <= last:
            row += f" P {pole_arcsec + k / 1e3:9.6f} 0.001000  0.300000 0.001000  P{ut1_s - k / 1e3:10.7f} 0.0010000"
        rows.append(f"{row:187}\n")
    return "".join(rows)


def weather_sections(last_observed):
    forecast = days_from(last_observed + timedelta(1), 20)
    months = [month for k in range(1, 7) if (month := date(2020, k, 1)) > forecast[-1]]
    observed = days_from(date(2019, 12, 1), (last_observed - date(2019, 12, 1)).days + 1)
    return {"OBSERVED": observed, "DAILY_PREDICTED": forecast, "MONTHLY_PREDICTED": months}


def weather_text(f107, ap, last_observed=date(2020, 1, 10)):
    """As CelesTrak writes it: forecasts have no Q, and the monthly ones no Kp or Ap. The flux at 1 AU is 3 less."""
    lines = [
        "DATATYPE CssiSpaceWeather",
        "VERSION 1.2",
        "# FORMAT(I4,I3,I3,I5,I3,8I3,I4,8I4,I4,F4.1,I2,I4,F6.1,I2,5F6.1)",
    ]
    for name, days in weather_sections(last_observed).items():
        indices = " " * 70 if "MONTHLY" in name else f"{' 30' * 8} 240{f'{ap:4d}' * 9} 0.5 2"
        fluxes = f"{f107 - 3:6.1f} {'0' if name == 'OBSERVED' else ' '}{f'{f107 - 3:6.1f}' * 2}{f'{f107:6.1f}' * 3}"
        rows = [f"{day:%Y %m %d} 2500  1{indices}  50{fluxes}" for day in days]
        lines += [f"NUM_{name}_POINTS {len(days)}", f"BEGIN {name}", *rows, f"END {name}", ""]
    return "\r\n".join(lines)


def weather_csv(f107, ap, last_observed=date(2020, 1, 10)):
    kp, aps = (",".join(f"{name}{k}" for k in range(1, 9)) for name in ("KP", "AP"))
    lines = [
        f"DATE,BSRN,ND,{kp},KP_SUM,{aps},AP_AVG,CP,C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,"
        "F10.7_OBS_CENTER81,F10.7_OBS_LAST81,F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
    ]
    for kind, days in zip(("OBS", "PRD", "PRM"), weather_sections(last_observed).values(), strict=True):
        indices = "," * 20 if kind == "PRM" else f"{'30,' * 8}240,{f'{ap},' * 9}0.5,2,"
        lines += [
            f"{day},2500,1,{indices}50,{f107},{f107 - 3},{kind},{f107},{f107},{f107 - 3},{f107 - 3}" for day in days
        ]
    return "\n".join(lines)
