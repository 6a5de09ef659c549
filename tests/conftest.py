import matplotlib
import pytest
from hypothesis import settings

import hefly_orekit as hf
from tests.support import AWKWARD_NAMES, scenario

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def kept():
    """Ten days of Table 1's in-plane wheel under the modified law."""
    return hf.simulate(scenario(days=10, law="modified"))


@pytest.fixture(scope="session")
def awkward():
    """Twelve deputies, with names that one program or another would read as more than text."""
    wheel = {"shape": "wheel", "radius_km": 10, "invariance": "in-plane"}
    deputies = [{"name": name, "phase_deg": 30 * k, **wheel} for k, name in enumerate(AWKWARD_NAMES)]
    return hf.simulate(scenario(days=1.2, law="modified", name="</title><script>alert(1)</script>", deputies=deputies))
