"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import distributed
import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit.studies import cluster as cluster_module
from tests.support import BRIEF_JVM, TLE_FILE, scenario, wait_until
from tests.user_data import finals_text, weather_text, write_orekit_data

pytestmark = pytest.mark.processes


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The tests kill its processes one by one, so their order matters."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    environment = os.environ | BRIEF_JVM | {"DASK_TEMPORARY_DIRECTORY": str(folder)}

    def start(*arguments):
        options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *options]
        processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "address.json")
        wait_until(lambda: (folder / "address.json").exists() and (folder / "address.json").read_text().endswith("}"))
        address = json.loads((folder / "address.json").read_text())["address"]
        for threads in ("1", "2"):
            start("worker", address, "--nthreads", threads, "--no-nanny")
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_numbers_equal_the_local_ones_when_a_worker_is_killed(cluster):
    address, (_, *workers) = cluster
    noisy, killed_at = hf.Scenario.example("noisy").with_changes({"duration_days": 4}), []

    def kill_one(fraction):
        if fraction > 0.3 and not killed_at:
            workers[1].kill()
            killed_at.append(fraction)

    remote = hf.montecarlo(noisy, 18, seed=7, scheduler=address, progress=kill_one)
    assert killed_at[0] < 0.5 and workers[1].wait(10) != 0
    pd.testing.assert_frame_equal(remote, hf.montecarlo(noisy, 18, seed=7, workers=1), check_exact=True)


def test_workers_need_none_of_the_users_files(cluster, tmp_path):
    """Once the first case is back, the files are gone."""
    data, orbit = write_orekit_data(tmp_path / "data"), tmp_path / "chief.tle"
    orbit.write_text(TLE_FILE.read_text())
    keys = {"epoch": None, "chief": {"file": orbit, "object": 8195}, "dynamics__orekit_data": data}
    base, vary = scenario(law="modified", **keys), {"dynamics.gravity_degree": [2, 4, 6, 8]}
    local = hf.sweep(base, vary, workers=1)

    def remove_files(_):
        for path in [*data.iterdir(), orbit]:
            path.unlink(missing_ok=True)

    pd.testing.assert_frame_equal(
        hf.sweep(base, vary, scheduler=cluster[0], progress=remove_files), local, check_exact=True
    )
    assert local["error"].isna().all()


def test_linked_data_reaches_the_workers(cluster, tmp_path):
    data = write_orekit_data(tmp_path / "data", finals=finals_text())
    (tmp_path / "weather").mkdir()
    (tmp_path / "weather" / "SW-All.txt").write_text(weather_text(240, 27))
    os.utime(tmp_path / "weather" / "SW-All.txt", (0, 0))  # before any date that a zip can hold
    (data / "weather").symlink_to("../weather")
    low = scenario(
        chief=hf.OsculatingElements(6730, 0.001, 52, 30, 40, 0),
        deputies=[{"name": "one", "shape": "in-track", "distance_km": 5, "drag_area_m2": 20}],
        dynamics__drag=True,
    )

    def range_km(changes, **where):
        return hf.sweep(low.with_changes(changes), {"duration_days": [0.1]}, **where)["max_range_km"][0]

    stormy = range_km({"dynamics.f107": 240, "dynamics.ap": 27})
    assert abs(stormy - range_km({})) > 1
    assert range_km({"dynamics.orekit_data": data}, scheduler=cluster[0]) == pytest.approx(stormy, abs=1e-3)


def test_a_worker_with_other_earth_orientation_says_so(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "data_digest", lambda _: "another release")
    table = hf.sweep(scenario(), {"duration_days": [0.1]}, scheduler=cluster[0])
    assert "other Earth orientation data" in table["warnings"][0]


def test_a_study_ends_when_its_last_worker_leaves_with_finished_cases(cluster, tmp_path, monkeypatch):
    address, (_, *workers) = cluster
    fetch, fetched = cluster_module._rows, []

    def fetch_too_late(future, case):
        if fetched:
            for worker in workers:
                worker.kill()
                worker.wait()
        fetched.append(case)
        return fetch(future, case)

    monkeypatch.setattr(cluster_module, "_rows", fetch_too_late)
    monkeypatch.setattr(cluster_module, "_PATIENCE_S", 2)
    with pytest.raises(hf.RunError, match="no workers for a minute"):
        hf.sweep(scenario(days=0.1), {"chief.e": [0.6, 0.65, 0.7]}, scheduler=address, out=tmp_path)
    assert len(list(tmp_path.glob("cases/*.json"))) == 1


@pytest.mark.parametrize("blow", [signal.SIGSTOP, signal.SIGKILL], ids=["frozen", "killed"])
def test_a_study_ends_when_its_scheduler_is_lost(cluster, blow, monkeypatch):
    address, (scheduler, *_) = cluster
    ask = cluster_module._has_workers

    def strike_then_ask(*arguments):
        scheduler.send_signal(blow)
        time.sleep(0.1)
        return ask(*arguments)

    monkeypatch.setattr(cluster_module, "_has_workers", strike_then_ask)
    monkeypatch.setattr(cluster_module, "_PATIENCE_S", 1)
    monkeypatch.setattr(cluster_module, "_CONNECT_TIMEOUT_S", 2)
    try:
        with pytest.raises(hf.RunError, match="was lost, or has not answered"):
            hf.sweep(scenario(), {"chief.e": [0.6, 0.7]}, scheduler=address)
    finally:
        scheduler.send_signal(signal.SIGCONT)


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(hf.InputError, match=f"no Dask scheduler answers at '{address}'"):
            hf.sweep(scenario(), {"chief.e": [0.7]}, scheduler=address, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())
