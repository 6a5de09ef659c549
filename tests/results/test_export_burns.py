"""OPM and STK files, and every kind across finite burns: in other readers, and flown again."""

import warnings

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from typer.testing import CliRunner

import hefly_orekit as hf
from hefly_orekit.cli import app
from hefly_orekit.engine.data import physical_data
from hefly_orekit.engine.frames import Epoch
from hefly_orekit.engine.jvm import java, orekit, pv_to_state
from hefly_orekit.orbits.trajectories import Burn
from hefly_orekit.results.export import export_files
from tests.satkit_oracle import satkit_burns
from tests.support import AWKWARD_NAMES, DATA, MOLNIYA, RTN_M_S, WHEEL, distance, scenario, states_m

iers.conf.auto_download = False

CHIEF_BURNS = [
    {"at_days": 0, "radial_m_s": 1, "in_track_m_s": -2, "cross_track_m_s": 30, "duration_s": 0},
    {"at_days": 0.123456789012, "in_track_m_s": 0.3, "duration_s": 3e-6},
    {"at_days": 0.2, "in_track_m_s": 0.3, "cross_track_m_s": 0.2, "duration_s": 2e-3},
    {"at_days": 0.5, "radial_m_s": 1, "in_track_m_s": 3},  # across perigee, and across a stored state
]
RUNS = {
    "impulses": {"law": "modified", "errors": {"burn_scale": 0.02, "burn_pointing_deg": 1}},
    "finite": {
        "law": "modified",
        "chief": {"orbit": MOLNIYA, "thrust_n": 1, "isp_s": 300, "burns": CHIEF_BURNS},
        "deputies": [{"name": "one", **WHEEL, "mass_kg": 200}],
    },
    "drawn areas": {
        "law": "planned",
        "control__box_km": 0.15,
        "deputies": [{"name": "one", **WHEEL, "thrust_n": 0.01}],
        "dynamics": {"radiation_pressure": True, "drag": True, "solid_tides": True, "relativity": True},
        "errors": {"area_scale": 0.3, "start_position_m": 10, "burn_failure": 0.1},
    },
}


@pytest.fixture(scope="module", params=RUNS)
def exported(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    result = hf.simulate(scenario(days=1.1, output__samples_per_orbit=307, **RUNS[request.param]))
    assert len(result.burns) and (request.param == "impulses") == (result.burns["duration_s"] == 0).all()
    export_files(result, oem=folder, opm=folder, stk=folder)
    return result, folder


def source(path):
    return orekit("data.DataSource")(str(path))


def orekits_opm(path):
    return orekit("files.ccsds.ndm.ParserBuilder")(physical_data().context).buildOpmParser().parseMessage(source(path))


def test_flying_the_opms_again_ends_within_a_metre(exported):
    result, folder = exported
    again = hf.Scenario(
        duration_days=1.1,
        chief={"file": folder / "chief.opm"},
        deputies=[{"name": "one", "file": folder / "one.opm"}],
        dynamics=result.scenario.dynamics,
        control={"law": "none"},
    )
    flown = hf.simulate(again)
    for name in ("chief", "one"):
        assert distance(states_m(flown, name)[-1], states_m(result, name)[-1]) < 0.05
    assert flown.summary["deputies"][0]["propellant_kg"] == pytest.approx(
        result.summary["deputies"][0]["propellant_kg"]
    )


def test_orekit_reads_the_opm_and_satkit_flies_what_it_read(exported):
    result, folder = exported
    epoch = Epoch(result.scenario.epoch, physical_data())
    for satellite in (result.scenario.chief, *result.scenario.members()):
        opm, stored = orekits_opm(folder / f"{satellite.name}.opm"), result.burns.query("deputy == @satellite.name")
        burns, mass_kg = [], opm.getData().getMass()
        for one in opm.getManeuvers():
            assert one.getReferenceFrame().asOrbitRelativeFrame().name() == "RTN"
            t_s = one.getEpochIgnition().durationFrom(epoch.date) + one.getDuration() / 2
            burns.append(Burn(t_s, "", np.array(one.getDV().toArray()), one.getDuration()))
            mass_kg += one.getDeltaMass()
        assert [burn.t_s for burn in burns] == pytest.approx(stored["t_s"].tolist(), abs=1e-6)
        cost_m_s = distance(stored[RTN_M_S].to_numpy(), 0).sum()
        assert mass_kg == pytest.approx(satellite.mass_kg * np.exp(-cost_m_s / satellite.isp_s / 9.80665), rel=1e-12)
        if not result.scenario.dynamics.drag:
            # satkit's clock counts whole microseconds.
            burns = [burn if burn.duration_s > 1e-4 else Burn(burn.t_s, "", burn.delta_v_m_s) for burn in burns]
            parts = {"isp_s": satellite.isp_s, "parts": 60}
            end = satkit_burns(pv_to_state(opm.getPVCoordinates()), epoch.moment, 1.1 * 86400, burns, **parts)
            assert distance(end, states_m(result, satellite.name)[-1]) < 1


@pytest.mark.parametrize("name", ["chief", "one"])
def test_other_readers_interpolate_the_ephemerides_to_a_metre_inside_burns_too(exported, name):
    result, folder = exported
    rows, truth, data = result.states.query("satellite == @name"), states_m(result, name), physical_data()
    frames = java("java.util.EnumMap")(orekit("files.stk.STKEphemerisFile$STKCoordinateSystem"))
    frames.put(orekit("files.stk.STKEphemerisFile$STKCoordinateSystem").ICRF, data.gcrf)
    parser = orekit("files.stk.STKEphemerisFileParser")(name, 3.986004415e14, data.utc, frames)
    stk = parser.parse(source(folder / f"{name}.e")).getSatellites()[name]
    oem, epoch = OrbitEphemerisMessage.open(folder / f"{name}.oem"), Epoch(result.scenario.epoch, data)
    assert len(stk.getSegments()) == len(oem.segments)
    propagator = stk.getPropagator(orekit("attitudes.FrameAlignedProvider")(data.gcrf))

    own = result.burns.query("deputy == @name")
    from_burns = np.abs(rows["t_s"].to_numpy()[:, None] - own["t_s"].to_numpy()) - own["duration_s"].to_numpy() / 2
    for row in [*np.argsort(from_burns.min(axis=1, initial=np.inf))[:12], *range(1, len(rows) - 1, 61)]:
        label, date = rows["time_utc"].iloc[row], epoch.date_at(round(rows["t_s"].iloc[row], 6))
        assert distance(oem(Time(label[:-1], scale="utc")).position * 1e3, truth[row, :3]) < 1
        assert distance(pv_to_state(propagator.getPVCoordinates(date, data.gcrf)), truth[row]) < 1
    assert distance(hf.read_orbit(folder / f"{name}.e", epoch=label).state.to_si(), truth[row]) < 0.05


def test_the_command_writes_any_kinds_together_or_none_at_all(tmp_path):
    def export(*options):
        return CliRunner().invoke(app, ["export", str(DATA / "format1"), *map(str, options)])

    assert "--oem, --opm or --stk" in str(export().exception)
    out = tmp_path / "out"
    assert export("--opm", out / "burns", "--stk", out).exit_code == 0
    before = sorted(out.rglob("*"))
    assert [path.suffix for path in before if path.is_file()].count(".opm") == len(list(out.glob("*.e"))) == 3
    assert "exists" in str(export("--oem", out / "new", "--stk", out).exception)
    assert sorted(out.rglob("*")) == before


@pytest.mark.parametrize("export, suffix", [(hf.export_opm, ".opm"), (hf.export_stk, ".e")])
def test_names_are_kept_and_force_removes_only_earlier_exports(export, suffix, awkward, kept, tmp_path):
    paths = export(awkward, tmp_path)
    assert set(tmp_path.iterdir()) == set(paths) and len(paths) == 13
    for name, path in zip(AWKWARD_NAMES, paths[1:], strict=True):
        named = {"object": name} if suffix == ".opm" else {}
        assert distance(hf.read_orbit(path, **named).state.to_si(), states_m(awkward, name)[0]) < 1e-3
    with paths[1].open("a") as file:
        file.write("COMMENT checked\n" if suffix == ".opm" else "# checked\n")
    with pytest.warns(hf.FormationWarning, match="edited is yours"):
        export(kept, tmp_path, force=True)
    assert {path.name for path in tmp_path.iterdir()} == {f"chief{suffix}", f"one{suffix}", paths[1].name}
    with warnings.catch_warnings(action="ignore"):
        export(awkward, tmp_path, force=True)
    assert set(tmp_path.iterdir()) == set(paths)


def test_a_leap_second_shifts_no_burn_and_no_state(tmp_path):
    chief = {"orbit": MOLNIYA, "thrust_n": 10, "burns": [{"at_days": 0.02, "in_track_m_s": 1}]}
    keys = {"days": 0.03, "epoch": "2016-12-31T23:45:00Z", "dynamics__model": "keplerian"}
    result = hf.simulate(scenario(chief=chief, **keys))
    export_files(result, opm=tmp_path, stk=tmp_path)
    assert "MAN_EPOCH_IGNITION = 2017-01-01T00:13:22.0057" in (tmp_path / "chief.opm").read_text()
    label = result.states["time_utc"].iloc[-1]
    assert (
        distance(hf.read_orbit(tmp_path / "chief.e", epoch=label).state.to_si(), states_m(result, "chief")[-1]) < 0.01
    )
