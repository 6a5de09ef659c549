"""`write_table` against pandas's own writer."""

import numpy as np
import pandas as pd
import pytest

from hefly_orekit.results.csv_tables import write_table


@pytest.mark.parametrize("rows", [0, 1, 20_001])
def test_a_table_is_byte_for_byte_what_pandas_writes(rows, tmp_path):
    random = np.random.default_rng(0)
    edges = [0.0, -0.0, np.nan, np.inf, -np.inf, 1e-4, 9.9e-5, 1e15, 1e16, 5e-324, 0.1, 3.0, 999999999999999.9]
    table = pd.DataFrame(
        {
            "name": np.resize(["one", 'a "b", c', "two\nlines", "", "é"], rows),
            "any": random.integers(0, 2**64, rows, dtype=np.uint64).view(float),
            "usual": random.standard_normal(rows) * 10.0 ** random.integers(-6, 17, rows),
            "edge": np.resize(edges, rows),
            "count": np.arange(rows),
            "binds": np.arange(rows) % 2 == 0,
            "maybe": np.resize(np.array([None, 1.5, "x"], dtype=object), rows),
        }
    )
    write_table(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == table.to_csv(index=False, lineterminator="\n").encode()
