import pytest

import hefly_orekit as hf


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """The orbit of a file with this content, as the file itself gives it."""
    path = tmp_path_factory.mktemp("orbits") / "orbit.dat"  # the name says nothing of the kind

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return hf.read_orbit(path, fit_orbits=0, **options)

    return read
