"""Maps and zones in recordings."""

import io
import json
import zipfile

import numpy as np
import pytest

import uav_env
from uav_env.viewer.recording import Recording
from uav_env.world.inputs import load_inputs

SETTINGS = {
    "duration_s": 20,
    "area_m": 1000,
    "map.file": "streets.wkt",
    "zones.circles_m": "[[500, 700, 100]]",
}


@pytest.fixture
def recorded(cli, tmp_path):
    """The terrain of town.rec, whose map file is gone."""
    (tmp_path / "streets.wkt").write_text("LINESTRING (10.04 10, 900 20.57, 900 900)\n")
    cli(
        "run",
        "--scenario",
        "tiny",
        "--policy",
        "idle",
        "--record",
        "town.rec",
        *(f"--set={k}={v}" for k, v in SETTINGS.items()),
    )
    terrain = load_inputs("tiny", SETTINGS).terrain
    (tmp_path / "streets.wkt").unlink()
    return terrain


def test_a_recording_opens_without_its_map(recorded, cli, tmp_path):
    stored = Recording.load(tmp_path / "town.rec").terrain
    for part, names in {
        "streets": "xy segments by_car by_foot major",
        "zones": "xy ring_starts is_hole",
    }.items():
        for name in names.split():
            kept, given = (getattr(getattr(terrain, part), name) for terrain in (stored, recorded))
            np.testing.assert_allclose(kept, given, atol=0.0501)
    cli("view", "town.rec", "town.rec", "--video", "both.gif", "--layers", "map,zones")
    assert (tmp_path / "both.gif").stat().st_size > 1000


@pytest.mark.parametrize("damage", [lambda array: array + 9, lambda array: array[..., :-1]])
@pytest.mark.parametrize(
    "name", ["streets_xy", "streets_segments", "streets_kinds", "zones_corners", "zones_holes"]
)
def test_a_damaged_terrain_is_refused(recorded, tmp_path, name, damage):
    with zipfile.ZipFile(tmp_path / "town.rec") as whole, zipfile.ZipFile(tmp_path / "bad.rec", "w") as bad:
        assert "map_credit" in json.loads(whole.read("about.json"))
        for member in whole.namelist():
            content = io.BytesIO(whole.read(member))
            if member == f"{name}.npy":
                array, content = damage(np.load(content)), io.BytesIO()
                np.save(content, array)
            bad.writestr(member, content.getvalue())
    with pytest.raises(uav_env.InputError, match="do not fit together"):
        Recording.load(tmp_path / "bad.rec")


def test_a_thin_zone_and_its_depot_are_kept(cli, tmp_path):
    thin = "zones.polygons_m=[[[100, 100], [900, 100.01], [900, 100.02]]]"
    sets = [f"--set={pair}" for pair in (thin, "duration_s=20", "uavs.battery_s=600")]
    cli("run", "--scenario", "tiny", "--policy", "idle", "--record", "thin.rec", *sets)
    assert [900, 100.02] in Recording.load(tmp_path / "thin.rec").terrain.zones.xy.tolist()
    cli("view", "thin.rec", "--video", "thin.gif")
