"""How often the law looks at its estimate, and how often it gets a fix, where the scenario does not say."""

from dataclasses import replace
from typing import TYPE_CHECKING

from hefly_orekit.control.noise import ErrorSizes

if TYPE_CHECKING:
    from hefly_orekit.scenario.scenario import Scenario

# On a sight line a burn's error matters within the hour.
_SIGHT_LINE_REPLANS = 72


def replans_per_orbit(scenario: "Scenario") -> int:
    """1 under a law that has no such key."""
    if "replans_per_orbit" not in scenario.control.heeded_keys:
        return 1
    shapes = [own.shape for deputy in scenario.deputies for own in (deputy, *deputy.changes)]
    return scenario.control.replans_per_orbit or (_SIGHT_LINE_REPLANS if "sight-line" in shapes else 1)


def fixes_per_orbit(scenario: "Scenario") -> int:
    """Where the key is not given, there are enough for each control epoch to have a new fix."""
    errors = scenario.errors
    if "fixes_per_orbit" in errors.model_fields_set or not errors.any:
        return errors.fixes_per_orbit
    return max(errors.fixes_per_orbit, replans_per_orbit(scenario))


def error_sizes(scenario: "Scenario") -> ErrorSizes | None:
    """As they are flown. None if every error is zero."""
    sizes = scenario.errors.sizes()
    return sizes and replace(sizes, fixes_per_orbit=fixes_per_orbit(scenario))
