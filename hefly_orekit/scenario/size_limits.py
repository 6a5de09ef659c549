"""Refuse a run that is too large, before anything flies."""

from hefly_orekit.design.formation import Formation
from hefly_orekit.errors import InputError
from hefly_orekit.orbits.constants import DAY_S
from hefly_orekit.scenario.scenario import Scenario

MAX_SATELLITE_ORBITS = 150_000
MAX_SAMPLES = 12_000_000


def check_size(scenario: Scenario, formation: Formation) -> None:
    satellites = 1 + len(formation.deputies)
    orbits = satellites * scenario.duration_days * DAY_S / formation.elements.period_s
    asked = f"duration_days = {scenario.duration_days:g} with {satellites} satellites"
    if orbits > MAX_SATELLITE_ORBITS:
        raise InputError(f"{asked} makes {orbits:.0f} orbits in all, and the limit is {MAX_SATELLITE_ORBITS}.")
    per_orbit = scenario.output.samples_per_orbit
    if orbits * per_orbit > MAX_SAMPLES:
        raise InputError(
            f"{asked} and samples_per_orbit = {per_orbit} makes {orbits * per_orbit:.0f} samples, and the limit is "
            f"{MAX_SAMPLES}."
        )
