"""Fly cases on a Dask cluster, which need share no disk with us."""

import queue
import shutil
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

import distributed

from hefly_orekit.errors import InputError, RunError
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.studies.cases import Case, Rows, failed_rows, fly_case

_CONNECT_TIMEOUT_S = 4
_WORKER_TIMEOUT_S = 60

# Dask's functions have few annotations.
dask: Any = distributed


def fly_on_cluster(
    cases: Sequence[Case], address: str, orekit_data: Path | None
) -> Generator[tuple[str, Rows], None, None]:
    try:
        client = dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at '{address}': {error}.") from None
    with client, _uploaded(client, orekit_data) as archive:
        futures = client.map(_fly_on_worker, cases, archive=archive, pure=False)
        flying = dict(zip(futures, cases, strict=True))
        done: queue.Queue[Any] = queue.Queue()
        for future in futures:
            future.add_done_callback(done.put)
        staffed_at = time.monotonic()
        while flying:
            try:
                future = done.get(timeout=1)
            except queue.Empty:
                if _has_workers(client, address):
                    staffed_at = time.monotonic()
                elif time.monotonic() - staffed_at > _WORKER_TIMEOUT_S:
                    raise RunError(f"the scheduler at '{address}' has had no workers for a minute.") from None
                continue
            case = flying.pop(future)
            yield case.key, _rows(future, case, address)


def _has_workers(client: Any, address: str) -> bool:
    try:
        if client.status == "running":
            return bool(client.nthreads())
    except OSError:
        pass
    raise _lost(address)


def _rows(future: Any, case: Case, address: str) -> Rows:
    try:
        # Where the worker that held the rows has died since, Dask flies the case again.
        return list(future.result())
    except dask.KilledWorker:
        return failed_rows(Scenario.from_toml(case.scenario_toml), RunError("each worker that flew this case died."))
    except (CancelledError, OSError):
        raise _lost(address) from None


def _lost(address: str) -> RunError:
    return RunError(f"the scheduler at '{address}' was lost. Run the study again to go on where it stopped.")


@contextmanager
def _uploaded(client: Any, orekit_data: Path | None) -> Iterator[str | None]:
    """Send the user's data to every worker, present and future, as a zip file; its name there."""
    if orekit_data is None:
        yield None
        return
    name = f"orekit-data-{uuid4().hex}"
    with TemporaryDirectory() as folder:
        if orekit_data.is_dir():
            shutil.make_archive(str(Path(folder, name)), "zip", orekit_data)
        else:
            shutil.copyfile(orekit_data, Path(folder, f"{name}.zip"))
        client.register_plugin(dask.UploadFile(str(Path(folder, f"{name}.zip")), load=False), name=name)
    try:
        yield f"{name}.zip"
    finally:
        if client.status == "running":
            client.unregister_worker_plugin(name)


def _fly_on_worker(case: Case, archive: str | None) -> Rows:
    return fly_case(case, Path(dask.get_worker().local_directory, archive) if archive else None)
