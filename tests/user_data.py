"""A folder such as a user's own orekit-data, built from what is installed."""

import shutil
from datetime import date, timedelta

import astropy_iers_data

from tests.support import ROOT


def write_orekit_data(folder, f107=None, ap=15):
    """With `f107`, it has CelesTrak's space-weather table too, steady around January 2020."""
    shutil.copytree(ROOT / "data" / "orekit", folder)
    shutil.copy(astropy_iers_data.IERS_A_FILE, folder)
    (folder / "tai-utc.dat").write_text(
        " 2017 JAN  1 =JD 2457754.5  TAI-UTC=  37.0       S + (MJD - 41317.) X 0.0      S\n"
    )
    if f107:
        days = [date(2019, 12, 1) + timedelta(k) for k in range(90)]
        indices = f" 2500  1{' 30' * 8} 240{f'{ap:4d}' * 9} 0.5 2   0{f107:6.1f} 0{f'{f107:6.1f}' * 5}"
        lines = [f"{day:%Y %m %d}{indices}" for day in days]
        (folder / "SpaceWeather-All-v1.2.txt").write_text(
            "\n".join([*lines, "BEGIN DAILY_PREDICTED", "BEGIN MONTHLY_FIT"])
        )
    return folder
