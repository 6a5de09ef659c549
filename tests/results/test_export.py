import shutil
from dataclasses import replace

import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from oem import OrbitEphemerisMessage

import hefly_orekit as hf
from tests.support import AWKWARD_NAMES, ECCENTRIC_CHIEFS, RTN_M_S, WHEEL, distance, rtn_axes, scenario, states_m
from tests.user_data import finals_text, write_orekit_data

iers.conf.auto_download = False


@pytest.mark.parametrize(
    "law, keys",
    [
        ("modified", {}),
        ("optimal", {"chief": ECCENTRIC_CHIEFS["e=0.9"], "days": 2.5, "deputies": [{"name": "one", **WHEEL}]}),
        ("modified", {"dynamics__model": "secular-j2"}),
    ],
)
def test_the_oem_package_interpolates_it_to_a_metre_at_perigee(law, keys, tmp_path):
    keys = {"days": 1, "law": law} | keys
    sparse, dense = (hf.simulate(scenario(output__samples_per_orbit=count, **keys)) for count in (2, 701))
    paths = hf.export_oem(sparse, tmp_path)
    assert [path.name for path in paths] == ["chief.oem", "one.oem"]
    message, truth = OrbitEphemerisMessage.open(paths[1]), states_m(dense, "one")
    for row in [*np.argsort(distance(truth, 0))[:40], *range(0, len(truth), 97)]:
        label = dense.relative["time_utc"][row]
        assert distance(message(Time(label[:-1], scale="utc")).position * 1e3, truth[row, :3]) < 1
        if row % 10 == 0:
            assert distance(hf.read_orbit(paths[1], epoch=label).state.to_si(), truth[row]) < 0.05

    segments = [list(segment.states) for segment in message.segments]
    for before, after, burn in zip(segments[:-1], segments[1:], sparse.burns[RTN_M_S].to_numpy(), strict=True):
        end, start = (np.concatenate([state.position, state.velocity]) * 1e3 for state in (before[-1], after[0]))
        assert distance(end, start) < 1e-3
        assert rtn_axes(end) @ (start - end)[3:] == pytest.approx(burn, abs=1e-6)


def test_names_stay_inside_the_folder_and_apart(awkward, tmp_path):
    paths = hf.export_oem(awkward, tmp_path / "oem")
    assert set(tmp_path.rglob("*.oem")) == set(paths) and {path.parent for path in paths} == {tmp_path / "oem"}
    assert len({path.name.casefold() for path in paths}) == 13 and not any(path.name[0] == "." for path in paths)
    for name, path in zip(AWKWARD_NAMES, paths[1:], strict=True):
        assert distance(hf.read_orbit(path, object=name).state.to_si(), states_m(awkward, name)[0]) < 1e-3
    with pytest.raises(hf.InputError, match="--force"):
        hf.export_oem(awkward, tmp_path / "oem")


def test_a_result_that_its_burns_do_not_explain_is_refused(kept, tmp_path):
    with pytest.raises(hf.RunError, match="'one' cannot be flown again"):
        hf.export_oem(replace(kept, burns=kept.burns[:5]), tmp_path / "oem")
    assert not list(tmp_path.iterdir())


def positions_m(path):
    return np.array([line.split()[1:4] for line in path.read_text().splitlines() if line[:2] == "20"], float) * 1e3


def test_a_result_exports_as_it_was_flown_after_the_earth_orientation_changes(tmp_path):
    older = write_orekit_data(tmp_path / "older", finals=finals_text(ut1_s=0.6, pole_arcsec=-0.2))
    newer = write_orekit_data(tmp_path / "newer", finals=finals_text(ut1_s=-0.6))
    low = ECCENTRIC_CHIEFS["transfer"]  # whose perigee feels the field's finer parts
    result = hf.simulate(scenario(days=1.2, law="modified", chief=low, dynamics__orekit_data=older))
    upgraded = replace(result, scenario=result.scenario.with_changes({"dynamics.orekit_data": newer}))
    assert distance(states_m(hf.simulate(upgraded.scenario), "chief"), states_m(result, "chief"))[-1] > 1

    for then, now in zip(hf.export_oem(result, tmp_path / "a"), hf.export_oem(upgraded, tmp_path / "b"), strict=True):
        # A time may differ by a microsecond, which is a centimetre at perigee.
        assert distance(positions_m(then), positions_m(now)).max() < 0.05

    edited = result.states.copy()
    edited.loc[edited.index[-1], "z_km"] += 0.003
    with pytest.raises(hf.RunError, match="Earth orientation data does not explain"):
        hf.export_oem(replace(upgraded, states=edited), tmp_path / "c")


def test_force_removes_what_an_earlier_export_wrote_and_nothing_else(tmp_path):
    def flown(*names, **keys):
        deputies = [{"name": name, "shape": "in-track", "distance_km": k + 1} for k, name in enumerate(names)]
        return hf.simulate(scenario(days=0.1, deputies=deputies, dynamics__model="keplerian", **keys))

    hf.export_oem(flown("near", "far", "FAR", "衛星/α", "noted"), tmp_path)
    shutil.copy(tmp_path / "far.oem", tmp_path / "far-backup.oem")
    with (tmp_path / "noted.oem").open("a") as file:
        file.write("COMMENT checked\n")
    (tmp_path / "theirs.oem").write_text((tmp_path / "far.oem").read_text().replace("HEFLY-OREKIT", "ESOC"))
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.warns(hf.FormationWarning, match=r"also holds 'far-backup\.oem', 'noted\.oem', from an earlier"):
        hf.export_oem(flown("near"), tmp_path, force=True)
    kept = {"chief.oem", "near.oem", "far-backup.oem", "noted.oem", "theirs.oem", "notes.txt"}
    assert {path.name for path in tmp_path.iterdir()} == kept

    with pytest.warns(hf.FormationWarning, match=r"'near\.oem'.*--force"):
        hf.export_oem(flown("b", chief__name="a"), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == kept | {"a.oem", "b.oem"}
