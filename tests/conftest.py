import gc
import os

import matplotlib
import pytest
from hypothesis import settings

import hefly_orekit as hf
from hefly_orekit.engine.jvm import java
from tests.support import AWKWARD_NAMES, BRIEF_JVM, scenario

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Or every process that a test starts would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# pytest-xdist deals out whole files in order. These have only quick ones, so that the workers end together.
QUICK_FOLDERS = ("results", "report", "scenario", "formats", "design", "orbits")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.parent.name in QUICK_FOLDERS)


@pytest.fixture(autouse=True, scope="module")
def old_objects_frozen():
    """JPype answers Java's collections with full Python ones, which would walk all that pytest has gathered."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def brief_jvms(monkeypatch):
    """For the JVMs of worker processes that the product starts. This process's own is started first, as usual."""
    java("java.lang.String")
    for name, value in BRIEF_JVM.items():
        monkeypatch.setenv(name, value)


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
