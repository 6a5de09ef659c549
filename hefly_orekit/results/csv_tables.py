"""Tables as CSV files, in which numbers keep every digit and text stays text."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

from hefly_orekit.orbits.constants import Array

# A spreadsheet runs a cell that begins with a sign, unless an apostrophe comes first.
_NEEDS_APOSTROPHE = re.compile(r"'|\s*[=+\-@＝＋－＠]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
# From 3.1, pandas reads every digit without being asked.
_EXACT_FLOATS: dict[str, Any] = (
    {} if np.lib.NumpyVersion(pd.__version__) >= "3.1.0" else {"float_precision": "round_trip"}
)
_ROWS_AT_ONCE = 20_000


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
