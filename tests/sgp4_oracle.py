"""Element sets written and flown by the sgp4 package, and turned to GCRF by satkit."""

from datetime import UTC, datetime

import numpy as np
import satkit
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

from tests.satkit_oracle import instant, settings
from tests.support import distance

SET_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)


def write_tle(path, a_km, e, i_deg, raan_deg, argp_deg, mean_anomaly_deg, bstar=0.0, epoch=SET_EPOCH):
    """Returns the sgp4 package's reading of the file."""
    days = (epoch - datetime(1949, 12, 31, tzinfo=UTC)).total_seconds() / 86400
    argp, i, anomaly, raan = np.radians([argp_deg, i_deg, mean_anomaly_deg, raan_deg])
    satellite = Satrec()
    satellite.sgp4init(
        WGS72, "i", 90001, days, bstar, 0, 0, e, argp, i, anomaly, 60 * (398600.8 / a_km**3) ** 0.5, raan
    )
    satellite.intldesg = "20001A"
    lines = export_tle(satellite)
    path.write_text("\n".join(lines))
    return Satrec.twoline2rv(*lines)


def period_s(satellite):
    return 120 * np.pi / satellite.no_kozai


def sgp4_positions_m(satellite, t_s, epoch=SET_EPOCH):
    """At seconds from the set's epoch, which must be given."""
    positions = []
    for t in t_s:
        error, teme_km, _ = satellite.sgp4_tsince(t / 60)
        assert not error
        when = instant(epoch, t)
        # Through ITRF, as satkit's direct turn is approximate.
        turn = satkit.frametransform.qitrf2gcrf(when) * satkit.frametransform.qteme2itrf(when)
        positions.append(turn * (np.array(teme_km) * 1e3))
    return np.array(positions)


def satkit_states(state, t_s):
    span = instant(SET_EPOCH), instant(SET_EPOCH, t_s[-1] + 1)
    flown = satkit.propagate(state.to_si(), *span, propsettings=settings(1e-12, enable_interp=True))
    return np.array([flown.interp(instant(SET_EPOCH, t)) for t in t_s])


def median_from_sgp4_km(state, satellite):
    t_s = np.linspace(0, 4 * period_s(satellite), 101)
    return np.median(distance(satkit_states(state, t_s)[:, :3], sgp4_positions_m(satellite, t_s))) / 1e3
