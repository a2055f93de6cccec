import numpy as np
import pytest

from uav_env import InputError, load_trace


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "table").write_bytes(text.encode(encoding))
        return load_trace(tmp_path / "table", **options)

    return read


def assert_one_walk(trace):
    """From (0, 200) to (1500.5, 200) in 90 s."""
    assert (trace.users, trace.start_s, trace.end_s) == (1, 0, 90)
    np.testing.assert_allclose(trace.positions(45), [(750.25, 200)])


@pytest.mark.parametrize(
    "text",
    [
        "ID,Time,X,Y\r\n7,90,1500.5,200\r\n7,0,0,200\r\n7,0,0,200\r\n",
        "sep=;\nÜbung 3;2024\n\nuser;t;x;y;\n7;0;0;200;\n;;;;\n7;90;1.500,5;200;\n",
        'id,t,x,y\n7,0,0,200\n7,90,"1,500.5",200\n',
        'id,t,x,y\n7,0,0,200\n7,90,"1500,5",200\n',
        "id\tt\tx\ty\r7\t0\t0\t200\r7.0\t90\t1 500,5\t200\r",
        "# id time x y\n 7   0  0  200\n# a remark\n 7  90  1500.5  200\n",
        "node | time_ms | x (km) | y [km]\n7 | 0 | 0 | 0.2\n7 | 90000 | 1.5005 | 0.2\n",
        "id,time,x,y\n,min,m,m\n7,0,0,200\n7,1.5,1500.5,200\n",
        "id,trip_id,t,x,y\n1,7,0,0,200\nid,trip_id,t,x,y\n2,7,90,1500.5,200\n3,7,95,NA,\n",
        "id,t,x,y\n7,0,0,200\n7,90,1500.5,200\nTotal,90,1500.5,400\n",
        "time,x,y,speed\n0,0,200,3\n90,1500.5,200,3\n",
        "uid,t,geometry\n7,0,POINT (0 200)\n7,90,POINT Z (1500.5 200 3)\n",
        "id,date,time,x,y\n7,2024-05-01,23:59:00,0,200\n7,2024-05-02,00:00:30,1500.5,200\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_spellings_of_one_table(load, text, encoding):
    assert_one_walk(load(text, encoding))


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("1714550400", "1714550490"),
        ("1714550400250", "1714550490250"),
        ("2024-10-27T02:59:00+02:00", "2024-10-27 02:00:30+01"),
        ("2024-05-01 08:00:00,5", "2024-05-01 08:01:30.500"),
        ("01/05/2024 08:00", "01/05/2024 08:01:30"),
        ("12/05/2024 23:59", "13/05/2024 00:00:30"),
        ("5/31/24 11:59:00 PM", "6/1/24 12:00:30 AM"),
        ("01.05.2024 23:59", "02.05.2024 00:00:30"),
        ("1 May 2024 08:00:00", "1 May 2024 08:01:30"),
        ("20240501085930", "20240501090100"),
        ("8:59:00", "9:00:30"),
    ],
)
def test_spellings_of_time(load, start, end):
    assert_one_walk(load(f"id;time;x;y\n7;{start};0;200\n7;{end};1500.5;200\n"))


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        ("0 7 0 200\n90 7 1500.5 200\n", "columns", "time,id,x,y"),
        ("who,t,x,y\n7,0,0,200\n7,90,1500.5,200\n", "columns", "id=who"),
        ("user,device,t,x,y\n7,a,0,0,200\n7,a,0,0,200\n7,b,90,1500.5,200\n", "columns", "id=user"),
        ("id,t,x,y\n1,0,0,200\n2,90,1500.5,200\n", "columns", "id=none"),
        ("id,t,x,y\n7,01/05/2024 23:59,0,200\n7,02/05/2024 00:00:30,1500.5,200\n", "date_order", "dmy"),
        ("id,t,x,y\n7,45413.5,0,200\n7,45413.50104166667,1500.5,200\n", "time_unit", "d"),
        ("id,t,x (furlong),y (furlong)\n7,0,0,200\n7,90,1500.5,200\n", "units", "metres"),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(load, text, option, value):
    with pytest.raises(InputError, match=f"ambiguous.*trace.{option}="):
        load(text)
    assert_one_walk(load(text, **{option: value}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id;t;x;y\n7;0;0;200\n7;90;1,500;200\n", "trace.decimal"),
        ("id,t,x,y\n7,0,10,20\n7,9000,12,20\n", "trace.units"),
        ("id,t,x,y\n7,0,0,200\n7,90,1500,5,200\n", "line 3: 5 cells"),
        ("id,t,x,y\n7,0,0,200\n7,90,far,200\n", "line 3: 'far'"),
        ("id,t,x,y\n7,2024-05-01 08:00,0,200\n7,yesterday,0,200\n", "line 3: 'yesterday'"),
        ("id,t,x,y\n7,2024-05-01 08:00:00,0,200\n7,2024-05-01 08:01:00+02,0,200\n", "offset"),
        ("id,t,lat,lon\n7,0,120,30\n7,90,120,30.1\n", "line 2: .*not on the globe"),
    ],
)
def test_what_cannot_be_read_is_named(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_ids_are_text(load):
    assert (
        load(
            "id,t,x,y\n"
            + "".join(f"{name},{t},500,0\n" for name in ("001", "1", "NA", "1.10", "1.1") for t in (0, 9))
        ).users
        == 5
    )


def test_a_long_table_in_many_chunks(load):
    trace = load("id,t,x,y\n" + "".join(f"{k % 25_000},{k // 25_000},{k}.5,0\n" for k in range(50_000)))
    assert (trace.users, trace.positions(1)[-1].tolist()) == (25_000, [49_999.5, 0])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("lat_lng_uid.csv", {}),
        ("row_ids_and_degrees.csv", {}),
        ("spreadsheet_export.csv", {}),
        ("taxi_no_header.csv", {"axis_order": "lat-lon"}),
        ("bare_columns.txt", {"columns": "time,id,x,y"}),
    ],
)
def test_reference_tables(name, options, shared, cli):
    file = shared / "traces/tables" / name
    for option in options:
        assert f"trace.{option}" in cli("run", "--users", file, status=2)
    cli("run", "--users", file, *(f"--set=trace.{key}={value}" for key, value in options.items()))
    trace = load_trace(file, **options)
    start, end = np.array([trace.samples(user)[0, 1:] for user in (0, 1)]), trace.positions(120)
    assert (trace.users, trace.start_s, trace.end_s) == (2, 0, 120)
    np.testing.assert_allclose(
        [np.linalg.norm(np.diff(xy, axis=0)) for xy in (start, end)], [1001, 1811], atol=5
    )
    np.testing.assert_allclose(end - start, [(1006, 0), (-503, 0)], atol=5)


@pytest.mark.parametrize("seed", range(20))
def test_chunks_of_any_size_give_the_same_trace(load, monkeypatch, seed):
    """Plain chunks take a shortcut, and those with any quirk do not."""
    rng = np.random.default_rng(seed)
    forms = ["{},{},{},0,a\n"] * 12 + [
        " {}, {}, {}, 0,a\n",
        '{},{},{},0,"a\nb,c"\n',
        "{},{},{},0\n",
        "{},{},{},0,a,\n\n",
        "{},{},{},0,a\nid,t,x,y,note\n",
        "{},{},{},0,a\n# a remark\n",
    ]
    rows = [rng.choice(forms).format(k % 2, k // 2, 200 + k) for k in range(40)]
    monkeypatch.setattr("uav_env.formats.table.cells._CHUNK_ROWS", int(rng.integers(2, 9)))
    trace = load("id,t,x,y,note\n" + "".join(rows).rstrip("\n" * (seed % 2)))
    assert [trace.positions(t)[:, 0].tolist() for t in range(20)] == [
        [200 + k, 201 + k] for k in range(0, 40, 2)
    ]
