import multiprocessing
import os
import shutil
import signal
import subprocess

import pandas as pd
import pytest

import hefly_orekit as hf
from hefly_orekit.studies import linear_draws
from hefly_orekit.studies.sweeps import parse_vary
from tests.support import DATA, HEFLY, cost, hefly, scenario, wait_until

NOISY = hf.Scenario.example("noisy").with_changes({"duration_days": 3})


def saved_times(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("cases/*.json")}


def test_a_sweep_flies_every_combination_and_a_failure_is_a_row(tmp_path):
    vary = {"control.law": ["modified", "optimal"], "chief.e": [0.72, 0.757, 1.2]}
    with pytest.warns(hf.FormationWarning, match="4 of 6 cases failed"):
        table = hf.sweep(scenario(deputies__count=2), vary, out=tmp_path, workers=1)
    assert len(table) == 12 and list(table)[:4] == ["control.law", "chief.e", "deputy", "total_m_s"]
    assert table["total_m_s"][6] == cost(hf.simulate(scenario(law="optimal", deputies__count=2)))
    assert table["error"].isna().tolist() == (table["chief.e"] == 0.72).tolist() == table["total_m_s"].notna().tolist()
    assert "re-enters" in table["error"][2] and "not an ellipse" in table["error"][4]
    assert pd.read_csv(tmp_path / "sweep.csv")["total_m_s"].tolist() == pytest.approx(
        table["total_m_s"].tolist(), nan_ok=True
    )
    cells = [text.get_text() for text in hf.plot_sweep(table, "control.law", "chief.e").texts]
    assert cells == [f"{table['total_m_s'][k : k + 2].max():.3g}" for k in (0, 6)] + ["failed"] * 4


def test_a_study_grows_without_flying_a_case_twice_and_refuses_another_scenario(tmp_path):
    base = scenario(days=1, law="modified")
    hf.sweep(base, {"deputies.radius_km": [5]}, out=tmp_path)
    before = saved_times(tmp_path)
    table = hf.sweep(base, {"deputies.radius_km": [10, 5]}, out=tmp_path)
    assert before.items() < saved_times(tmp_path).items()
    assert table["total_m_s"][0] == pytest.approx(2 * table["total_m_s"][1], rel=0.02)
    with pytest.raises(hf.InputError, match=r"scenario has changed in chief\.e,"):
        hf.sweep(base.with_changes({"chief.e": 0.7}), {"deputies.radius_km": [5]}, out=tmp_path)
    with pytest.raises(hf.InputError, match="kind was sweep"):
        hf.montecarlo(NOISY, 2, out=tmp_path)
    with pytest.raises(hf.InputError, match="is not a study"):
        hf.montecarlo(NOISY, 2, out=tmp_path / "cases")


def test_a_stored_format_1_study_goes_on(tmp_path):
    """Never write tests/data/study1 again: every later version must go on from it."""
    out = shutil.copytree(DATA / "study1", tmp_path / "study")
    before, base = saved_times(out), scenario(days=1, law="modified")
    with pytest.warns(hf.FormationWarning, match="2 of 3 cases were flown by an earlier version"):
        table = hf.sweep(base, {"deputies.radius_km": [5, 10, 20]}, out=out)
    assert len(before) == 2 and before.items() < saved_times(out).items() and len(saved_times(out)) == 3
    assert table["total_m_s"][:2].tolist() == pytest.approx(
        pd.read_csv(DATA / "study1" / "sweep.csv")["total_m_s"].tolist()
    )


def test_a_vector_can_be_varied(tmp_path):
    perch = [{"name": "one", "relative_position_km": [0, 5, 0], "relative_velocity_m_s": [0, 0, 0]}]
    vary = parse_vary(["deputies.relative_position_km=[0,5,0],[0,9,0]"])
    table = hf.sweep(scenario(days=0.001, deputies=perch), vary, out=tmp_path, workers=1)
    assert table["min_range_km"].tolist() == pytest.approx([5, 9], abs=0.01) and (tmp_path / "sweep.png").exists()


def test_vary_as_it_is_typed():
    options = ["control.law=none, modified", "control.box_km=none,0.5", "a=[1,2,3],[4,5,6]", "dynamics.sun=true,false"]
    assert list(parse_vary(options).values()) == [
        ["none", "modified"],
        ["none", 0.5],
        [[1, 2, 3], [4, 5, 6]],
        [True, False],
    ]
    table = hf.sweep(scenario(days=1), parse_vary([*options[:2], "epoch=2020-01-01,2020-06-01"]), workers=1)
    assert table["error"].isna().all() and (table["total_m_s"] > 0).tolist() == [False] * 4 + [True] * 4


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda out: hf.sweep(NOISY, {"control.lw": ["none"]}, out=out), "Did you mean 'law'"),
        (lambda out: hf.sweep(NOISY, {"deputies.two.radius_km": [1]}, out=out), "no deputy table is named 'two'"),
        (lambda out: hf.sweep(NOISY, {"control.law": "none"}, out=out), "needs a list"),
        (lambda out: parse_vary(["control.law"]), "KEY=A,B,C"),
        (lambda out: hf.montecarlo(scenario(law="modified"), 5, out=out), r"\[errors\]"),
        (lambda out: hf.montecarlo(NOISY, 0, out=out), "runs = 0"),
        (lambda out: hf.montecarlo(NOISY, 5, seed=-1, out=out), "seed = -1"),
        (lambda out: hf.montecarlo(NOISY, 5, engine="lineal", out=out), "is not 'orekit' or 'linear'"),
    ],
)
def test_a_bad_study_is_refused_and_leaves_nothing(call, message, tmp_path):
    with pytest.raises(hf.InputError, match=message):
        call(tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "changes",
    [
        {"duration_days": 10},
        # At ω = 270° this law burns across track at perigee, where a trifle moves the burn by a whole orbit.
        {"control.law": "schaub-alfriend", "deputies.count": 2, "chief.argp_deg": 230},
        {"control.hold": "in-plane", "control.min_burn_mm_s": 0.5},
    ],
)
@pytest.mark.long
def test_the_linear_engine_follows_orekit_draw_by_draw(changes):
    linear, full = (
        hf.montecarlo(NOISY.with_changes(changes), 6, seed=3, engine=e, workers=1) for e in ("linear", "orekit")
    )
    assert (
        linear["seed"].tolist() == full["seed"].tolist() and full["total_m_s"].std() > 0.03 * full["total_m_s"].mean()
    )
    for column, share in (
        ("total_m_s", 0.01),
        ("propellant_kg", 0.01),
        ("max_deviation_km", 0.03),
        ("closest_approach_km", 1e-3),
    ):
        assert linear[column].tolist() == pytest.approx(full[column].tolist(), rel=share)


@pytest.mark.processes
def test_linear_draws_that_are_shared_among_processes_are_the_same(monkeypatch):
    monkeypatch.setattr(linear_draws, "_CYCLES_PER_BATCH", 30)  # so that each takes two turns
    keys = {"epoch": "2016-12-31T23:59:60.5Z", "safety.keep_out_km": 12, "errors.filter": "kalman", "deputies.count": 2}
    alone, shared = (hf.montecarlo(NOISY.with_changes(keys), 7, engine="linear", workers=count) for count in (1, 2))
    pd.testing.assert_frame_equal(alone, shared, rtol=1e-9)
    assert shared["warnings"].str.contains("at 2017-01-0").all()  # a worker spells dates too


def test_a_draw_depends_on_the_seed_and_its_number_alone():
    few, many, other = (
        hf.montecarlo(NOISY, runs, seed=seed, engine="linear") for runs, seed in ((3, 1), (300, 1), (3, 2))
    )
    pd.testing.assert_frame_equal(few, many[:3], rtol=1e-12)
    assert not set(few["seed"]) & set(other["seed"])
    again = hf.simulate(NOISY.with_changes({"errors.seed": int(few["seed"][2])}))
    assert cost(again) == hf.montecarlo(NOISY, 3, seed=1, workers=1)["total_m_s"][2]
    marks = [line.get_xdata()[0] for line in hf.plot_distribution(many).lines]
    assert marks[1:] == pytest.approx(many["total_m_s"].quantile([0.95, 0.99]).tolist())


@pytest.mark.usefixtures("brief_jvms")
@pytest.mark.processes
def test_a_killed_study_goes_on_where_it_stopped(tmp_path):
    quick = NOISY.with_changes({"dynamics.model": "secular-j2", "duration_days": 20})
    (tmp_path / "noisy.toml").write_text(quick.to_toml())
    out = tmp_path / "out"
    command = ["montecarlo", tmp_path / "noisy.toml", "--runs", "16", "--seed", "5", "--workers", "2", "--out", out]
    with subprocess.Popen([*HEFLY, *command], stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: saved_times(out))
        process.kill()
    before = saved_times(out)
    assert len(before) < 16 and not (out / "runs.csv").exists()
    done = hefly(*command[:-4], "--workers", "1", "--out", out)
    assert done.returncode == 0 and "p99_m_s" in done.stdout and "Traceback" not in done.stderr
    assert before.items() < saved_times(out).items() and (out / "delta_v.png").exists()
    assert not list(tmp_path.rglob(".hefly-*"))
    table = pd.read_csv(out / "runs.csv", converters={"total_m_s": float})
    assert table["total_m_s"].tolist() == hf.montecarlo(quick, 16, seed=5, workers=1)["total_m_s"].tolist()


@pytest.mark.usefixtures("brief_jvms")
@pytest.mark.processes
def test_a_study_ends_when_a_local_worker_dies(tmp_path):
    def kill_a_worker(_):
        for child in multiprocessing.active_children()[:1]:
            os.kill(child.pid, signal.SIGKILL)

    quick = NOISY.with_changes({"dynamics.model": "secular-j2"})
    with pytest.raises(hf.RunError, match="a worker process died"):
        hf.montecarlo(quick, 500, out=tmp_path, workers=2, progress=kill_a_worker)
    assert saved_times(tmp_path) and not multiprocessing.active_children()
