"""No path enters a no-fly zone, and routes around zones are shortest. shapely is the judge."""

import pickle

import numpy as np
import pytest
import shapely
from helpers import slow_except
from scipy.sparse.csgraph import dijkstra

import uav_env
from uav_env import InputError
from uav_env.config.nodes import node_table
from uav_env.envs.options import ResetOptions
from uav_env.envs.simulator import Simulator
from uav_env.flight.airspace import airspace_of
from uav_env.flight.navigator import navigator_of
from uav_env.geography.zones import shape_of
from uav_env.task.metrics import episode_result
from uav_env.task.observations import layout_of
from uav_env.task.symmetry import symmetries
from uav_env.task.view import view_of
from uav_env.world.inputs import load_inputs

SIDE = 2000.0
SQUARE = [[800, 800], [1200, 800], [1200, 1200], [800, 1200]]
CUP = [[500, 500], [1500, 500], [1500, 1500], [500, 1500], [500, 1450], [1450, 1450], [1450, 550], [500, 550]]
FRAME = [
    CUP,
    [[480, 500], [500, 500], [500, 1500], [480, 1500]],
]  # two zones that touch, and shut in the middle


def inputs_of(polygons=None, circles=None, **more):
    zones = {"zones.polygons_m": polygons, "zones.circles_m": circles}
    return load_inputs("tiny", {"area_m": SIDE, "uavs.count": 8, "duration_s": 3000, **zones, **more})


def begun(inputs, seed=0):
    simulator = Simulator(inputs)
    simulator.begin({0: seed}, {0: ResetOptions()})
    return simulator


def uavs_xy(simulator):
    return simulator.world.xy[simulator.scenario.users.count :].copy()


def random_zones(rng):
    """Stars, slivers a millimetre wide, squares that touch, and circles. Some overlap or cross the border."""
    polygons = []
    for _ in range(3):
        angles = (np.arange(14) + rng.random(14)) * 2 * np.pi / 14
        star = rng.uniform(20, 350, (14, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        start, along = rng.uniform(0, SIDE, 2), rng.normal(0, 500, 2)
        polygons += [
            star + rng.uniform(0, SIDE, 2),
            np.array([start, start + along, start + along + (0, 1e-3)]),
        ]
    corner, unit = rng.uniform(0, 1500, 2).round(), np.array([(0, 0), (150, 0), (150, 150), (0, 150)])
    polygons += [corner + unit + shift for shift in ((0, 0), (150, 150), (150, 300))]
    circles = np.column_stack([rng.uniform(0, SIDE, (3, 2)), (0.5, 40, 250)])
    return [polygon.tolist() for polygon in polygons], circles.tolist()


SETTINGS = [
    {},
    {"uavs.separation_m": 60, "uavs.count": 20},
    {"uavs.speed_m_s": 1000},
    {"step_s": 60, "duration_s": 12000, "uavs.separation_m": 30},
    {"step_s": 1, "duration_s": 300, "uavs.speed_m_s": 50},
]


@pytest.mark.parametrize("seed", slow_except(range(15), *range(len(SETTINGS))))
def test_no_part_of_a_path_lies_in_a_zone(seed):
    rng = np.random.default_rng(seed)
    polygons, circles = random_zones(rng)
    simulator = begun(inputs_of(polygons, circles, **SETTINGS[seed % len(SETTINGS)]), seed)
    scenario, path = simulator.scenario, [uavs_xy(simulator)]
    corners = np.vstack([*polygons, np.array(circles)[:, :2]])
    for step in range(200):
        if step % 10 == 0:
            aims = corners[rng.integers(len(corners), size=scenario.uavs.count)]
        wish = aims - path[-1] if step % 30 < 20 else rng.integers(-1, 2, aims.shape).astype(float)
        simulator.step(wish[None], 1)
        path.append(uavs_xy(simulator))
    path = np.array(path)
    lines = shapely.linestrings(path.transpose(1, 0, 2))
    assert not shapely.intersects(lines[:, None], [shapely.Polygon(one) for one in polygons]).any()
    assert (
        shapely.distance(lines[:, None], shapely.points(np.array(circles)[:, :2])) > np.array(circles)[:, 2]
    ).all()
    moves_m = np.linalg.norm(np.diff(path, axis=0), axis=2)
    assert moves_m.mean() > 0 and moves_m.max() <= scenario.uavs.speed_m_s * scenario.step_s + 1e-6
    assert path.min() >= 0 and path.max() <= SIDE
    assert not episode_result(simulator.world, scenario).violations


def test_a_move_into_a_zone_slides_along_its_edge():
    simulator = begun(inputs_of([SQUARE], **{"uavs.count": 2, "step_s": 10, "uavs.speed_m_s": 20}))
    simulator.world.xy[-2:] = (750, 900), (750, 1000)
    simulator.step(np.array([[(0.6, 0.8), (1, 0)]]), 1)
    np.testing.assert_allclose(uavs_xy(simulator), [(799.9, 1060), (799.9, 1000)], atol=0.01)


def test_starts_and_depots_are_outside_and_not_shut_in():
    inputs = inputs_of(FRAME, **{"uavs.count": 40, "uavs.battery_s": 900, "uavs.separation_m": 20})
    for seed in range(3):
        simulator = begun(inputs, seed)
        points = np.vstack(
            [uavs_xy(simulator), view_of(simulator.world, node_table(simulator.scenario)).depots_xy]
        )
        assert not shapely.intersects_xy(shapely.box(480, 500, 1500, 1500), points).any()


def test_starts_outside_the_zones_are_those_without_zones():
    plain, zoned = uavs_xy(begun(inputs_of())), uavs_xy(begun(inputs_of([SQUARE])))
    outside = ~shapely.intersects_xy(shapely.Polygon(SQUARE), plain)
    assert outside.any() and (plain[outside] == zoned[outside]).all()


def slow_route_m(shape, start, target):
    """Dijkstra over all corners and all lines between them."""
    air = shapely.box(0, 0, SIDE, SIDE).difference(shape.buffer(0.2, join_style="mitre", mitre_limit=2))
    points, roomy = np.vstack([start, target, shapely.get_coordinates(air)]), air.buffer(0.01)
    shapely.prepare(roomy)
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(points[:, None], points), axis=2))
    return dijkstra(shapely.length(lines) * shapely.covers(roomy, lines), indices=0)[1]


@pytest.mark.parametrize("seed", range(4))
def test_routes_are_shortest_and_end_at_the_nearest_point_that_can_be_reached(seed):
    rng = np.random.default_rng(seed)
    inputs = inputs_of(*random_zones(rng), **{"step_s": 2, "uavs.speed_m_s": 40, "uavs.count": 30})
    simulator, shape = begun(inputs, seed), shape_of(inputs.terrain.zones)
    navigator = navigator_of(airspace_of(inputs.terrain.zones, SIDE))
    starts, targets = uavs_xy(simulator), rng.uniform(0, SIDE, (30, 2))
    ends, (lengths_m, bends) = navigator.reachable(starts, targets), navigator.routes(starts, targets)
    pieces = shapely.get_parts(
        shapely.box(0, 0, SIDE, SIDE).difference(shape.buffer(0.3, join_style="mitre", mitre_limit=2))
    )
    for start, target, end in zip(starts, targets, ends):
        own = pieces[shapely.distance(pieces, shapely.Point(start)).argmin()]
        assert np.hypot(*(end - target)) == pytest.approx(own.distance(shapely.Point(target)), abs=0.01)
    for uav in np.argsort(-bends)[:2]:
        assert lengths_m[uav] == pytest.approx(slow_route_m(shape, starts[uav], ends[uav]), abs=2)
    for _ in range(int((lengths_m / 80 + bends).max()) + 2):
        simulator.step(view_of(simulator.world, node_table(inputs.scenario)).toward(targets)[None], 1)
    np.testing.assert_allclose(uavs_xy(simulator), ends, atol=0.5)


@pytest.mark.parametrize("kind", ["continuous", "discrete"])
@pytest.mark.parametrize("repeat", [1, 3])
def test_toward_leads_out_of_a_cup(kind, repeat):
    inputs = inputs_of(
        [CUP], **{"action.kind": kind, "action.repeat": repeat, "step_s": 5, "uavs.speed_m_s": 20}
    )
    simulator = begun(inputs)
    simulator.world.xy[-8:] = np.column_stack([np.full(8, 1449.9), np.linspace(560, 1440, 8)])
    for _ in range(60 // repeat):
        simulator.step(
            view_of(simulator.world, node_table(inputs.scenario)).toward((1800, 1000))[None], repeat
        )
    assert np.hypot(*(uavs_xy(simulator) - (1800, 1000)).T).max() <= (
        1e-6 if kind == "continuous" else 100 * repeat
    )


def test_toward_needs_no_zones_and_checks_its_targets():
    simulator = begun(inputs_of(**{"uavs.count": 2}))
    view = view_of(simulator.world, node_table(simulator.scenario))
    assert view.zones is None
    np.testing.assert_allclose(view.toward([(np.nan, np.nan), (1e9, view.uavs_xy[1, 1])])[:, 1], 0)
    with pytest.raises(InputError, match="shape"):
        view.toward([1, 2, 3])


def test_the_block_is_appended_and_turns_with_the_map():
    triangle, here = np.array([(1100, 700), (1500, 900), (1100, 1300)]), np.array([1000.0, 1020.0])
    layout = layout_of(inputs_of([triangle]).scenario)
    assert layout[:-1] == layout_of(inputs_of().scenario) and layout[-1].name == "zones"
    seen = []
    for turn, matrix in symmetries(layout[-1:]):
        simulator = begun(inputs_of([(triangle - 1000) @ turn.T + 1000], **{"uavs.count": 1}))
        simulator.world.xy[-1] = turn @ (here - 1000) + 1000
        seen.append(matrix.T @ simulator.step(np.zeros((1, 1, 2)), 1)[0][0, 0, -11:])
    range_m = simulator.scenario.cell.range_m
    east, slant = range_m / (range_m + 99.9), range_m / (range_m + 99.9 * 2**0.5)
    np.testing.assert_allclose(seen, [[1 - east, 0, east, east, slant, 0, 0, 0, 0, 0, slant]] * 8, atol=1e-5)


def test_a_pickled_env_keeps_its_zones():
    env = uav_env.parallel_env(inputs_of([SQUARE]))
    env.reset(seed=0)
    view = pickle.loads(pickle.dumps(env)).view()
    assert view.zones.count == 1 and not view.zones.xy.flags.writeable
    assert (view.toward((1000, 1000)) == env.view().toward((1000, 1000))).all()


@pytest.mark.parametrize(
    ("path", "problem"),
    [
        ("0 700 1000 100 1300 1000", "enters a no-fly zone"),
        ("0 1000 1000", "enters a no-fly zone"),
        ("0 799 1000 15 799 1201 30 1000 1201", "one straight line"),
        ("0 799 1000 20 799 1201 40 1000 1201", None),
    ],
)
def test_given_paths_must_keep_out(tmp_path, path, problem):
    (tmp_path / "a.movements").write_text(path + "\n")
    more = {"uavs.paths": str(tmp_path / "a.movements"), "uavs.count": 1, "step_s": 10}
    if problem is None:
        assert inputs_of([SQUARE], **more).uav_paths
    else:
        with pytest.raises(InputError, match=problem):
            inputs_of([SQUARE], **more)
