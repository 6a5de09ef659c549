"""A result against files that are written here, with known differences from it."""

import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import satkit
from hypothesis import given, settings
from hypothesis import strategies as st

import hefly_orekit as hf
import tests.satkit_oracle  # noqa: F401  (it points satkit at its data)
from hefly_orekit.analysis.differences import Difference, Ours, relative_difference
from tests.orbit_samples import EPOCH, NOON, TLE, label, oem, opm, sp3, state_at, stk
from tests.support import AWKWARD_NAMES, MOLNIYA, hefly, rtn_axes, scenario

ORBITS = {"chief": MOLNIYA, "one": MOLNIYA + hf.Offsets(de=2e-4, di_deg=0.01)}
T_S = np.arange(0, 43000, 120.0)
POSITION, VELOCITY = ([f"{axis}_{unit}" for axis in ("radial", "in_track", "cross_track")] for unit in ("m", "mm_s"))


@pytest.fixture(scope="module")
def result():
    chief, deputy = ({"name": name, "orbit": hf.StateVector.from_si(state_at(0, own))} for name, own in ORBITS.items())
    return hf.simulate(scenario(0.5, epoch=NOON, chief=chief, deputies=[deputy], dynamics={"model": "keplerian"}))


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("theirs")

    def write(name, text):
        (folder / name).write_text(text)
        return folder / name

    return write


def theirs(name, t_s=T_S, less=(0, 0, 0, 0, 0, 0)):
    """Ours, less a state along its own axes."""
    states = [state_at(t, ORBITS[name]) for t in t_s]
    return np.array([state - (np.reshape(less, (2, 3)) @ rtn_axes(state)).ravel() for state in states])


def as_oem(name, t_s, states, **keys):
    return oem("kvn", [list(zip(map(label, t_s), states, strict=True))], OBJECT_NAME=name, **keys)


def test_it_is_ours_minus_theirs_in_rtn_at_their_epochs_within_the_run(result, write):
    t_s = np.arange(-1000, 50000, 333.25)
    comparison = hf.compare(
        result, write("a.oem", as_oem("CHIEF", t_s, theirs("chief", t_s, [3, -4, 12, 0.001, 0, -0.002])))
    )
    table, (figures,) = comparison.differences, comparison.summary["satellites"]
    assert table["t_s"].tolist() == pytest.approx(t_s[(t_s >= 0) & (t_s <= 43200)])
    assert table["time_utc"][0] == f"{label(333)}Z" and list(table.columns[2:]) == ["satellite", *POSITION, *VELOCITY]
    assert np.abs(table[POSITION + VELOCITY] - [3, -4, 12, 1, 0, -2]).to_numpy().max() < 1e-3
    assert (figures["points"], figures["rms_m"], figures["max_m"]) == pytest.approx((len(table), 13, 13), abs=1e-3)
    assert comparison.summary["relative"] == comparison.summary["slips"] == [] and comparison.relative.empty


@settings(max_examples=6)
@given(st.floats(0.001, 100), st.sampled_from([30, 120, 300]), st.booleans())
def test_grids_that_differ_leave_nothing_in_the_relative_difference(result, write, offset_s, step_s, only_positions):
    """Both files are 200 m off in the same way, and the deputy's by 5 m more."""
    chief_s, deputy_s = np.arange(0, 43200, step_s), T_S + round(offset_s, 3)
    shift = np.array([200, 0, 0, 0, 0, 0])
    rows = zip(chief_s, (theirs("chief", chief_s) + shift)[:, : 3 if only_positions else 6], strict=True)
    files = [write("chief.e", stk(rows, "EphemerisTimePos" + "Vel" * (not only_positions)))]
    files.append(write("b.oem", as_oem("one", deputy_s, theirs("one", deputy_s) + shift + [0, 3, 4, 0, 0, 0])))
    comparison = hf.compare(result, files)
    assert np.abs(np.linalg.norm(comparison.relative[POSITION], axis=1) - 5).max() < 0.01
    assert (
        len(comparison.relative) >= len(T_S) - 2
        and comparison.relative[VELOCITY].isna().all(axis=None) == only_positions
    )


def test_the_chiefs_difference_is_never_interpolated_across_a_burn():
    def zigzag(t_s):
        return np.outer(np.maximum(t_s - 1030, 0), [1, 0, 0, 0, 0, 0]) + np.outer(t_s > 1030, [0, 0, 0, 1, 0, 0])

    def along(t_s, values):
        return Difference(t_s, theirs("chief", t_s), values)

    chief_s, deputy_s = np.arange(0, 2000, 100.0), np.arange(5, 1900, 10.0)
    deputy = along(deputy_s, zigzag(deputy_s))
    cases = {
        "ours": ([along(chief_s, zigzag(chief_s))], [0, 1030, 2000]),
        "theirs, unmarked": ([along(chief_s, zigzag(chief_s))], [0, 2000]),
        "theirs": ([along(part, zigzag(part)) for part in (chief_s[:11], chief_s[11:])], [0, 2000]),
    }
    for chief, edges_s in cases.values():
        relative = relative_difference(deputy, chief, Ours(lambda t_s: theirs("chief", t_s), np.array(edges_s, float)))
        assert np.abs(relative.inertial).max() < 1e-9 and len(relative.t_s) == len(deputy_s) - 10


def test_an_export_with_burns_agrees_on_both_sides_of_each(tmp_path):
    kept = hf.simulate(scenario(1.1, "modified"))
    comparison = hf.compare(kept, hf.export_oem(kept, tmp_path), tolerance_m=0.01)
    assert (
        comparison.differences["t_s"][comparison.differences["satellite"] == "one"].duplicated().sum()
        == len(kept.burns)
        > 0
    )
    assert comparison.summary["within_tolerance"] and comparison.summary["relative"][0]["name"] == "one"
    assert pd.concat([comparison.differences, comparison.relative])[VELOCITY].abs().max(axis=None) < 0.01


def test_an_stk_export_agrees_across_the_chiefs_burns_and_finite_ones(tmp_path):
    burns = [{"at_days": 0.1, "in_track_m_s": 2, "duration_s": 300}, {"at_days": 0.3, "radial_m_s": 1}]
    kept = hf.simulate(scenario(0.6, "modified", chief__burns=burns, deputies__thrust_n=2))
    comparison = hf.compare(kept, hf.export_stk(kept, tmp_path), tolerance_m=0.01)
    assert comparison.summary["within_tolerance"] and not comparison.summary["warnings"]
    assert len(comparison.relative) == comparison.summary["satellites"][1]["points"]
    assert pd.concat([comparison.differences, comparison.relative])[VELOCITY].abs().max(axis=None) < 0.01


def rotated(quaternion_at, t_s=T_S, earlier_s=0):
    times = (satkit.time.from_datetime(NOON) + satkit.duration(seconds=t) for t in t_s - earlier_s)
    return [
        quaternion_at(time) * state[:3] for time, state in zip(times, theirs("chief", t_s - earlier_s), strict=True)
    ]


def positions(rows, frame):
    return stk(zip(T_S, rows, strict=True), "EphemerisTimePos", CoordinateSystem=frame)


SLIPS = {
    r"18 s, which is GPS − UTC.* before": lambda: as_oem("chief", T_S, theirs("chief"), TIME_SYSTEM="GPS"),
    r"69\.184 s, which is TT − UTC.* after": lambda: as_oem("chief", T_S, theirs("chief", T_S - 69.184)),
    "time of 1 s:": lambda: as_oem("chief", T_S, theirs("chief", T_S + 1)),
    "7200 s, as between two time zones": lambda: as_oem("chief", T_S, theirs("chief", T_S + 7200)),
    r"18 s, which is GPS − UTC.* after": lambda: positions(
        rotated(satkit.frametransform.qgcrf2itrf, earlier_s=18), "Fixed"
    ),
    "numbers fit TEME": lambda: positions(rotated(lambda time: satkit.frametransform.qteme2gcrf(time).conj()), "J2000"),
    "numbers fit ITRF": lambda: positions(rotated(satkit.frametransform.qgcrf2itrf), "J2000"),
    "numbers fit GCRF": lambda: as_oem("chief", T_S, theirs("chief"), REF_FRAME="EME2000"),
    "holds kilometres": lambda: positions(theirs("chief")[:, :3] / 1e3, "ICRF"),
}


@pytest.mark.parametrize("words", SLIPS)
def test_a_known_slip_is_named(result, write, words):
    (slip,) = hf.compare(result, {"chief": write("slip", SLIPS[words]())}).summary["slips"]
    assert re.search(words, slip["message"])


@pytest.mark.parametrize("offsets", [{"da_km": 0.5}, {"di_deg": 0.01}, {"dmean_anomaly_deg": 0.02}, {"draan_deg": 0.1}])
def test_another_orbit_is_no_slip(result, write, offsets):
    states = [state_at(t_s, MOLNIYA + hf.Offsets(**offsets)) for t_s in T_S]
    assert hf.compare(result, write("other", as_oem("chief", T_S, states))).summary["slips"] == []


def test_files_are_matched_by_name_or_as_told(result, write):
    gnss = write("a=b.sp3", sp3(T_S, {"E14": theirs("chief")[:, :3], "J01": theirs("one")[:, :3]}))
    mixed = write("all.oem", as_oem("stranger", T_S, theirs("chief")) + as_oem("One", T_S, theirs("one")))
    halves = [
        write(f"{k}.e", stk(zip(t_s, theirs("chief", t_s), strict=True)))
        for k, t_s in enumerate(np.array_split(T_S, 2))
    ]
    for files, names in [
        ([f"chief={gnss}#E14", f"one={gnss}#J01"], ["chief", "one"]),
        (str(mixed), ["one"]),
        ({"chief": halves, "one": mixed}, ["chief", "one"]),
    ]:
        figures = hf.compare(result, files).summary["satellites"]
        assert [(one["name"], one["points"], one["max_m"] < 0.01) for one in figures] == [
            (n, len(T_S), True) for n in names
        ]
    assert hf.compare(result, {"chief": write("a.opm", opm("kvn", label(77), state_at(77)))}).differences[
        "t_s"
    ].tolist() == [77]

    late = write("late.oem", as_oem("chief", T_S + 86400, theirs("chief")))
    for files, message in [
        (gnss, r"holds E14, J01, and the result's satellites are 'chief', 'one'.*chief=a=b.sp3#OBJECT"),
        (f"chief={gnss}", "no object 'chief'. It holds E14, J01"),
        (f"two={late}", "no satellite 'two'. It has 'chief', 'one'"),
        (late, "no state within the run, 2020-01-01T12.*it spans 2020-01-02T12:00:00"),
        ({"chief": write("old.tle", TLE)}, "its epoch is 2006-06-25"),
        ("missing.oem", "no such file"),
        ([], "no file"),
    ]:
        with pytest.raises(hf.InputError, match=message):
            hf.compare(result, files)


def test_an_element_set_differs_by_its_fits_residual(write):
    path = write("molniya.tle", TLE)
    fitted = hf.simulate(scenario(1.4963, epoch=EPOCH, chief={"name": "8195", "file": path}))  # three orbits
    with pytest.warns(hf.FormationWarning, match="good to kilometres"):
        (figures,) = hf.compare(fitted, path).summary["satellites"]
    assert figures["rms_m"] == pytest.approx(fitted.summary["fits"][0]["rms_m"], rel=0.02)


def test_names_stay_text_in_the_files_and_on_the_page(awkward, tmp_path):
    comparison = hf.compare(awkward, hf.export_oem(awkward, tmp_path / "oem"))
    assert [one["name"] for one in comparison.summary["relative"]] == AWKWARD_NAMES
    assert max(one["max_m"] for one in comparison.summary["satellites"]) < 0.01
    assert ",'=1+1," in (comparison.save(tmp_path / "out") / "differences.csv").read_text(encoding="utf-8")
    assert "<script" not in comparison._repr_html_()
    assert "<script" not in hf.write_comparison_report(comparison, tmp_path / "out").read_text(encoding="utf-8")


def test_the_plot_shows_the_table(result, write):
    comparison = hf.compare(result, write("c.oem", as_oem("one", T_S, theirs("one", less=[3, -4, 12, 0, 0, 0]))))
    assert [line.get_ydata().mean() for line in hf.plot_differences(comparison, "one").lines] == pytest.approx(
        [3, -4, 12], abs=1e-3
    )
    assert hf.plot_differences(comparison).lines[0].get_ydata() == pytest.approx(13, abs=1e-3)
    with pytest.raises(hf.InputError, match="no relative differences"):
        hf.plot_differences(comparison, relative=True)
    plt.close("all")


@pytest.mark.processes
def test_the_command_writes_its_files_even_beyond_the_tolerance(result, write, tmp_path):
    result.save(tmp_path / "run")
    late = write("d.oem", as_oem("chief", T_S, theirs("chief", T_S + 1)))
    done = hefly("compare", "run", "--with", late, "--out", "out", "--tolerance-m", 100, cwd=tmp_path)
    assert done.returncode == 1 and "beyond the tolerance of 100 m" in done.stderr
    assert json.loads((tmp_path / "out" / "comparison.json").read_text())["within_tolerance"] is False
    assert "looks like a shift in time of 1 s" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "out" / "differences.csv")) == len(T_S)
    with pytest.raises(hf.InputError, match="is not a comparison"):
        hf.compare(result, late).save(tmp_path / "run", force=True)
