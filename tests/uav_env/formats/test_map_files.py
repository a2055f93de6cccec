"""Street maps in files, and the frame that they share with everything else."""

import bz2
import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod, Transformer
from uav_env.training.evaluation.provenance import input_digests

from uav_env import InputError
from uav_env.formats.maps import drawing, osm, read_map
from uav_env.world.inputs import load_inputs

pytestmark = pytest.mark.filterwarnings("ignore::uav_env.errors.TraceWarning")

POINTS = [
    (26.95, 60.53),
    (26.96, 60.53),
    (26.96, 60.535),
    (26.95, 60.535),
    (26.951, 60.531),
    (26.952, 60.531),
]
LENGTH_M = Geod(ellps="WGS84").line_length(*zip(*POINTS[:4]))
WAYS = [
    ([1, 2, 3], {"highway": "motorway"}),
    ([3, 4, 99, 1], {"highway": "footway"}),  # 99 was cut away
    ([1, 3], {"highway": "proposed"}),
    ([1, 2, 3, 1], {"highway": "pedestrian", "area": "yes"}),
    ([1, 5, 6, 1], {"building": "yes"}),
]


def osm_text(sign=1, nodes_last=False):
    nodes = "".join(f'<node id="{sign * n}" lon="{x}" lat="{y}"/>\n' for n, (x, y) in enumerate(POINTS, 1))
    ways = "".join(
        f'<way id="{sign * number}">'
        + "".join(f'<nd ref="{sign * ref}"/>' for ref in refs)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>\n"
        for number, (refs, tags) in enumerate(WAYS, 1)
    )
    return f'<?xml version="1.0"?>\n<osm version="0.6">\n{ways + nodes if nodes_last else nodes + ways}</osm>'


def geojson(place=lambda *point: point, **more):
    features = []
    for refs, tags in WAYS:
        points = [place(*POINTS[ref - 1]) for ref in (refs[:2] if 99 in refs else refs)]
        kind = "Polygon" if refs[0] == refs[-1] else "MultiLineString"
        features.append(
            {"type": "Feature", "properties": tags, "geometry": {"type": kind, "coordinates": [points]}}
        )
    return {"type": "FeatureCollection", "features": features, **more}


def zone_at(x, y):
    ring = [[x, y], [x + 0.001, y], [x, y + 0.001], [x, y]]
    return json.dumps({"type": "Polygon", "coordinates": [ring]})


def write_gps(points):
    Path("gps.csv").write_text(
        "id,time,lon,lat\n" + "".join(f"a,{600 * n},{x},{y}\n" for n, (x, y) in enumerate(points))
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.osm").write_text(osm_text())


GRID = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3067"}}
FILES = {
    "plain.osm": lambda: osm_text().encode(),
    "a.osm.gz": lambda: gzip.compress(osm_text().encode()),
    "a.osm.bz2": lambda: bz2.compress(osm_text().encode()),
    "map": lambda: osm_text(nodes_last=True).encode("utf-8-sig"),
    "drawn.OSM": lambda: osm_text(sign=-1).encode(),
    "a.geojson": lambda: json.dumps(geojson()).encode("utf-16"),
    "a.geojsonl": lambda: "\n".join(map(json.dumps, geojson()["features"])).encode(),
    "grid.json": lambda: json.dumps(
        geojson(Transformer.from_crs(4326, 3067, always_xy=True).transform, crs=GRID)
    ).encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_streets(name):
    Path(name).write_bytes(FILES[name]())
    streets = read_map(Path(name)).streets
    assert streets.length_m == pytest.approx(LENGTH_M, abs=0.01)
    assert (len(streets.xy), streets.buildings, streets.by_car.sum(), streets.by_foot.sum()) == (4, 1, 2, 1)
    assert "OpenStreetMap" in streets.credit


@pytest.mark.parametrize(
    ("name", "km", "buildings"),
    [("kotka.osm.pbf", 66.30, 2219), ("west_oakland.osm.bz2", 8.79, 23), ("village.osm", 0.55, 33)],
)
def test_real_extracts(shared, cli, name, km, buildings):
    facts = json.loads(cli("map", "info", shared / "maps" / name, "--json"))
    assert (round(facts["streets_km"], 2), facts["buildings"], facts["zones"]) == (km, buildings, 0)


def test_info_of_zones(cli):
    Path("z.json").write_text(zone_at(26.95, 60.53))
    facts = json.loads(cli("map", "info", "z.json", "--json"))
    assert (facts["zones"], facts["streets_km"], round(facts["width_m"]), round(facts["height_m"])) == (
        1,
        0,
        55,
        111,
    )
    assert "streets_km" in cli("map", "info", "m.osm")


def test_wkt_on_a_national_grid_with_traces():
    Path("r.wkt").write_text(
        "LINESTRING (2550000 6670000, 2550300\n 6670000)\n\nPOINT (1 2)\n"
        "MULTILINESTRING Z ((2550300 6670000 5, 2550300 6.6704e6 5), (2550000 6670100 0, 2550010 6670100 0))"
    )
    for text in ("0 2550300 6670000 100 2550300 6670400", "0 300 0 100 300 400"):
        Path("u.movements").write_text(text)
        inputs = load_inputs("tiny", {"map.file": "r.wkt", "users.trace": "u.movements"})
        assert inputs.users.positions(50).tolist() == [[300, 200]]
    streets = inputs.terrain.streets
    assert (streets.length_m, streets.network().length_m, inputs.scenario.area_m) == (710, 700, 400)
    inputs = load_inputs(
        "tiny", {"map.file": "r.wkt", "map.centre": [25, 60], "groups.a.positions_m": [[5, 6]]}
    )
    assert inputs.terrain.to_lon_lat(np.array([[150.0, 200]]))[0] == pytest.approx([25, 60])
    assert inputs.trace_of_users(0).positions(0).tolist() == [[5, 6]]


def test_a_box_or_a_small_area_cuts_streets_at_its_edge():
    streets = read_map(Path("m.osm"), (26.955, 60.52, 26.97, 60.533)).streets
    assert streets.buildings == 0
    assert streets.length_m == pytest.approx(
        Geod(ellps="WGS84").line_length([26.955, 26.96, 26.96], [60.53, 60.53, 60.533])
    )
    inputs = load_inputs("tiny", {"map.file": "m.osm", "area_m": 200})
    assert inputs.terrain.streets.length_m == pytest.approx(200, abs=0.1) and "cut" in inputs.notes()[0]


def test_the_area_grows_to_hold_fixed_positions():
    inputs = load_inputs("tiny", {"map.file": "m.osm", "groups.a.positions_m": [[6000, 5200]]})
    assert inputs.scenario.area_m == 6000 and "only 600 m" in inputs.notes()[0]


def test_across_the_date_line():
    Path("fiji.json").write_text(
        json.dumps({"type": "LineString", "coordinates": [[179.99, 0], [-179.99, 0]]})
    )
    assert read_map(Path("fiji.json")).streets.length_m == pytest.approx(2226.4, abs=0.1)
    assert read_map(Path("fiji.json"), (179.995, -1, -179.995, 1)).streets.length_m == pytest.approx(
        1113.2, abs=0.1
    )


@pytest.mark.parametrize("more", [{}, {"area_m": 3000}, {"trace.area": "-50,-20,900"}])
def test_one_frame(more):
    write_gps(POINTS[1:3])
    Path("z.json").write_text(zone_at(*POINTS[4]))
    Path("uav.csv").write_text("id,time,lon,lat\nu,0,{},{}\nu,600,{},{}\n".format(*POINTS[3], *POINTS[2]))
    settings = {
        "groups.gps.trace": "gps.csv",
        "groups.mast.positions_lon_lat": [POINTS[0]],
        "uavs.paths": "uav.csv",
    }
    inputs = load_inputs("tiny", settings | more | {"map.file": "m.osm", "zones.file": "z.json"})
    terrain = inputs.terrain
    xy = np.r_[inputs.trace_of_users(0).positions(0), inputs.uav_paths.positions(0)]
    assert np.abs(xy[:, None] - terrain.streets.xy).sum(axis=2).min(axis=1).max() < 0.01
    assert np.abs(terrain.streets.outlines_xy[1] - terrain.zones.xy).sum(axis=1).min() < 0.01
    assert terrain.to_lon_lat(xy) == pytest.approx(np.array(POINTS)[[1, 0, 3]], abs=1e-7)


def test_zones_follow_a_trace_or_set_the_frame():
    write_gps(POINTS[:3])
    Path("z.json").write_text(zone_at(*POINTS[4]))
    for more in ({}, {"users.trace": "gps.csv"}):
        terrain = load_inputs("tiny", more | {"zones.file": "z.json"}).terrain
        assert np.abs(terrain.to_lon_lat(terrain.zones.xy) - POINTS[4]).sum(axis=1).min() < 1e-7


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"users.trace": "gps.csv"}, r"gps.csv lies 10.5 km outside"),
        ({"groups.a.positions_lon_lat": [[60.53, 26.95]]}, r"lies 4,\d\d\d km from the map"),
        ({"zones.file": "z.json"}, r"10.8 km"),
        ({"map.box": "60.5,26.9,60.6,27"}, "no streets within map.box.*26.95,60.53"),
        ({"map.box": "1,2,3"}, "west,south,east,north"),
        ({"map.generate": "town"}, "both set"),
    ],
)
def test_what_does_not_fit_the_map(settings, words):
    write_gps([(26.95, 60.63), (26.951, 60.63)])
    Path("z.json").write_text(zone_at(26.955, 60.63))
    with pytest.raises(InputError, match=words):
        load_inputs("tiny", {"map.file": "m.osm"} | settings)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no streets"),
        (b'<osm version="0.6"/>', "no streets"),
        (osm_text().encode()[:300], "not a sound OpenStreetMap"),
        (osm_text().replace("60.535", "north").encode(), "not a sound OpenStreetMap"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader\x18\xff", "not a sound OpenStreetMap"),
        (b"BZh91AY&SY broken", "not a sound OpenStreetMap"),
        (b"PK\x03\x04", "not a street map"),
        (b"LINESTRING (0 0, 5 5)\nLINESTRING (0 0, 5", "line 2"),
        (b"LINESTRING (0 0, nan 5)", "has the point nan"),
        (b"LINESTRING (0 0, 1e6 5)", "1,000 km across"),
        (b"LINESTRING (26.95 60.53, 26.96 60.53)", "seems to be in degrees"),
        (b'{"type": "LineString", "coordinates": [[1, 2], [3]]}', "broken feature"),
        (b'{"type": "LineString", "coordinates": [[4e5, 6e6], [4e5, 7e6]]}', "longitude and latitude"),
        (b'{"type": ', "not valid JSON"),
    ],
)
def test_bad_files(cli, content, words):
    Path("bad").write_bytes(content)
    assert words in cli("map", "info", "bad", status=2)


def test_limits(monkeypatch):
    monkeypatch.setattr(drawing, "MAX_POINTS", 4)
    with pytest.raises(InputError, match="limit of 4 points"):
        read_map(Path("m.osm"))
    assert read_map(Path("m.osm"), (26.955, 60.52, 26.97, 60.533)).streets.length_m > 0
    monkeypatch.setitem(osm.MAX_MIB, "osm", 0)
    Path("m.osm.bz2").write_bytes(bz2.compress(b" " * 2**21))
    with pytest.raises(InputError, match="unpacks to about 2 MiB"):
        read_map(Path("m.osm.bz2"))
    with pytest.raises(InputError, match="the limit for its format"):
        read_map(Path("m.osm"))


def test_a_map_puts_users_on_streets_and_replaces_the_towns():
    assert load_inputs("tiny", {"map.file": "m.osm"}).scenario.users.model == "streets"
    assert load_inputs("tiny", {"map.file": "m.osm", "users.model": "rwp"}).scenario.users.model == "rwp"
    for source in ("town", load_inputs("town")):
        inputs = load_inputs(source, {"map.file": "m.osm"})
        assert (inputs.scenario.area_m, inputs.terrain.zones, inputs.terrain.streets.buildings) == (
            600,
            None,
            1,
        )
    walking = load_inputs("tiny", {"map.file": "m.osm", "users.model": "rwp"})
    assert load_inputs(walking, {"map.generate": "town"}).scenario.users.model == "rwp"


def test_files_lie_beside_the_scenario_and_travel_with_it():
    Path("in").mkdir()
    Path("m.osm").rename("in/m.osm")
    Path("in/z.json").write_text(zone_at(*POINTS[4]))
    Path("in/s.toml").write_text('base = "town"\nmap.file = "m.osm"\nzones.file = "z.json"')
    inputs = load_inputs("in/s.toml", {"duration_s": 60})
    assert {"map.file", "zones.file"} <= input_digests(inputs).keys()
    Path("in/m.osm").unlink()
    assert pickle.loads(pickle.dumps(inputs)).trace_of_users(0).users == 100


def test_evaluating_a_sweep_on_a_map_and_resuming(cli):
    command = ["evaluate", "--policy", "idle", "--scenario", "tiny", "--map", "m.osm", "--out", "out"]
    command += [
        "--episodes",
        1,
        "--jobs",
        1,
        "--set",
        "duration_s=60",
        "--sweep",
        "users.streets.mode=foot,car",
    ]
    cli(*command)
    assert len(Path("out/episodes.csv").read_text().splitlines()) == 3
    Path("m.osm").write_text(osm_text().replace("60.531", "60.532"))
    assert "map.file" in cli(*command, status=2)
