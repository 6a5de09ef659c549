"""Design, keep and validate satellite formations in highly elliptical orbits.

Names load on first use, so that importing the package is quick and starts no JVM. `help()` on any of them says how to
use it: start with `Scenario` and `simulate`.
"""

import lazy_loader as _lazy_loader

_load, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("hefly-orekit")
    return _load(name)
