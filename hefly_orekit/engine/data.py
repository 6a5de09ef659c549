"""The physical data, in an Orekit context of our own: the user's default context is never read or changed."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path

import astropy_iers_data

from hefly_orekit.engine.data_files import data_files
from hefly_orekit.engine.earth_orientation import SteadyOrientation, row_filter
from hefly_orekit.engine.forks import refuse_inherited_jvm
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, implement, java, orekit, stream_to_bytes
from hefly_orekit.engine.packaged import DATA_FOLDER
from hefly_orekit.engine.space_weather import FILE_NAMES, SpaceWeather
from hefly_orekit.errors import InputError, concerning, warn

_loading = threading.Lock()
_supposed: ContextVar[SteadyOrientation | None] = ContextVar("supposed_orientation", default=None)


class PhysicalData:
    """Time scales, frames, gravity and the Sun and Moon, from the package or from the user's folder or zip."""

    def __init__(self, source: Path | None, orientation: SteadyOrientation | None = None) -> None:
        self.source = source
        self.broken_links = [path for path in data_files(source) if not path.exists()] if source else []
        self.context = orekit("data.LazyLoadedDataContext")()
        self.context.getDataProvidersManager().addProvider(_provider(source))
        self.context.getDataProvidersManager().getFiltersManager().addFilter(row_filter())
        if source is None:
            offsets = _leap_seconds()
            loader = implement("time.UTCTAIOffsetsLoader", loadOffsets=lambda: offsets)
            self.context.getTimeScales().addUTCTAIOffsetsLoader(loader)
        self.conventions = orekit("utils.IERSConventions").IERS_2010
        self.gcrf = self.context.getFrames().getGCRF()
        with java_errors(InputError, f"{self} has no usable leap seconds"):
            self.utc = self.context.getTimeScales().getUTC()
        if orientation:
            orientation.install(self.context.getFrames(), self.utc)

    def __reduce__(self) -> tuple[object, ...]:
        return physical_data, (self.source,)

    def __str__(self) -> str:
        return f"orekit_data = '{self.source}'" if self.source else "the packaged data"

    @cached_property
    def itrf(self) -> JavaObject:
        with java_errors(InputError, f"{self} has no usable Earth orientation"):
            return self.context.getFrames().getITRF(self.conventions, True)

    @cached_property
    def earth_frame(self) -> JavaObject:
        """ITRF, tabulated for speed."""
        return java("hefly.Sky$Earth")(self.itrf)

    def ellipsoid(self) -> JavaObject:
        """WGS 84. A new one each time, for a force model's own thread."""
        constants = orekit("utils.Constants")
        return orekit("bodies.OneAxisEllipsoid")(
            constants.WGS84_EARTH_EQUATORIAL_RADIUS, constants.WGS84_EARTH_FLATTENING, self.earth_frame
        )

    @cached_property
    def bodies(self) -> dict[str, tuple[JavaObject, float]]:
        """The Sun's and the Moon's tabulated positions, and their GM."""
        with java_errors(InputError, f"{self} has no usable Sun and Moon ephemeris"):
            exact = {name: self.context.getCelestialBodies().getBody(name) for name in ("Sun", "Moon")}
        return {name: (java("hefly.Sky").body(body), float(body.getGM())) for name, body in exact.items()}

    def gravity_field(self, degree: int, order: int) -> JavaObject:
        with java_errors(InputError, f"{self} has no gravity field of degree {degree} and order {order}"):
            return self.context.getGravityFields().getNormalizedProvider(degree, order)

    @cached_property
    def space_weather(self) -> SpaceWeather | None:
        """From CelesTrak's tables, if the user's data holds any."""
        files: dict[str, bytes] = {}

        def load(stream: JavaObject, name: JavaObject) -> None:
            files[str(name)] = stream_to_bytes(stream)

        loader = implement("data.DataLoader", stillAcceptsData=lambda: True, loadData=load)
        unreadable = f"{self} has an unreadable space-weather table"
        with java_errors(InputError, unreadable), concerning(unreadable):
            self.context.getDataProvidersManager().feed(FILE_NAMES, loader)
            return SpaceWeather(files, self.utc) if files else None

    def has_earth_orientation(self, date: JavaObject) -> bool:
        history = self.itrf.getTransformProvider().getEOPHistory()  # asking the context would build it again
        return not history.getEntries().isEmpty() and bool(date.isBetween(history.getStartDate(), history.getEndDate()))

    def warn_if_unoriented(self, date: JavaObject) -> None:
        """For a state that is converted from an Earth-fixed frame."""
        if not self.has_earth_orientation(date):
            warn(
                "its ITRF state lies beyond the Earth orientation data, so it is converted without them and may be "
                "off by kilometres."
            )

    def versions(self) -> dict[str, str]:
        if self.source:
            return {"orekit_data": str(self.source)}
        return {"gravity": "EGM2008", "ephemeris": "DE440", "astropy-iers-data": version("astropy-iers-data")}


def physical_data(source: Path | None = None) -> PhysicalData:
    """Loaded once in a process, and shared by its threads."""
    refuse_inherited_jvm()
    with _loading:
        return _load(source, _supposed.get())


@contextmanager
def supposing(orientation: SteadyOrientation) -> Iterator[None]:
    """Inside, `physical_data` has this Earth orientation in place of the real one."""
    token = _supposed.set(orientation)
    try:
        yield
    finally:
        _supposed.reset(token)


_load = cache(PhysicalData)


def _provider(source: Path | None) -> JavaObject:
    if source is None:
        paths = [*sorted((DATA_FOLDER / "orekit").iterdir()), Path(astropy_iers_data.IERS_A_FILE)]
        return orekit("data.FilesListCrawler")(*map(_java_file, paths))
    for path in filter(Path.exists, data_files(source)):
        if re.search(r"(?i)\.(txt|csv|zip|gz)$", path.name):  # Java would pass over space weather in silence
            _java_file(path)
    return orekit("data.DirectoryCrawler" if source.is_dir() else "data.ZipJarCrawler")(_java_file(source))


def _java_file(path: Path) -> JavaObject:
    file = java("java.io.File")(str(path).encode(errors="replace").decode())
    if not file.exists():
        raise InputError(
            f"Java cannot spell the path '{path}' in the locale that it was started under. Set a UTF-8 locale, as with "
            "LC_ALL=C.UTF-8, or use a path of ASCII letters."
        )
    return file


def _leap_seconds() -> JavaObject:
    offsets = java("java.util.ArrayList")()
    for line in Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text(encoding="ascii").splitlines():
        if line.strip() and not line.startswith("#"):
            day, month, year, tai_minus_utc_s = map(int, line.split()[1:])
            offsets.add(orekit("time.OffsetModel")(orekit("time.DateComponents")(year, month, day), tai_minus_utc_s))
    return offsets
