"""The burns as an operator reads them: each from its start."""

import numpy as np
import pandas as pd

from hefly_orekit.report.readings import burn_sizes_m_s, kind_words
from hefly_orekit.results.result import Result


def listed_burns(result: Result, most: int) -> pd.DataFrame:
    """The first to start, with `start_utc`, `size_m_s`, and each kind in words."""
    burns = result.burns.assign(start_s=result.burns["t_s"] - result.burns["duration_s"] / 2)
    burns = burns.sort_values("start_s", kind="stable").head(most)
    samples = result.states.drop_duplicates("t_s")
    sample_s, labels = samples["t_s"].to_numpy(), samples["time_utc"].to_numpy()
    earlier = np.maximum(sample_s.searchsorted(burns["start_s"].to_numpy(), side="right") - 1, 0)
    starts = [
        _start_utc(middle, duration_s / 2, labels[k], start_s - sample_s[k]) if duration_s else middle
        for middle, duration_s, start_s, k in zip(
            burns["time_utc"], burns["duration_s"], burns["start_s"], earlier, strict=True
        )
    ]
    return burns.assign(
        start_utc=[start[:23].replace("T", " ") for start in starts],
        size_m_s=burn_sizes_m_s(burns),
        kind=burns["kind"].map(kind_words),
    )


def _start_utc(middle: str, before_s: float, sample: str, after_s: float) -> str:
    """A leap second ends a day, so count from whichever label is of the start's own day: the middle or a sample."""
    start = _shifted(middle, -before_s)
    return start if start[:10] == middle[:10] else _shifted(sample, after_s)


def _shifted(label: str, by_s: float) -> str:
    milliseconds = round(1e3 * (float(label[17:].removesuffix("Z")) + by_s))
    return str(np.datetime64(label[:16]) + np.timedelta64(milliseconds, "ms"))
