"""Work in a copy of the process: its outcome comes back, however the copy fares."""

import gc
import os
import signal
import sys
import time

import pytest

import hefly_orekit as hf
from hefly_orekit.report import second_process
from hefly_orekit.report.second_process import meanwhile
from tests.planning import ERRORS, QUICK, planned
from tests.support import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is no copy")


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(second_process, "core_count", lambda: 2)


def only_in_the_copy(fault):
    here = os.getpid()
    return lambda: "done here" if os.getpid() == here else fault()


def test_an_outcome_larger_than_a_pipe_comes_from_another_process_which_then_ends():
    with meanwhile(lambda: (os.getpid(), "x" * 10**6)) as fetch:
        process, text = fetch()
    assert process != os.getpid() and text == "x" * 10**6 and gc.isenabled()
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)


@pytest.mark.parametrize(
    "fault",
    [
        lambda: 1 / 0,
        lambda: os.kill(os.getpid(), signal.SIGKILL),
        lambda: time.sleep(3600),
        lambda: ["x" * 10**6, lambda: "cannot be pickled"],
    ],
    ids=["raises", "is killed", "hangs", "is cut short"],
)
def test_a_copy_that_fails_costs_only_time(fault, monkeypatch, capfd):
    monkeypatch.setattr(second_process, "_PATIENCE_S", 0.5)
    with meanwhile(only_in_the_copy(fault)) as fetch:
        assert fetch() == "done here"
    assert capfd.readouterr() == ("", "")


def test_a_fault_of_the_work_itself_is_raised_here():
    with meanwhile(lambda: 1 / 0) as fetch, pytest.raises(ZeroDivisionError):
        fetch()


def test_without_room_for_a_copy_or_a_core_for_it_the_work_is_done_here(monkeypatch):
    def no_room():
        raise BlockingIOError

    for where, name, value in ((os, "fork", no_room), (second_process, "core_count", lambda: 1)):
        with monkeypatch.context() as patch:
            patch.setattr(where, name, value)
            with meanwhile(os.getpid) as fetch:
                assert fetch() == os.getpid()


def test_an_interrupt_ends_the_copy():
    reading, writing = os.pipe()
    with pytest.raises(KeyboardInterrupt), meanwhile(lambda: time.sleep(3600)):
        os.close(writing)
        raise KeyboardInterrupt
    os.set_blocking(reading, False)
    assert os.read(reading, 1) == b""  # no process holds the other end
    os.close(reading)


def test_an_interrupt_during_the_fork_is_not_lost():
    code = """
import os, signal
from hefly_orekit.report import second_process
second_process.core_count = lambda: 2
signal.signal(signal.SIGINT, signal.default_int_handler)
os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT))
try:
    with second_process.meanwhile(int):
        print("lost")
except KeyboardInterrupt:
    print("heard")
"""
    assert run_python(code) == "heard\n"


@pytest.mark.processes
def test_the_pages_panels_need_no_java(tmp_path):
    hf.simulate(planned(1, errors=ERRORS, dynamics=QUICK)).save(tmp_path)
    code = """
import jpype, hefly_orekit as hf
from hefly_orekit.report.page import panel_images
print(all(panel_images(hf.load_result(".")).values()), jpype.isJVMStarted())
"""
    assert run_python(code, cwd=tmp_path) == "True False\n"
