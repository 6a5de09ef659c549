"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys

import distributed
import pandas as pd
import pytest

import hefly_orekit as hf
from tests.support import TLE_FILE, scenario, wait_until
from tests.user_data import write_orekit_data


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}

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
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_numbers_equal_the_local_ones_when_a_worker_is_killed(cluster):
    address, workers = cluster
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


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(hf.InputError, match=f"no Dask scheduler answers at '{address}'"):
            hf.sweep(scenario(), {"chief.e": [0.7]}, scheduler=address, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())
