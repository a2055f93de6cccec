"""Reading no-fly zones from files and settings."""

import json

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from uav_env import InputError, load_scenario
from uav_env.formats.zone_file import read_zone_file
from uav_env.formats.zones import load_zones
from uav_env.geography.projection import unproject
from uav_env.geography.zones import shape_of
from uav_env.world.inputs import load_inputs

CENTRE = (26.95, 60.53)


def ring(left, low, side, centre=CENTRE):
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * side + (left, low)
    return unproject(corners.astype(float), centre).tolist()


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def collection(*geometries, **properties):
    features = [{"type": "Feature", "properties": properties, "geometry": one} for one in geometries]
    return {"type": "FeatureCollection", "features": features}


def loaded(tmp_path, content, centre=CENTRE, encoding="utf-8"):
    path = tmp_path / "zones.geojson"
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding)
    scenario = load_scenario("tiny")
    scenario = scenario.model_copy(update={"zones": scenario.zones.model_copy(update={"file": str(path)})})
    return load_zones(scenario, centre, (0.0, 0.0))


def test_the_swiss_zones_have_their_areas(shared):
    file = read_zone_file(shared / "maps" / "swiss_zones_ed318.json")
    assert file.areas_m2() == pytest.approx([4.309e6, 4600, 57_700], rel=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_holes_parts_collections_and_circles(tmp_path, encoding):
    parts = {"type": "MultiPolygon", "coordinates": [[ring(1000, 100, 100)], [ring(1050, 100, 100)]]}
    circle = {
        "type": "Point",
        "coordinates": [*ring(1000, 1000, 1)[0], 12.0],
        "extent": {"subType": "Circle", "radius": 200},
        "layer": {"lower": 100, "upper": 400, "uom": "ft"},
    }
    nested = {"type": "GeometryCollection", "geometries": [circle, polygon(ring(100, 1500, 50)[:-1])]}
    line = {"type": "LineString", "coordinates": ring(0, 0, 5)}
    content = collection(
        polygon(ring(100, 100, 400), ring(200, 200, 100)),
        parts,
        nested,
        line,
        None,
        polygon(ring(9e4, 0, 50)),
    )
    zones = loaded(tmp_path, content, encoding=encoding)
    shape = shape_of(zones)
    assert zones.count == 3 and zones.is_hole.sum() == 1
    assert shape.area == pytest.approx(150_000 + 15_000 + np.pi * 200**2 + 2500, rel=2e-3)
    assert shape.contains(shapely.Point(1000, 1000).buffer(199.999, 256))
    for words in ("no area", "every height", "closed", "outside the area: 1"):
        assert any(words in note for note in zones.notes)


def test_areas_do_not_depend_on_the_way_round(tmp_path):
    for outer, hole in ((1, 1), (1, -1), (-1, 1)):
        content = polygon(ring(0, 0, 400)[::outer], ring(100, 100, 100)[::hole])
        (tmp_path / "a.json").write_text(json.dumps(content))
        assert read_zone_file(tmp_path / "a.json").areas_m2() == pytest.approx([150_000], rel=1e-4)


@pytest.mark.parametrize("centre", [(179.997, -17.0), (-122.3, 37.8)])
def test_zones_anywhere_on_the_globe(tmp_path, centre):
    zones = loaded(tmp_path, polygon(ring(100, 100, 400, centre)), centre)
    assert shape_of(zones).bounds == pytest.approx((100, 100, 500, 500), abs=0.05)


def test_a_named_reference_system_is_honoured(tmp_path):
    metres = Transformer.from_crs(4326, 3067, always_xy=True).itransform(ring(100, 100, 400))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3067"}}
    zones = loaded(tmp_path, collection(polygon(list(metres))) | {"crs": crs})
    assert shape_of(zones).bounds == pytest.approx((100, 100, 500, 500), abs=0.05)


SQUARE = ring(100, 100, 400)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("7", "no GeoJSON"),
        (collection(), "no zones"),
        (collection(polygon(SQUARE), type="NO_RESTRICTION"), "no zones.*NO_RESTRICTION"),
        (collection(polygon([SQUARE[k] for k in (0, 2, 1, 3, 0)]), name=[{"text": "Port"}]), "Port.*broken"),
        (polygon(SQUARE[:2]), "three different corners"),
        (polygon(SQUARE, ring(900, 900, 10)), "hole lies outside"),
        (polygon(*SQUARE), "two numbers"),
        (polygon([[0, 0], [1, None], [1, 1]]), "two numbers"),
        (polygon(), "no zones.*empty"),
        (polygon([[0, 0], [500, 0], [500, 500]]), "not on the globe"),
        ({"type": "Point", "coordinates": CENTRE, "extent": {"radius": -1}}, "radius"),
        (polygon(ring(50_000, 1000, 10)), r"49\.0 km"),
        (polygon(ring(-100, -100, 5000)), "whole area"),
        (polygon([[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]), "whole area"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, content)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"zones.polygons_m": [[[0, 0], [9, 9], [9, 0], [0, 9]]]}, "self-intersection"),
        ({"zones.polygons_m": [[]]}, "three different corners"),
        ({"zones.polygons_m": "[[0, 0"}, "square brackets"),
        ({"zones.circles_m": [[5, 5]]}, "zones.circles_m"),
        ({"zones.circles_m": [[5, 5, 0]]}, "radius"),
        ({"zones.circles_m": "[[1000, 1000, 1500]]"}, "whole area"),
        ({"zones.circles_m": [[9000, 1000, 100]]}, "6,900 m"),
        ({"zones.circles_m": [[x, y, 5] for x in range(0, 2000, 70) for y in range(0, 2000, 70)]}, "limit"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        load_inputs("tiny", settings)
