"""Maps and zones in the forms that public tools and authorities write."""

import bz2
import json
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import osmium
import pytest
import shapely
from pyproj import Geod, Transformer
from uav_env.training.cli import main

import uav_env
from uav_env import InputError
from uav_env.errors import TraceWarning
from uav_env.formats import gis
from uav_env.formats.maps import read_map
from uav_env.formats.maps.tags import merged_use, tags_of
from uav_env.formats.zone_file import read_zone_file
from uav_env.imports import extras
from uav_env.world.inputs import load_inputs

pytestmark = pytest.mark.filterwarnings("ignore::uav_env.errors.TraceWarning")

GLOBE = Geod(ellps="WGS84")
STREET = [(8.5, 47.3), (8.51, 47.3), (8.51, 47.305)]
STREET_M = GLOBE.line_length(*zip(*STREET))
YARD = [(8.502, 47.301), (8.504, 47.301), (8.504, 47.302), (8.502, 47.302), (8.502, 47.301)]
YARD_M2 = GLOBE.polygon_area_perimeter(*zip(*YARD))[0]
LINE, AREA = {"type": "LineString", "coordinates": STREET}, {"type": "Polygon", "coordinates": [YARD]}


def write(name, *features, **more):
    listed = [{"type": "Feature", "geometry": shape, "properties": tags} for shape, tags in features]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": listed, **more}))
    return Path(name)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("streets.json", (LINE, {}))


@pytest.fixture
def fault(shared):
    return lambda start: str(next((shared / "map-faults").glob(f"{start}*")))


STREETS, ZONE = {"streets_km": 1.652}, {"zones": 1, "zones_km2": 0.0247}


@pytest.mark.parametrize(
    ("case", "facts", "said"),
    [
        *((case, STREETS, "") for case in ("01", "06", "13", "14", "15", "16", "20", "21", "27")),
        ("02", ZONE, "note: zones left out, as their type is NO_RESTRICTION"),
        ("03", {"streets_km": 2.096, "foot_km": 2.096, "car_km": 1.652}, ""),
        ("04", STREETS | {"buildings": 0}, ""),
        ("05", {"streets_km": 2.096, "foot_km": 1.652, "car_km": 1.652}, "neither"),
        ("07", {"streets_km": 1.133}, "warning: the file is incomplete"),
        ("08", ZONE, "warning: the file is incomplete"),
        ("09", STREETS | {"buildings": 1}, ""),
        ("10", ZONE | {"streets_km": 0.444}, ""),
        ("12", {"zones": 2, "zones_km2": 0.0561}, ""),
        ("17", ZONE, "note: geometries left out"),
        ("23", ZONE, ""),
        ("24", ZONE, ""),
    ],
)
def test_the_shared_cases(fault, capsys, case, facts, said):
    with pytest.raises(SystemExit):
        main(["map", "info", fault(case), "--json"])
    output = capsys.readouterr()
    found = json.loads(output.out)
    assert {key: found[key] for key in facts} == pytest.approx(facts, rel=0.01 if case == "12" else 0.002)
    assert said in output.err


def test_the_shared_cases_in_a_scenario(fault):
    with pytest.warns(TraceWarning, match=r"only 0\.740 of the 2\.075 km"):
        assert "0.740" in load_inputs("tiny", {"map.file": fault("11")}).notes()[0]
    for case, name in (("18", "'far'"), ("19", "'upper air'")):
        inputs = load_inputs("tiny", {"map.file": fault("streets"), "zones.file": fault(case)})
        assert inputs.terrain.zones.count == 1 and name in inputs.notes()[-1]
    inputs = load_inputs("tiny", {"map.file": fault("22_grid_s"), "users.trace": fault("22_grid_f")})
    xy = np.concatenate([inputs.users.positions(time_s) for time_s in range(0, 181, 30)])
    assert inputs.users.users == 1
    assert inputs.terrain.streets.network().nearest(xy).xy == pytest.approx(xy, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "foot", "car"),
    [
        *(({"access": value}, False, False) for value in ("private", "agricultural;forestry", "delivery")),
        ({"access": "destination"}, True, True),
        ({"access": "private", "foot": "yes"}, True, False),
        ({"vehicle": "no", "motorcar": "yes", "foot": "use_sidepath"}, False, True),
        ({"motor_vehi": "forestry"}, True, False),
        ({"motorroad": "yes"}, False, True),
        ({"service": "emergency_access"}, True, False),
        ({"highway": "trunk_link"}, False, True),
        ({"highway": "track"}, True, False),
        ({"highway": "track", "motor_vehicle": "yes"}, True, True),
        ({"highway": "cycleway"}, False, False),
        ({"highway": "cycleway", "foot": "designated"}, True, False),
        ({"highway": "footway", "access": "yes"}, True, False),
        ({"highway": ["residential", "steps"]}, True, False),
        ({"highway": "(2:service,path)", "access": "nan"}, True, False),
        ({"access": "['yes', 'private']"}, False, False),
        ({"other_tags": r'"name"=>"\"A\"","motorcar"=>"no"'}, True, False),
        ({"highway": None, "fclass": "track_grade2"}, True, False),
    ],
)
def test_who_may_use_a_way(tags, foot, car):
    assert merged_use(tags_of({"highway": "residential"} | tags))[:2] == (foot, car)


@pytest.mark.parametrize(
    "kind", ["planned", "disused", "rest_area", "services", "['proposed', 'construction']"]
)
def test_what_is_no_street(kind):
    assert merged_use(tags_of({"highway": kind})) is None


def test_a_repeated_street_is_open_to_the_users_of_both():
    back = LINE | {"coordinates": STREET[::-1]}
    streets = read_map(write("a", (LINE, {"highway": "path"}), (back, {"HIGHWAY": "trunk"}))).streets
    assert [
        streets.length_m,
        streets.network("foot").length_m,
        streets.network("car").length_m,
    ] == pytest.approx([STREET_M] * 3)


def places(points):
    return [{"lon": x, "lat": y} for x, y in points]


def nds(points):
    return "".join(f'<nd lon="{x}" lat="{y}"/>' for x, y in points)


ROAD, HOUSE = '<tag k="highway" v="service"/>', '<tag k="type" v="multipolygon"/><tag k="building" v="yes"/>'
HALVES = (YARD[:3], YARD[:1:-1])
PLAIN = (
    '<osm version="0.6">'
    + "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in enumerate(STREET + YARD[:4], 1))
    + f'<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/>{ROAD}</way>'
    + '<way id="2"><nd ref="4"/><nd ref="5"/><nd ref="6"/></way><way id="3"><nd ref="4"/><nd ref="7"/><nd ref="6"/></way>'
    + '<relation id="1"><member type="way" ref="2" role="outer"/><member type="way" ref="3" role="outer"/>'
    + f"{HOUSE}</relation></osm>"
)
INLINE = (
    f'<osm><note>a</note><way id="1"><bounds minlat="1"/>{nds(STREET)}<nd/>{ROAD}</way>'
    + f'<way id="2" visible="false">{nds(YARD)}{ROAD}</way><relation id="1">'
    + "".join(f'<member type="way" ref="9" role="outer">{nds(half)}</member>' for half in HALVES)
    + f"{HOUSE}</relation></osm>"
)
ELEMENTS = [
    {"type": "way", "id": 1, "geometry": [None, *places(STREET)], "tags": {"highway": "service"}},
    {
        "type": "relation",
        "id": 1,
        "members": [{"type": "way", "ref": 9, "role": "outer", "geometry": places(half)} for half in HALVES],
        "tags": {"type": "multipolygon", "building": "yes"},
    },
]


def write_pbf(path, form):
    Path("plain.osm").write_text(PLAIN)
    with osmium.SimpleWriter(osmium.io.File(str(path), form)) as writer:
        for element in osmium.FileProcessor("plain.osm").with_locations():
            if form == "pbf" or not element.is_node():
                writer.add(element)


@pytest.mark.parametrize(
    "save",
    [
        lambda path: path.write_text(PLAIN, "utf-16"),
        lambda path: path.write_bytes(bz2.compress(INLINE.encode())),
        lambda path: path.write_text(json.dumps({"elements": ELEMENTS * 2})),
        lambda path: write_pbf(path, "pbf"),
        lambda path: write_pbf(path, "pbf,locations_on_ways=true"),
    ],
)
def test_openstreetmap_with_a_building_in_two_halves(save):
    save(Path("map"))
    streets = read_map(Path("map")).streets
    assert (streets.length_m, streets.buildings) == (pytest.approx(STREET_M), 1)
    assert shapely.Polygon(streets.outlines_xy).area == pytest.approx(YARD_M2, rel=1e-5)


@pytest.mark.parametrize(
    "content",
    [
        {"elements": ELEMENTS, "remark": "runtime error: Query run out of memory"},
        {"features": [LINE], "exceededTransferLimit": True},
        {"features": [LINE], "numberMatched": 5000},
    ],
)
def test_an_answer_that_was_cut_short_is_warned_of(content):
    Path("a").write_text(json.dumps(content))
    with pytest.warns(TraceWarning, match="incomplete"):
        assert "incomplete" in load_inputs("tiny", {"map.file": "a"}).notes()[0]


TO_GRID = Transformer.from_crs(4326, 2056, always_xy=True)


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:2056+5728",
        {"type": "EPSG", "properties": {"code": 2056}},
        {"type": "name", "properties": {"name": "http://www.opengis.net/gml/srs/epsg.xml#2056"}},
    ],
)
def test_ways_to_name_a_coordinate_system(crs):
    line = LINE | {"coordinates": list(TO_GRID.itransform(STREET))}
    area = AREA | {"coordinates": [list(TO_GRID.itransform(YARD))], "crs": crs}
    assert read_map(write("a", (line, {}), crs=crs)).streets.length_m == pytest.approx(STREET_M, abs=0.01)
    assert read_zone_file(write("a", (area, {}))).areas_m2() == pytest.approx([YARD_M2], rel=1e-5)


def write_layer(name, shapes, layer=None, **columns):
    import pyogrio.raw

    on_grid = shapely.transform(shapes, lambda xy: np.column_stack(TO_GRID.transform(*xy.T)))
    values = [
        np.array(column, object if isinstance(column[0], str) else float) for column in columns.values()
    ]
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        name, shapely.to_wkb(on_grid), values, [*columns], layer=layer, geometry_type=kind, crs="EPSG:2056"
    )


@pytest.mark.filterwarnings("ignore:Normalized/laundered field name")
@pytest.mark.parametrize("name", ["{}.shp", "both.gpkg", "all!.zip"])
def test_the_files_of_a_gis(name):
    target = "{}.shp" if name.endswith("zip") else name
    lines = [shapely.LineString(STREET[:2]), shapely.LineString(STREET[1:])]
    write_layer(target.format("roads"), lines, "roads", highway=["service"] * 2, motor_vehicle=["no", ""])
    rules = {"restriction": ["PROHIBITED", "NO_RESTRICTION", "PROHIBITED"], "lowerMeters": [np.nan, 0, 150]}
    write_layer(target.format("zones"), [shapely.Polygon(YARD)] * 3, "zones", **rules)
    with zipfile.ZipFile("all!.zip", "w") as archive:
        for part in [*Path().glob("roads.*"), *Path().glob("zones.*")]:
            archive.write(part, f"../data/{part.name.upper()}")
            archive.writestr(f"__MACOSX/._{part.name}", "other")
    streets = read_map(Path(name.format("roads"))).streets
    assert (streets.length_m, streets.by_car.sum()) == (pytest.approx(STREET_M, abs=0.01), 1)
    assert read_zone_file(Path(name.format("zones"))).areas_m2() == pytest.approx([YARD_M2], rel=1e-5)


def test_a_shapefile_alone_is_not_read_in_silence():
    write_layer("a.shp", [shapely.LineString(STREET)], highway=["path"])
    read = load_inputs("tiny", {"map.file": "a.shp"}).files()
    assert read["map.file.dbf"] == Path("a.dbf") and {"map.file.prj", "map.file.cpg"} <= read.keys()
    Path("a.dbf").unlink()
    Path("a.shx").unlink()
    assert ".dbf" in read_map(Path("a.shp")).warnings[0] and not Path("a.shx").exists()
    Path("a.prj").unlink()
    with pytest.raises(InputError, match="longitude and latitude"):
        read_map(Path("a.shp"))


def coordinates(points):
    return f"<coordinates>{' '.join(f'{x},{y},0' for x, y in points)}</coordinates>"


KML = f"""<?xml version="1.0" encoding="UTF-16"?><!-- drawn -->
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>a</name><Folder><name>a</name>
<Placemark><name>Zürich</name><TimeSpan><end>2020-05-01</end></TimeSpan><MultiGeometry><Point>{coordinates(YARD[:1])}</Point>
<Polygon><outerBoundaryIs><LinearRing>{coordinates(YARD[:4])}</LinearRing></outerBoundaryIs></Polygon>
</MultiGeometry></Placemark></Folder>
<Placemark><LineString>{coordinates(STREET)}</LineString></Placemark></Folder>
<GroundOverlay><Icon><href>a.png</href></Icon><LatLonBox><north>48</north><south>47</south><east>9</east><west>8</west></LatLonBox></GroundOverlay>
<NetworkLink><Link><href>more.kml</href></Link></NetworkLink></Document></kml>"""


def test_kml_with_folders_an_open_ring_a_picture_and_a_link():
    Path("a").write_text(KML, "utf-16")
    file = read_zone_file(Path("a"))
    assert file.areas_m2() == pytest.approx([YARD_M2]) and "NetworkLink" in file.warnings[0]
    assert "'Zürich' until 2020-05-01" in str(file.notes)
    assert read_map(Path("a")).streets.length_m == pytest.approx(STREET_M)


@pytest.mark.parametrize(
    ("member", "content", "words"),
    [
        ("a.txt", "a", "without a shapefile"),
        ("a.shp", "{}", "not what its ending says"),
        ("a.gpkg", "SQLite format 3\0", "damaged"),
        ("doc.kml", "<kml><Placemark>", "doc.kml, line 1: broken XML"),
        ("doc.kml", " " * 2000, "limit"),
    ],
)
def test_bad_zips(cli, monkeypatch, member, content, words):
    monkeypatch.setattr(gis, "MAX_BYTES", 1000)
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr(member, content)
    assert words in cli("map", "info", "a.zip", status=2)


def test_the_extra_is_named_where_it_is_missing(cli, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    Path("a.kml").write_text("<kml/>")
    assert "pyogrio, of the extra [gis]" in cli("map", "info", "a.kml", status=2)


def period(start, end, **more):
    return {"startDateTime": f"{start}-01-01T00:00:00.00Z", "endDateTime": f"{end}-01-01T00:00:00Z", **more}


@pytest.mark.parametrize(
    ("layer", "properties", "holds", "said"),
    [
        (None, {"type": "USPACE"}, False, "USPACE"),
        ({"lower": 120, "lowerReference": "AGL"}, {}, False, "at or above 120 m"),
        ({"lower": 390, "uom": "ft"}, {}, True, "every height"),
        ({"lower": 400, "uom": "ft"}, {}, False, "at or above"),
        ({"lower": 500, "lowerReference": "AMSL"}, {}, True, "may begin above"),
        (None, {"lowerLimit": 150}, True, "may begin above"),
        (None, {"lowerLimit": 150, "uomDimensions": "M"}, False, "at or above"),
        (None, {"lower": "500 ft AGL"}, False, "at or above"),
        (None, {"lower": "FL95"}, True, "may begin above"),
        (None, {"lower": "SFC", "upper": "FL95"}, True, "every height"),
        (None, {"lowerLimit": {"value": 1000, "unit": 1, "referenceDatum": 0}}, False, "at or above"),
        (None, {"CEILING": 400, "MAP_EFF": "1/1/2024"}, False, "at or above"),
        (None, {"limitedApplicability": [period(2018, 2019)]}, False, "before the file's own date"),
        (None, {"applicability": [period(2018, 2019), period(2021, 2022)]}, True, "until 2022-01-01"),
    ],
)
def test_which_zones_hold(layer, properties, holds, said):
    path = write("a", (AREA | {"layer": layer}, properties), metadata={"issued": "2020-03-13T13:58:00+01:00"})
    file = read_zone_file(path)
    assert len(file.zones) == holds and said in file.notes[0]


def test_the_ceiling_and_the_day_are_chosen():
    periods = [period(2010, 2011), period(2014, 2015)]
    path = write("a", (AREA, {"lowerMeters": 130, "applicability": periods}))
    days = (None, date(2009, 1, 1), date(2011, 1, 1), date(2012, 1, 1), date(2014, 6, 1))
    assert [len(read_zone_file(path, 150, day).zones) for day in days] == [1, 0, 1, 0, 1]
    write("a", (AREA, {"applicability": [period(2010, 2011, permanent="YES")]}))
    assert read_zone_file(path, 150, date(2020, 1, 1)).zones
    for settings in ({"zones.date": "2020-01-01"}, {"zones.file": "a", "zones.date": "1.2.2020"}):
        with pytest.raises(InputError, match=r"zones\.date"):
            load_inputs("tiny", settings)


def test_a_scenario_runs_when_its_only_zone_has_ended():
    write("z.json", (AREA, {"limitedApplicability": [period(2018, 2019)]}))
    Path("s.toml").write_text(
        'base = "tiny"\nmap.file = "streets.json"\nzones.file = "z.json"\nzones.date = 2020-01-01'
    )
    inputs = load_inputs("s.toml")
    assert inputs.terrain.zones.count == 0 and "not in force on 2020-01-01" in inputs.notes()[0]
    assert load_inputs("s.toml", {"zones.date": "2018-06-01"}).terrain.zones.count == 1
    env = uav_env.parallel_env("s.toml")
    env.reset(seed=0)
    observations, *_ = env.step({agent: env.action_space(agent).sample() for agent in env.agents})
    assert np.isfinite([*observations.values()]).all()


def test_ed269_in_feet_with_a_volume_above_the_uavs():
    def volume(lower, radius):
        circle = {"type": "Circle", "center": STREET[0], "radius": radius}
        return {"uomDimensions": "FT", "lowerLimit": lower, "horizontalProjection": circle}

    Path("a").write_text(json.dumps({"UASZoneList": [{"geometry": [volume(200, 1000), volume(500, 9000)]}]}))
    assert read_zone_file(Path("a")).areas_m2() == pytest.approx([np.pi * 304.8**2], rel=0.01)


def test_a_radius_may_be_text():
    path = write("a", ({"type": "Point", "coordinates": STREET[0]}, {"Radius": "100.0"}))
    assert read_zone_file(path).areas_m2() == pytest.approx([np.pi * 100**2], rel=0.01)


def test_a_broken_zone_is_refused_only_within_the_area():
    crossed = np.array(YARD)[[0, 2, 1, 3, 0]]
    settings = {"map.file": "streets.json", "zones.file": "z"}
    write("z", (AREA, {}), (AREA | {"coordinates": [(crossed + 1)[:2].tolist()]}, {}))
    assert "broken zones left out" in load_inputs("tiny", settings).notes()[-1]
    write("z", (AREA, {}), (AREA | {"coordinates": [crossed.tolist()]}, {}))
    with pytest.raises(InputError, match="zone 2 is a broken polygon"):
        load_inputs("tiny", settings)


@pytest.mark.parametrize("bearing", [10, 80, 180, 225, 270])
@pytest.mark.parametrize(
    "settings",
    [{}, {"area_m": 7000}, {"area_m": 7000, "groups.a.positions_lon_lat": None, "groups.a.trace": "a.csv"}],
)
def test_a_place_on_any_side_of_the_map(bearing, settings):
    place = GLOBE.fwd(*STREET[0], bearing, 5000)[:2]
    Path("a.csv").write_text("id,time,lon,lat\na,0,{0},{1}\na,60,{0},{1}\n".format(*place))
    more = {
        "map.file": "streets.json",
        "groups.a.positions_lon_lat": [place],
        "groups.b.positions_m": [[5, 6]],
    }
    inputs = load_inputs("tiny", more | settings)
    terrain, xy = inputs.terrain, inputs.trace_of_users(0).positions(0)
    assert 0 <= xy.min() <= xy.max() <= inputs.scenario.area_m and xy[1].tolist() == [5, 6]
    assert terrain.to_lon_lat(np.r_[xy[:1], terrain.streets.xy]) == pytest.approx(
        np.array([place, *STREET]), abs=1e-7
    )


@pytest.mark.parametrize(("grid", "named"), [(2056, True), (32632, False)])
def test_a_trace_in_the_maps_grid_or_its_utm_zone(grid, named):
    points = list(Transformer.from_crs(4326, grid, always_xy=True).itransform(STREET))
    if named:
        write("streets.json", (LINE | {"coordinates": points}, {}), crs=f"EPSG:{grid}")
    Path("a.csv").write_text(
        "id,time,x,y\n" + "".join(f"a,{60 * n},{x},{y}\n" for n, (x, y) in enumerate(points[1:]))
    )
    inputs = load_inputs("tiny", {"map.file": "streets.json", "users.trace": "a.csv"})
    assert inputs.terrain.to_lon_lat(inputs.users.positions(0))[0] == pytest.approx(STREET[1], abs=1e-7)
    assert "puts them at the map" in inputs.notes()[0]
