"""A folder of CCSDS OEM files from a result."""

import re
from pathlib import Path

from hefly_orekit.engine.threads import in_threads
from hefly_orekit.errors import InputError, warn
from hefly_orekit.formats.oem_writer import has_only_own_lines, oem_lines, plain_name, written_for
from hefly_orekit.results.reflight import Reflight
from hefly_orekit.results.result import Result
from hefly_orekit.results.storage import check_destination, whole_folder

_RESERVED_ON_WINDOWS = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


def export_oem(result: Result, folder: str | Path, *, force: bool = False) -> list[Path]:
    """Write a CCSDS OEM for each satellite: KVN, in GCRF and UTC, with a new segment at each burn.

    The result is flown again, for states dense enough to interpolate to 1 m.

    Args:
        result: From `simulate` or `load_result`.
        folder: Where `NAME.oem` goes. It is made, with its parents.
        force: Replace files of those names, and remove those that an earlier export wrote for other satellites.

    Returns:
        The files' paths, the chief's first.

    Raises:
        InputError: A file exists without `force`, or the folder is not yours to write in.
        RunError: The result cannot be flown again, as after `extra_forces`, or writing fails.

    Example:
        >>> import hefly_orekit as hf
        >>> result = hf.simulate(hf.Scenario.example("table1-wheel").with_changes({"duration_days": 1}))
        >>> hf.export_oem(result, "ephemerides")[0].name
        'chief.oem'
    """
    folder, scenario = Path(folder), result.scenario
    fleet = [satellite.spacecraft() for satellite in (scenario.chief, *scenario.members())]
    files = _file_names([spacecraft.name for spacecraft in fleet])
    check_destination(folder, True, lambda _: True, "a folder")
    if not force and (existing := [name for name in files if (folder / name).exists()]):
        raise InputError(f"'{folder / existing[0]}' exists. Name another folder, or replace it with --force.")
    reflight = Reflight(result)
    earlier = _earlier_exports(folder, files)
    stale = [path.name for path, name in earlier.items() if force and _is_as_exported(path, name)]

    with whole_folder(folder, stale) as draft:

        def write(index: int) -> None:
            flown = reflight.fly(fleet[index])
            with (draft / files[index]).open("w", encoding="ascii", newline="\n") as file:
                file.writelines(oem_lines(fleet[index].name, flown.states, flown.edges_s, reflight.epoch))

        in_threads(write, range(len(fleet)))
    if kept := [f"'{path.name}'" for path in earlier if path.name not in stale]:
        why = "What was renamed, linked or edited is yours, and stays." if force else "--force would remove that."
        warn(f"'{folder}' also holds {', '.join(kept)}, from an earlier export. {why}")
    return [folder / name for name in files]


def _earlier_exports(folder: Path, files: list[str]) -> dict[Path, str]:
    """Those that `files` do not replace, each with its satellite's name."""
    others = (path for path in sorted(folder.glob("*.oem")) if path.name not in files and path.is_file())
    return {path: name for path in others if (name := written_for(path))}


def _is_as_exported(path: Path, name: str) -> bool:
    stem = _stem(name)
    is_so_named = re.fullmatch(rf"{re.escape(stem)}|{re.escape(stem[:50])}#\d+", path.stem)
    return bool(is_so_named) and not path.is_symlink() and has_only_own_lines(path)


def _stem(name: str) -> str:
    stem = "".join(letter if letter.isalnum() else plain_name(f"_{letter}_")[1:-1] for letter in name)
    return f"%{ord(stem[0]):02X}{stem[1:]}" if stem[0] in ". " or _RESERVED_ON_WINDOWS.match(stem) else stem


def _file_names(names: list[str]) -> list[str]:
    files: list[str] = []
    for index, stem in enumerate(map(_stem, names)):
        # Some file systems ignore case, and all limit the length.
        if len(stem.encode()) > 200 or f"{stem}.oem".casefold() in map(str.casefold, files):
            stem = f"{stem[:50]}#{index}"
        files.append(f"{stem}.oem")
    return files
