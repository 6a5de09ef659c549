"""Fly cases on a Dask cluster, which need share no disk with us."""

import queue
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

import distributed

from hefly_orekit.engine.data_files import data_digest, pack_data
from hefly_orekit.errors import HeflyError, InputError, RunError
from hefly_orekit.scenario.scenario import Scenario
from hefly_orekit.studies.cases import Case, Rows, failed_rows, fly_case

_CONNECT_TIMEOUT_S = 4
_PATIENCE_S = 60
_POLL_S = 1
_GO_ON = "Run the study again to go on where it stopped."

# Dask's functions have few annotations.
dask: Any = distributed


def fly_on_cluster(
    cases: Sequence[Case], address: str, orekit_data: Path | None
) -> Generator[tuple[str, Rows], None, None]:
    """Keys and rows, as the cases finish.

    Dask's calls wait for ever for a worker or a scheduler that has gone. So another thread makes them, and this one
    watches the cluster.
    """
    upload = _upload(orekit_data) if orekit_data else None
    try:
        client = dask.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at '{address}': {error}.") from None
    done: queue.Queue[Any] = queue.Queue()
    finished: queue.Queue[tuple[str, Rows] | BaseException] = queue.Queue()
    threading.Thread(target=_dispatch, args=(client, cases, upload, done, finished), daemon=True).start()
    try:
        for _ in cases:
            yield _next_finished(client, address, finished)
    finally:
        done.put(None)
        if upload and client.status == "running":
            with suppress(Exception):
                _ask(client, _CONNECT_TIMEOUT_S, "unregister_worker_plugin", name=upload.filename)
        with suppress(Exception):
            client.close(timeout=_CONNECT_TIMEOUT_S)


def _upload(orekit_data: Path) -> Any:
    """What gives every worker, present and future, the user's data as a zip file."""
    with TemporaryDirectory() as folder:
        archive = Path(folder, f"orekit-data-{uuid4().hex}.zip")
        pack_data(orekit_data, archive)
        return dask.UploadFile(str(archive), load=False)


def _dispatch(
    client: Any,
    cases: Sequence[Case],
    upload: Any,
    done: queue.Queue[Any],
    finished: queue.Queue[tuple[str, Rows] | BaseException],
) -> None:
    try:
        if upload:
            client.register_plugin(upload, name=upload.filename)
        data = {"archive": upload.filename} if upload else {"installed_data": data_digest(None)}
        flying = dict(zip(client.map(_fly_on_worker, cases, **data, pure=False), cases, strict=True))
        for future in list(flying):
            future.add_done_callback(done.put)
        while flying and (future := done.get()) is not None:
            case = flying.pop(future)
            finished.put((case.key, _rows(future, case)))
            future.release()  # or Dask would fly it again when the worker that holds its rows leaves
    except BaseException as error:
        finished.put(error)


def _rows(future: Any, case: Case) -> Rows:
    try:
        # Where the worker that held the rows has died since, Dask flies the case again.
        return list(future.result())
    except dask.KilledWorker:
        return failed_rows(Scenario.from_toml(case.scenario_toml), RunError("each worker that flew this case died."))


def _next_finished(
    client: Any, address: str, finished: queue.Queue[tuple[str, Rows] | BaseException]
) -> tuple[str, Rows]:
    deserted_at = None
    while True:
        with suppress(queue.Empty):
            outcome = finished.get(timeout=_POLL_S)
            break
        if _has_workers(client, address):
            deserted_at = None
        elif time.monotonic() - (deserted_at := deserted_at or time.monotonic()) > _PATIENCE_S:
            raise RunError(f"the scheduler at '{address}' has had no workers for a minute. {_GO_ON}")
    if not isinstance(outcome, BaseException):
        return outcome
    if isinstance(outcome, HeflyError):
        raise outcome
    _has_workers(client, address)
    if isinstance(outcome, CancelledError):
        raise RunError(f"the scheduler at '{address}' dropped the study's cases. {_GO_ON}")
    raise RunError(
        f"the cluster at '{address}' could not fly a case ({type(outcome).__name__}: {outcome}). Its scheduler and "
        "workers need the same versions of hefly-orekit and Dask as this machine."
    )


def _has_workers(client: Any, address: str) -> bool:
    """Raises RunError if the scheduler is lost."""
    with suppress(OSError, CancelledError, AttributeError):  # a client drops its `scheduler` when it loses it
        if client.status == "running":
            return bool(_ask(client, _PATIENCE_S, "ncores"))
    raise RunError(f"the scheduler at '{address}' was lost, or has not answered for a minute. {_GO_ON}")


def _ask(client: Any, timeout_s: float, question: str, **arguments: object) -> Any:
    return client.sync(getattr(client.scheduler, question), callback_timeout=timeout_s, **arguments)


def _fly_on_worker(case: Case, archive: str | None = None, installed_data: str | None = None) -> Rows:
    if installed_data and installed_data != data_digest(None):
        other = "Its worker has other Earth orientation data: install the same astropy-iers-data on every machine."
        case = replace(case, warnings=(*case.warnings, other))
    return fly_case(case, Path(dask.get_worker().local_directory, archive) if archive else None)
