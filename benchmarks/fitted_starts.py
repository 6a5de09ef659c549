"""How far a start from an element set strays from SGP4, in satkit: ``python -m benchmarks.fitted_starts``."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import hefly_orekit as hf
from tests.sgp4_oracle import median_from_sgp4_km, write_tle

# a_km, e, i_deg
ORBITS = {
    "Low": (6778, 0.0005, 51.6),
    "Geostationary": (42164, 0.0001, 0.01),
    "Transfer": (24400, 0.725, 7),
    "Molniya": (26556, 0.72, 63.4),
    "Like Proba-3": (36943, 0.811, 59),
    "e = 0.85": (48000, 0.85, 28),
    "Like XMM-Newton": (66900, 0.8, 67),
    "e = 0.91": (83000, 0.91, 28),
    "Like MMS in 2026": (97600, 0.835, 72),
}
ANOMALIES_DEG = (0, 1, 3, 10, 30, 90, 180, 270, 330, 350, 357, 359)


def main() -> None:
    warnings.simplefilter("ignore", hf.FormationWarning)
    random = np.random.default_rng(0)
    print("| Orbit | e | Period, h | SGP4's own state | Fitted |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "set.tle"
        for name, (a_km, e, i_deg) in ORBITS.items():
            medians_km = []
            for anomaly_deg in ANOMALIES_DEG:
                satellite = write_tle(path, a_km, e, i_deg, *random.uniform(0, 360, 2), anomaly_deg)
                starts = (hf.read_orbit(path, fit_orbits=orbits).state for orbits in (0, 3))
                medians_km.append([median_from_sgp4_km(start, satellite) for start in starts])
            own, fitted = (f"{np.median(km):.1f}, {km.max():.1f}" for km in np.transpose(medians_km))
            print(f"| {name} | {e:g} | {2 * np.pi / satellite.no_kozai / 60:.1f} | {own} | {fitted} |")


if __name__ == "__main__":
    main()
