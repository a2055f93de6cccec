"""Files as receivers, trackers and public data sets really write them."""

import gzip

import numpy as np
import pytest
from uav_env.training.cli import main

import uav_env
from uav_env import InputError, load_trace
from uav_env.errors import TraceWarning

pytestmark = pytest.mark.filterwarnings("ignore::uav_env.errors.TraceWarning")
PLT_TITLE = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n"


@pytest.fixture
def load(tmp_path):
    def read(text, **options):
        (tmp_path / "file").write_text(text, "utf-8")
        return load_trace(tmp_path / "file", **options)

    return read


def trkpt(minute, lat=47.37, lon=8.54, time="2024-05-01T08:0{}:00Z"):
    return f'<trkpt lat="{lat}" lon="{lon}"><time>{time.format(minute)}</time></trkpt>\n'


def gpx(*segments):
    return "<gpx><trk>" + "".join(f"<trkseg>{one}</trkseg>" for one in segments) + "</trk></gpx>"


def plt(points):
    return PLT_TITLE + "".join(f"{lat},{lon},0,9,0,2024-05-01,08:0{k}:00\n" for k, lat, lon in points)


def times_of(trace):
    return [trace.samples(user)[:, 0].tolist() for user in range(trace.users)]


IN_DEGREES = {
    "gpx": lambda points: gpx("".join(trkpt(*point) for point in points)),
    "geolife": plt,
    "table": lambda points: "id,t,lat,lon\n" + "".join(f"a,{60 * k},{y},{x}\n" for k, y, x in points),
    "x and y": lambda points: "id,t,x,y\n" + "".join(f"a,{60 * k},{x},{y}\n" for k, y, x in points),
    "sumo": lambda points: (
        '<!-- <fcd-output /><fcd-output.geo value="true"/> --><fcd-export>'
        + "".join(
            f'<timestep time="{60 * k}"><person id="a" x="{x}" y="{y}"/></timestep>' for k, y, x in points
        )
        + "</fcd-export>"
    ),
}


@pytest.mark.parametrize("form", IN_DEGREES)
@pytest.mark.parametrize(
    "lost", [("", ""), ("", 8.54), ("NaN", "NaN"), (91, 181), (0, 0), (-999, -999)], ids=str
)
def test_a_point_without_a_fix_is_skipped(load, form, lost):
    trace = load(IN_DEGREES[form]([(0, 47.37, 8.54), (1, *lost), (2, 47.379, 8.54)]))
    assert times_of(trace) == [[0, 120]]
    np.testing.assert_allclose(trace.positions(120), [(0, 1001)], atol=1)
    assert sum(note.startswith("1 ") and "skipped" in note for note in trace.warnings) == 1


@pytest.mark.parametrize("lost", [(91, 8.54), (47.37, 181), (400.17, 8.54)], ids=str)
def test_one_coordinate_without_a_fix(load, lost):
    assert times_of(load(plt([(0, 47.37, 8.54), (1, *lost), (2, 47.379, 8.54)]))) == [[0, 120]]


@pytest.mark.parametrize(
    "points", [[(0, -0.001, 0), (1, 0, 0), (2, 0, 0.001)], [(0, 9, 180.99), (1, 9, 181), (2, 9, 181.01)]]
)
def test_real_places_that_look_like_no_fix_are_kept(load, points):
    assert times_of(load(plt(points))) == [[0, 60, 120]]


def test_swapped_columns_are_not_taken_for_lost_fixes(load):
    with pytest.raises(InputError, match="not on the globe"):
        load(plt([(0, 89.99, 23), (1, 89.999, 23), (2, 90.01, 23)]))


def test_the_origin_in_metres_is_kept(load):
    assert times_of(load("id,t,x,y\na,0,0,0\na,9,20,20\na,18,20.5,20\n")) == [[0, 9, 18]]


@pytest.mark.parametrize("header", ["UTC_Date,UTC_Time", "Local Date,Local Time", "day,time", "when,time"])
@pytest.mark.parametrize(
    "rows",
    [
        ("2024-05-01,23:58:00", "2024-05-03,00:02:00"),
        ("20240501,23:58", "20240503,0:02"),
        ("2024/05/01 00:00:00,23:58:00Z", "2024/05/03 00:00:00,00:02:00Z"),
        ("5/30/2024,11:58:00 PM", "6/1/2024,12:02:00 AM"),
        ("01-May-2024,23:58:00", "03-May-2024,00:02:00"),
    ],
)
def test_date_and_time_in_two_columns(load, header, rows):
    trace = load(f"id,{header},x,y\na,,,500,0\n" + "".join(f"a,{row},500,0\n" for row in rows))
    assert trace.end_s == 86_400 + 240


@pytest.mark.parametrize("times", [("235800", "000200"), ("235800", "200"), ("86280", "120"), ("0", "240")])
def test_a_date_beside_times_that_are_numbers(load, times):
    assert (
        load("id,date,time,x,y\na,2024-05-01,{},500,0\na,2024-05-02,{},500,0\n".format(*times)).end_s == 240
    )


@pytest.mark.parametrize(
    ("rows", "hours", "warns"),
    [
        ("a23:30 a00:30 b00:00 b01:00", [[0, 1], [0.5, 1.5]], True),
        ("a00:30 a23:30 a00:00", [[0, 0.5, 1]], True),
        ("a18:00 a23:00 a04:00 a12:00 a22:00 a01:00", [[0, 5, 10, 18, 28, 31]], True),
        ("a01:00 a22:00 a12:00 a04:00 a23:00 a18:00", [[0, 5, 10, 18, 28, 31]], True),
        ("a20:00 a23:00 a06:00 b01:00 b09:00", [[0, 3, 10], [5, 13]], True),
        ("a08:00 a22:00 b07:00 b15:00", [[1, 15], [0, 8]], False),
        ("a00:00 a08:00 a16:00 a23:30", [[0, 8, 16, 23.5]], False),
        ("a23:00 a25:00", [[0, 2]], False),
    ],
)
def test_clock_times_alone(load, rows, hours, warns):
    trace = load(
        "id,time,x,y\n" + "".join(f"{row[0]},{row[1:]},500,0\n" for row in rows.split()), max_gap_s=1e6
    )
    assert times_of(trace) == [[3600 * hour for hour in own] for own in hours]
    assert any("midnight" in note for note in trace.warnings) == warns


@pytest.mark.parametrize(
    "title",
    [
        "# framerate: 25",
        "#framerate:\t25.00 fps",
        "Filmed at 25 fps",
        "# FPS=50/2",
        "# frame rate (Hz): 25,0",
    ],
)
@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("id frame x y", None),
        ("# PersID Frame_No x/m y/m", "time=Frame_No"),
        ("", "id,time,x,y"),
        ("", "id,frame,x,y"),
    ],
)
def test_frames_at_a_stated_rate(load, title, header, columns):
    text = f"{title}\n{header}\n1 0 500 0\n1 6000 500 0\n"
    assert load(text, columns=columns, format="table").end_s == 240
    assert load(text, columns=columns, format="table", frame_rate=50).end_s == 120


@pytest.mark.parametrize("columns", [None, "time=frame", "id,time,x,y"])
@pytest.mark.parametrize("title", ["", "# 25 fps\n# 30 fps\n", "# framerate: 0\n"])
def test_frames_without_one_rate_ask_for_it(load, title, columns):
    with pytest.raises(InputError, match=r"trace\.frame_rate"):
        load(title + "id,frame,x,y\n1,0,500,0\n1,6000,500,0\n", columns=columns)


def test_a_time_goes_before_a_frame(load):
    assert load("# 25 fps\nid,frame,time,x,y\n1,0,0,500,0\n1,6000,200,500,0\n").end_s == 200


@pytest.mark.parametrize(
    "time",
    [
        "2024-05-01T10:0{}:00+02:00[Europe/Zurich]",
        "2024-05-01T10:0{}:00[Europe/Zurich]",
        "2024-05-01T08:0{}Z[UTC]",
    ],
)
def test_times_with_the_name_of_a_zone(load, time):
    table = f"id,time,x,y\na,2024-05-01T08:00:00Z,500,0\na,{time.format(4)},500,0\n"
    for trace in map(load, (gpx(trkpt(0) + trkpt(4, time=time)), table)):
        assert (trace.end_s, trace.warnings) == (240, ())


def test_a_break_between_segments(load):
    text = gpx("", trkpt(0) + trkpt(1), trkpt(5) + trkpt(6))
    (warning,) = load(text).warnings
    assert "across 1 of" in warning and "240 s" in warning
    apart = load(text, max_gap_s=100)
    assert np.isnan(apart.positions(180)).all() and "trkseg" not in "".join(apart.warnings)


@pytest.mark.parametrize("separator", ";,")
def test_sumos_export(load, separator):
    text = "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
    text += "".join(f"{time};;;;;;\n" for time in range(400))
    text += "400;0;500;0;;;\n400;;;;0;0;700\n460;0;600;0;0;0;760\n"
    trace = load(text.replace(";", separator))
    assert (trace.names, trace.warnings) == (("vehicle 0", "person 0"), ())
    assert trace.positions(30).tolist() == [[550, 0], [0, 730]]


def test_sumos_export_with_other_headings(load):
    header = "Timestep Time ;Vehicle Id ;Vehicle X ;Vehicle Y ;Person Id ;Person X ;Person Y \n"
    rows = "0;a;500;0;b;0;700\n60;a;600;0;b;0;760\n"
    assert load(header + rows).users == 2
    with pytest.raises(InputError, match="no column person_y"):
        load(header.replace("Person Y", "Other") + rows)


def test_the_commands_print_each_warning_once(tmp_path, capsys):
    file = tmp_path / "walk.gpx"
    file.write_text(gpx(trkpt(0) + trkpt(1, 0, 0) + trkpt(2)))
    for command in (["trace", "info"], ["run", "--policy", "none", "--users"]):
        with pytest.raises(SystemExit, match="0"):
            main([*command, str(file)])
        assert "".join(capsys.readouterr()).count("1 point without") == 1


def test_geolife_folders(tmp_path):
    for user, latitude in (("010", 47.379), ("002", 47.37)):
        folder = tmp_path / "all/Data" / user / "Trajectory"
        folder.mkdir(parents=True)
        first, second = (plt([(k, latitude, 8.54) for k in minutes]) for minutes in ((0, 1), (3, 4)))
        (folder / "1.PLT").write_text(first, "utf-16", newline="\r\n")
        (folder / "2.plt.gz").write_bytes(gzip.compress(second.encode(), mtime=0))
        (folder / "._1.plt").write_bytes(b"\0\5")
    trace = load_trace(tmp_path / "all")
    assert (trace.format, trace.names, trace.warnings) == ("geolife", ("002", "010"), ())
    assert times_of(trace) == [[0, 60, 180, 240]] * 2
    assert load_trace(folder).names == load_trace(folder.parent).names == ("002",)
    assert times_of(load_trace(folder / "1.PLT")) == [[0, 60]]
    assert uav_env.load_scenario("tiny", {"users.trace": str(tmp_path / "all")}).users.count == 2


@pytest.mark.parametrize(
    "names", [("Anna", "anna"), ("Zo\u00eb", "Zoe\u0308"), ("J. Doe", "J. Doe.")], ids=ascii
)
def test_names_that_look_alike(load, names):
    trace = load("id,t,x,y\n" + "".join(f"{name},{t},500,0\n" for name in (*names, "Bo") for t in (0, 9)))
    (warning,) = trace.warnings
    assert trace.users == 3 and all(name in warning for name in names) and "Bo" not in warning


def test_warnings_reach_python(tmp_path):
    file = tmp_path / "walk.gpx"
    file.write_text(gpx(trkpt(0) + trkpt(1, 0, 0) + trkpt(2)))
    with pytest.warns(TraceWarning, match="walk.gpx: 1 point without a fix"):
        load_trace(file)
    with pytest.warns(TraceWarning, match="1 point without a fix"):
        uav_env.parallel_env("tiny", overrides={"users.trace": str(file)})


@pytest.mark.parametrize(
    ("name", "warnings"),
    {
        **dict.fromkeys(["empty_fix.gpx", "zero_fix.gpx", "ships.csv", "clock_only.csv"], 1),
        **dict.fromkeys(
            ["zone_names.gpx", "date_and_time.csv", "frames_with_rate.txt", "sumo_export.csv", "geolife"], 0
        ),
    }.items(),
)
def test_reference_files(shared, name, warnings):
    trace = load_trace(shared / "faults" / name)
    assert (trace.users, trace.end_s, len(trace.warnings)) == (2, 240, warnings)
    for time_s in (0, 120, 240):
        assert np.linalg.norm(np.diff(trace.positions(time_s), axis=0)) == pytest.approx(1001, abs=5)
