"""Real Java exceptions, and what the user reads of them."""

import signal

import pytest

import hefly_orekit as hf
from hefly_orekit import cli
from hefly_orekit.engine.java_errors import java_errors
from hefly_orekit.engine.jvm import java, jpype, orekit


def throw(error):
    raise error


def wrapped(cause):
    """As Orekit passes on the exceptions of its loaders."""
    text = java("org.hipparchus.exception.DummyLocalizable")(cause.getMessage())
    return orekit("errors.OrekitException")(cause, text)


FAULTS = [
    (lambda: orekit("time.AbsoluteDate")("2020-01-01", None), ""),
    (lambda: java("java.util.ArrayList")().get(3), ""),
    (lambda: java("java.util.ArrayList")([1]).iterator().remove(), ""),
    (lambda: throw(wrapped(java("java.lang.IndexOutOfBoundsException")("Index 3 out of bounds for length 0"))), ""),
    (lambda: throw(orekit("errors.OrekitInternalError")(None)), ""),
    (lambda: java("java.lang.Double").parseDouble("x"), ": a field is not a number"),
    (lambda: throw(wrapped(java("java.util.zip.ZipException")("invalid LOC header"))), ": an archive is damaged"),
    (lambda: orekit("time.DateComponents")(2021, 2, 30), ": non-existent date 2021-02-30"),
]


@pytest.fixture(autouse=True)
def not_debugging(monkeypatch):
    monkeypatch.delenv("HEFLY_DEBUG", raising=False)


@pytest.mark.parametrize("fault, reason", FAULTS)
def test_only_a_reason_in_plain_words_is_passed_on(fault, reason):
    with pytest.raises(hf.InputError) as refusal, java_errors(hf.InputError, "it failed"):
        fault()
    assert str(refusal.value) == f"it failed{reason}."


def test_a_lack_of_memory_is_not_blamed_on_the_input():
    with pytest.raises(hf.RunError, match="the memory ran out"), java_errors(hf.InputError, "it failed"):
        java("java.util.ArrayList")(2**31 - 1)


def test_debugging_shows_what_has_no_plain_reason(monkeypatch):
    monkeypatch.setenv("HEFLY_DEBUG", "1")
    with pytest.raises(jpype.JException), java_errors(hf.InputError, "it failed"):
        FAULTS[0][0]()


@pytest.mark.parametrize(
    "fault, words",
    [
        (FAULTS[0][0], "a fault inside Orekit"),
        (lambda: orekit("time.AbsoluteDate")([], [], []), "a fault in a call to Orekit"),
        (lambda: {}["key"], "KeyError: 'key'"),
    ],
)
def test_the_command_prints_no_java(monkeypatch, capsys, fault, words):
    monkeypatch.setattr(cli, "app", lambda **_: fault())
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    with pytest.raises(SystemExit) as end:
        cli.main()
    assert end.value.code == f"Error: hefly failed unexpectedly ({words}). HEFLY_DEBUG=1 shows where."
    assert not capsys.readouterr().err
