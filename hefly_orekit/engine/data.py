"""The physical data, in an Orekit context of our own: the user's default context is never read or changed."""

import threading
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path

import astropy_iers_data

from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import JavaObject, implement, java, orekit
from hefly_orekit.engine.packaged import DATA_FOLDER
from hefly_orekit.errors import InputError, warn

_loading = threading.Lock()


class PhysicalData:
    """Time scales, frames, gravity and the Sun and Moon, from the package or from the user's folder or zip."""

    def __init__(self, source: Path | None) -> None:
        self.source = source
        self.context = orekit("data.LazyLoadedDataContext")()
        self.context.getDataProvidersManager().addProvider(_provider(source))
        if source is None:
            offsets = _leap_seconds()
            loader = implement("time.UTCTAIOffsetsLoader", loadOffsets=lambda: offsets)
            self.context.getTimeScales().addUTCTAIOffsetsLoader(loader)
        self.conventions = orekit("utils.IERSConventions").IERS_2010
        self.gcrf = self.context.getFrames().getGCRF()
        with java_errors(InputError, f"{self} has no usable leap seconds"):
            self.utc = self.context.getTimeScales().getUTC()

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
    def space_weather(self) -> JavaObject | None:
        """CelesTrak's space-weather table, if the user's data holds one."""
        table = orekit("models.earth.atmosphere.data.CssiSpaceWeatherData")
        manager = self.context.getDataProvidersManager()
        probe = implement("data.DataLoader", stillAcceptsData=lambda: True, loadData=lambda *_: None)
        if self.source is None or not manager.feed(table.DEFAULT_SUPPORTED_NAMES, probe):
            return None
        with java_errors(InputError, f"{self} has an unreadable space-weather table"):
            return table(table.DEFAULT_SUPPORTED_NAMES, manager, self.utc)

    def has_earth_orientation(self, date: JavaObject) -> bool:
        history = self.itrf.getTransformProvider().getEOPHistory()  # asking the context would read the files again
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
    with _loading:
        return _load(source)


_load = cache(PhysicalData)


def _provider(source: Path | None) -> JavaObject:
    file = java("java.io.File")
    if source is None:
        paths = [*sorted((DATA_FOLDER / "orekit").iterdir()), astropy_iers_data.IERS_A_FILE]
        return orekit("data.FilesListCrawler")(*(file(str(path)) for path in paths))
    if source.is_dir():
        return orekit("data.DirectoryCrawler")(file(str(source)))
    if source.is_file() and source.suffix.lower() == ".zip":
        return orekit("data.ZipJarCrawler")(file(str(source)))
    raise InputError(f"orekit_data = '{source}' is neither a folder nor a zip file.")


def _leap_seconds() -> JavaObject:
    offsets = java("java.util.ArrayList")()
    for line in Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text(encoding="ascii").splitlines():
        if line.strip() and not line.startswith("#"):
            day, month, year, tai_minus_utc_s = map(int, line.split()[1:])
            offsets.add(orekit("time.OffsetModel")(orekit("time.DateComponents")(year, month, day), tai_minus_utc_s))
    return offsets
