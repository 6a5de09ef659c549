"""A study's finished cases: in memory, and with a folder also on disk, so that it can go on after it is killed."""

import json
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from hefly_orekit.errors import InputError, RunError, warn
from hefly_orekit.orbits.progress import Progress
from hefly_orekit.report.style import new_figure
from hefly_orekit.results.storage import check_destination, whole_folder, write_table
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.studies.cases import Rows
from hefly_orekit.studies.identity import differences
from hefly_orekit.studies.workers import Finished

FORMAT = 1
_MANIFEST = "study.json"


class Ledger:
    def __init__(self, folder: str | Path | None, definition: dict[str, Any]) -> None:
        """`definition` is all that the cases share. A folder that was made for another one is refused."""
        self._folder = None if folder is None else Path(folder)
        self._manifest = {"format": FORMAT, **definition}
        self._rows: dict[str, Rows] = {}
        if self._folder:
            check_destination(self._folder, True, lambda path: (path / _MANIFEST).is_file(), "a study")
            if (self._folder / _MANIFEST).exists():
                self._check_manifest(self._folder)

    def _check_manifest(self, folder: Path) -> None:
        stored = _read_json(folder / _MANIFEST)
        if not isinstance(stored, dict):
            raise InputError(f"'{folder / _MANIFEST}' cannot be read. Name another folder.")
        for key, value in self._manifest.items():
            if key == "scenario" and isinstance(stored.get(key), str):
                is_same = not differences(Scenario.from_toml(stored[key]), Scenario.from_toml(value))
            else:
                is_same = stored.get(key) == value
            if not is_same:
                change = "has changed" if key == "scenario" else f"was {stored.get(key)} and is now {value}"
                raise InputError(
                    f"'{folder}' holds a study whose {key} {change}, and the results of the two cannot be mixed. "
                    "Name another folder."
                )

    def has(self, key: str) -> bool:
        """Whether the case is done. One that failed is tried again."""
        rows = _read_json(self._folder / "cases" / f"{key}.json") if self._folder else None
        if rows and "error" not in rows[0]:
            self._rows[key] = rows
        return key in self._rows

    def record(self, key: str, rows: Rows) -> None:
        self._rows[key] = rows
        if self._folder:
            if not (self._folder / _MANIFEST).exists():
                with whole_folder(self._folder) as draft:
                    (draft / _MANIFEST).write_text(json.dumps(self._manifest, indent=1), encoding="utf-8")
            with whole_folder(self._folder / "cases") as draft:
                (draft / f"{key}.json").write_text(json.dumps(rows), encoding="utf-8")

    def collect(self, finished: Finished, total: int, progress: Progress | None) -> None:
        with closing(finished):
            for key, rows in finished:
                self.record(key, rows)
                if progress:
                    progress(len(self._rows) / total)

    def publish(
        self,
        labels: Mapping[str, dict[str, Any]],
        file: str,
        plots: Mapping[str, Callable[[pd.DataFrame, Axes], object]],
    ) -> pd.DataFrame:
        """The table of these cases, each row led by its case's labels. A folder gets it too, with the plots."""
        table = pd.DataFrame([label | row for key, label in labels.items() for row in self._rows[key]])
        last = ["warnings", "error"]
        table = table.reindex(
            columns=[*dict.fromkeys([*table.columns.drop(last, errors="ignore"), "total_m_s"]), *last]
        )
        errors = [self._rows[key][0]["error"] for key in labels if "error" in self._rows[key][0]]
        if self._folder:
            with whole_folder(self._folder, stale=plots) as draft:
                write_table(table, draft / file)
                for name, plot in plots.items() if len(errors) < len(labels) else ():
                    figure = new_figure(8, 4.5)
                    plot(table, figure.subplots())
                    figure.savefig(draft / name, dpi=130)
        if len(errors) == len(labels):
            raise RunError(f"every case failed. The first: {errors[0]}")
        if errors:
            warn(f"{len(errors)} of {len(labels)} cases failed, and have no figures. The first: {errors[0]}")
        if warned := [self._rows[key][0]["warnings"] for key in labels if self._rows[key][0].get("warnings")]:
            first = warned[0].split(" | ")[0]
            warn(f"{len(warned)} of {len(labels)} cases have warnings, in the table. The first: {first}")
        return table


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
