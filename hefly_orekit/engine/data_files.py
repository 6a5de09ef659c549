"""The files of the physical data, as Orekit meets them."""

import hashlib
import shutil
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import astropy_iers_data

from hefly_orekit.errors import InputError


def data_files(source: Path) -> list[Path]:
    """The zip itself, or all that is in the folder and its links, in Orekit's order. A broken link is listed too."""
    if source.is_dir():
        return list(_walk(source, ()))
    if source.is_file() and source.suffix.lower() == ".zip":
        return [source]
    raise InputError(f"orekit_data = '{source}' is neither a folder nor a zip file.")


def _walk(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    if folder.resolve() in above or (above and folder.name == ".git"):
        return
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"orekit_data: '{folder}' cannot be read: {error.strerror}.") from None
    for path in paths:
        yield from _walk(path, (*above, folder.resolve())) if path.is_dir() else [path]


def pack_data(source: Path, archive: Path) -> None:
    """Write a zip from which Orekit reads what it would from `source`."""
    files = data_files(source)
    try:
        if source.is_file():
            shutil.copyfile(source, archive)
            return
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
            for path in filter(Path.is_file, files):
                packed.write(path, path.relative_to(source))
    except OSError as error:
        raise InputError(f"orekit_data = '{source}' cannot be packed for the workers: {error}.") from None


def data_digest(source: Path | None) -> str:
    """Changes when the user's data does, or without any, when the installed Earth orientation does."""
    installed = [Path(astropy_iers_data.IERS_A_FILE), Path(astropy_iers_data.IERS_LEAP_SECOND_FILE)]
    files = data_files(source) if source else installed
    return hashlib.sha256("".join(map(file_digest, files)).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """Of its bytes; empty for a file that cannot be read."""
    try:
        status = path.stat()
        return _digest(path, status.st_size, status.st_ctime_ns, status.st_mtime_ns) if path.is_file() else ""
    except OSError:
        return ""


@cache
def _digest(path: Path, *_stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
