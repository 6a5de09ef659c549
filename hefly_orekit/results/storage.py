"""Writing to the user's disk: folders that appear whole, and tables in which text stays text."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

from hefly_orekit.errors import InputError, RunError
from hefly_orekit.orbits.constants import Array
from hefly_orekit.results.drafts import DRAFT_PREFIX, LOCK_FILE, clear_dead_drafts, new_draft

# A spreadsheet runs a cell that begins with a sign, unless an apostrophe comes first.
_NEEDS_APOSTROPHE = re.compile(r"'|\s*[=+\-@＝＋－＠]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
# From 3.1, pandas reads every digit without being asked.
_EXACT_FLOATS: dict[str, Any] = (
    {} if np.lib.NumpyVersion(pd.__version__) >= "3.1.0" else {"float_precision": "round_trip"}
)
_ROWS_AT_ONCE = 20_000


def check_destination(folder: Path, force: bool, is_ours: Callable[[Path], bool], kind: str) -> None:
    """Refuse before the work is done, not after."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"'{folder}' is a file. Name a folder.")
    if folder.exists() and any(not path.name.startswith(DRAFT_PREFIX) for path in folder.iterdir()):
        if not is_ours(folder):
            raise InputError(f"'{folder}' exists and is not {kind}, so even --force leaves it alone. Name another.")
        if not force:
            raise InputError(f"'{folder}' already holds {kind}. Name another folder, or replace it with --force.")
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"'{folder}' cannot be written: '{nearest}' is not a folder that you may write in.")


@contextmanager
def whole_folder(folder: Path, stale: Collection[str] = ()) -> Iterator[Path]:
    """Write into a hidden draft, which becomes `folder` only if all goes well.

    In a folder that exists, the draft's files replace their namesakes, `stale` files go, and any others stay.
    Drafts that killed runs left in it or beside it are cleared.
    """
    clear_dead_drafts(folder, folder.absolute().parent)
    with writing_to(folder), new_draft(folder if folder.is_dir() else folder.parent) as draft:
        yield draft
        (draft / LOCK_FILE).unlink(missing_ok=True)
        if not folder.is_dir():
            draft.rename(folder)
            return
        obsolete = [folder / name for name in stale if not (draft / name).exists()]
        try:
            _move_in(draft, folder, obsolete)
        except KeyboardInterrupt:  # finish, rather than leave old and new files mixed
            _move_in(draft, folder, obsolete)
            raise


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn the system's errors into one that names the folder."""
    try:
        yield
    except OSError as error:
        raise RunError(f"'{folder}' could not be written: {error.strerror or error}.") from None


def _move_in(draft: Path, folder: Path, obsolete: list[Path]) -> None:
    for path in obsolete:
        path.unlink(missing_ok=True)
    for path in sorted(draft.iterdir()):
        path.replace(folder / path.name)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Numbers in full, and no text that a spreadsheet would run."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_quoted(str(name)) for name in table.columns) + "\n")
        # Joined here, as pandas takes five times as long to look for commas in the numbers.
        for start in range(0, len(table), _ROWS_AT_ONCE):
            columns = [_cells(values) for _, values in table.iloc[start : start + _ROWS_AT_ONCE].items()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _cells(values: "pd.Series[Any]") -> list[str]:
    if values.dtype == float:
        return _spelt(values.to_numpy())
    cells = values.tolist()
    texts = {cell for cell in cells if isinstance(cell, str)}
    spelt = {text: _quoted(f"'{text}" if _NEEDS_APOSTROPHE.match(text) else text) for text in texts}
    return [
        "" if is_missing else spelt[cell] if isinstance(cell, str) else _quoted(str(cell))
        for cell, is_missing in zip(cells, values.isna().tolist(), strict=True)
    ]


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _spelt(values: Array) -> list[str]:
    """As `repr` has them, and NaN as nothing. The JSON writer finds the same shortest digits ten times as fast."""
    texts = to_json(values.tolist()).decode()[1:-1].split(",")
    is_plain = (values == 0) | ((abs(values) >= 1e-4) & (abs(values) < 1e15))  # it spells exponents otherwise
    for row in np.flatnonzero(~is_plain).tolist():
        texts[row] = "" if np.isnan(values[row]) else repr(float(values[row]))
    return texts


def read_table(path: Path, text_columns: Collection[str]) -> pd.DataFrame:
    """The inverse of `write_table`, for a table whose other columns are numbers. "NA" and "007" stay names."""
    columns = pd.read_csv(path, nrows=0).columns
    kinds = {column: str if column in text_columns else float for column in columns}
    table: pd.DataFrame = pd.read_csv(path, dtype=kinds, na_filter=False, **_EXACT_FLOATS)
    for column in columns.intersection(list(text_columns)):
        table[column] = table[column].str.removeprefix("'")
    return table
