"""`export --to geojson`, and `trace info --plot` over a map."""

import json

import numpy as np
import pytest
from uav_env.training.export import geojson

NAME = '=1+"<b>ä'


def exported(cli, tmp_path, *options):
    cli("export", "--to", "geojson", "--out", "paths.geojson", "--policy", "idle", "--overwrite", *options)
    return json.loads((tmp_path / "paths.geojson").read_text())["features"]


def write_walk(tmp_path, longitudes):
    name = NAME.replace('"', '""')
    rows = [f'"{name}",{10 * k},{longitude},60.5' for k, longitude in enumerate(longitudes)]
    rows += [f"late,20,{longitudes[0]},60.501", f"late,30,{longitudes[0]},60.5011"]
    (tmp_path / "walk.csv").write_text("\n".join(["id,time,lon,lat", *rows]), encoding="utf-8")


@pytest.mark.parametrize("start", [26.9, 179.9997])
def test_a_trace_in_degrees_comes_back(cli, tmp_path, start):
    longitudes = start + 0.0002 * np.arange(5)
    write_walk(tmp_path, (longitudes + 180) % 360 - 180)
    features = exported(cli, tmp_path, "--scenario", "tiny", "--users", "walk.csv")
    by_name = {feature["properties"]["name"]: feature for feature in features}
    assert by_name.keys() == {NAME, "late", "uavs_0", "uavs_1"}
    assert [feature["properties"]["role"] for feature in features] == ["user", "user", "uav", "uav"]
    assert by_name[NAME]["properties"]["times_s"] == [0, 10, 20, 30, 40]
    np.testing.assert_allclose(
        by_name[NAME]["geometry"]["coordinates"], np.c_[longitudes, [60.5] * 5], atol=2e-7, rtol=0
    )
    assert by_name["late"]["properties"]["times_s"] == [20, 30]
    assert len(by_name["late"]["geometry"]["coordinates"]) == 2


def test_users_who_are_hardly_there():
    place, xy = geojson.Terrain(centre=(5, 50)), np.full((3, 2), np.nan)
    assert geojson._feature("a", "user", np.arange(3), xy, place)["geometry"] is None
    xy[1] = 0
    once = geojson._feature("a", "user", np.arange(3), xy, place)
    assert (once["geometry"]["coordinates"], once["properties"]["times_s"]) == ([[5, 50]] * 2, [1, 1])


def test_blocks_change_nothing(cli, tmp_path, monkeypatch):
    options = ("--scenario", "town", "--set", "duration_s=100")
    whole = exported(cli, tmp_path, *options)
    monkeypatch.setattr(geojson, "_BLOCK_POSITIONS", 450)
    assert exported(cli, tmp_path, *options) == whole
    assert {len(feature["geometry"]["coordinates"]) for feature in whole} == {11}


def test_metres_need_an_origin(cli, tmp_path):
    command = ("export", "--to", "geojson", "--out", "paths.geojson", "--scenario", "tiny")
    assert "--origin LON,LAT" in cli(*command, status=2)
    for bad in ("5", "5,95", "nan,1", "east,north"):
        assert "longitude,latitude" in cli(*command, "--origin", bad, status=2)
    assert not list(tmp_path.iterdir())
    features = exported(cli, tmp_path, "--scenario", "tiny", "--origin", "-5,50")
    offsets = np.array([feature["geometry"]["coordinates"] for feature in features]) - (-5, 50)
    assert ((offsets > -1e-3) & (offsets < 0.1)).all()
    assert "exists" in cli(*command, "--origin", "5,50", status=2)


def test_a_plot_names_the_source_of_its_map(cli, tmp_path, shared):
    write_walk(tmp_path, [26.95, 26.9501, 26.9502, 26.9503])
    (tmp_path / "walk.csv").write_text((tmp_path / "walk.csv").read_text().replace(",60.5", ",60.53"))
    command = ("trace", "info", "walk.csv", "--json")
    facts = cli(*command, "--map", shared / "maps" / "kotka.osm.pbf", "--plot", "walk.svg")
    assert "OpenStreetMap" in (tmp_path / "walk.svg").read_text()
    assert facts == cli(*command)
    assert "--plot" in cli(*command, "--map", "any.osm", status=2)
