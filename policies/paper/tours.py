"""Cyclic orders of clusters: the shortest tour by OR-Tools, and the QAP by a genetic algorithm."""

import numpy as np

from uav_env.compiled import inline, kernel
from uav_env.compiled.arrays import Floats, Ints

POPULATION, GENERATIONS = 100, 100
CROSSOVER_PROBABILITY, SWAP_PROBABILITY = 0.8, 0.4
_EXACT_UP_TO = 20  # clusters
_WINDOW = 100  # the most that OR-Tools is given at once
_DISTANCE_UNITS = 10**7  # across all points: OR-Tools takes integers


def binary_jumps(clusters: int) -> list[int]:
    """The powers of two below `clusters`, longest first."""
    return [2**power for power in reversed(range((clusters - 1).bit_length()))]


def shortest_tour(points_xy: Floats) -> Ints:
    """The shortest cycle: proven up to 20 points, and a local optimum beyond."""
    count = len(points_xy)
    if count <= 3:
        return np.arange(count)
    if count <= _WINDOW:
        distances = _distances(points_xy)
        return np.array(_proven_tour(distances) if count <= _EXACT_UP_TO else _searched_path(distances, 0))
    # Stretches of a space-filling curve are shortened one by one, so that time grows only linearly.
    order = curve_order(points_xy)
    for _ in range(2):
        for first in range(0, count - 3, _WINDOW):
            stretch = order[first : first + _WINDOW]
            stretch[:-1] = stretch[_searched_path(_distances(points_xy[stretch]), len(stretch) - 1)]
        order = np.roll(order, _WINDOW // 2)
    return order


def curve_order(points_xy: Floats) -> Ints:
    """The order along Sierpinski's curve, which is closed and keeps near places near."""
    x, y = ((points_xy - points_xy.min(axis=0)) / (np.ptp(points_xy, axis=0).max() or 1)).T
    upper = x + y > 1  # halve the square, then again and again the right triangle that a point is in
    place, x, y = upper.astype(np.int64), np.where(upper, 1 - x, x), np.where(upper, 1 - y, y)
    for _ in range(40):
        second = y > x
        place = 2 * place + second
        x, y = np.where(second, 1 - x - y, x - y), np.where(second, y - x, 1 - x - y)
    return np.argsort(place, kind="stable")


def _distances(points_xy: Floats) -> list[list[int]]:
    """All pairs, scaled to whole numbers as OR-Tools needs."""
    x, y = points_xy.T * (_DISTANCE_UNITS / (np.ptp(points_xy, axis=0).max() or 1))
    return np.rint(np.hypot(x[:, None] - x, y[:, None] - y)).astype(np.int64).tolist()


def _proven_tour(distances: list[list[int]]) -> list[int]:
    """The shortest tour by CP-SAT, within a fixed effort. If that finds none, a local search does."""
    from ortools.sat.python import cp_model

    model, nodes = cp_model.CpModel(), range(len(distances))
    arcs = [(a, b, model.new_bool_var("")) for a in nodes for b in nodes if a != b]
    model.add_circuit(arcs)
    model.minimize(sum(distances[a][b] * used for a, b, used in arcs))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_presolve = False
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_number_of_conflicts = 100_000
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return _searched_path(distances, 0)
    successor, order = {a: b for a, b, used in arcs if solver.value(used)}, [0]
    while len(order) < len(distances):
        order.append(successor[order[-1]])
    return order


def _searched_path(distances: list[list[int]], end: int) -> list[int]:
    """A short path from point 0 through all, up to but without `end`."""
    from ortools.constraint_solver import pywrapcp

    manager = pywrapcp.RoutingIndexManager(len(distances), 1, [0], [end])
    routing = pywrapcp.RoutingModel(manager)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(distances))
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.solution_limit = 1000
    solution = routing.SolveWithParameters(parameters)
    index, order = routing.Start(0), []
    while not routing.IsEnd(index):
        order.append(manager.IndexToNode(index))
        index = solution.Value(routing.NextVar(index))
    return order


def jump_order(points_xy: Floats, rng: np.random.Generator) -> Ints:
    """An order in which all the jumps of a binary round are short."""
    count = len(points_xy)
    if count <= 3:
        return np.arange(count)
    population = rng.permuted(np.tile(np.arange(count), (POPULATION, 1)), axis=1)
    if count > _EXACT_UP_TO:  # from random orders alone, a hundred generations get nowhere
        population[0] = curve_order(points_xy)
    draws = rng.random((GENERATIONS, POPULATION // 2, 6))
    return _evolve(np.ascontiguousarray(points_xy), np.array(binary_jumps(count)), population, draws)


@inline
def _round_length(points_xy: Floats, jumps: Ints, orders: Ints, row: int) -> float:
    """The distance that all UAVs fly in a round of `jumps`, under the order in `row`."""
    count, total = orders.shape[1], 0.0
    for jump in jumps:
        for place in range(count):
            a, b = orders[row, place], orders[row, place + jump - (count if place + jump >= count else 0)]
            total += np.sqrt(
                (points_xy[a, 0] - points_xy[b, 0]) ** 2 + (points_xy[a, 1] - points_xy[b, 1]) ** 2
            )
    return total


@inline
def _cycle_crossover(orders: Ints, mother: int, father: int, child: int, place_in_mother: Ints) -> None:
    """Take the cycles of positions from the two parents in turn."""
    count = orders.shape[1]
    for place in range(count):
        place_in_mother[orders[mother, place]], orders[child, place] = place, -1
    donor = mother
    for place in range(count):
        if orders[child, place] < 0:
            while orders[child, place] < 0:
                orders[child, place] = orders[donor, place]
                place = place_in_mother[orders[father, place]]
            donor = mother + father - donor


@kernel
def _evolve(points_xy: Floats, jumps: Ints, orders: Ints, draws: Floats) -> Ints:
    """Breed the worse half of `orders` anew from the better half in each generation. `draws` has all the chance."""
    size, count = orders.shape
    half = size // 2
    lengths, ranking, scratch = np.empty(size), np.arange(size), np.empty(count, np.int64)
    for row in range(size):
        lengths[row] = _round_length(points_xy, jumps, orders, row)
    for generation in range(len(draws) + 1):
        for rank in range(1, size):
            while rank > 0 and lengths[ranking[rank]] < lengths[ranking[rank - 1]]:
                ranking[rank], ranking[rank - 1] = ranking[rank - 1], ranking[rank]
                rank -= 1
        for k in range(half if generation < len(draws) else 0):
            draw, child = draws[generation, k], ranking[half + k]
            mother = ranking[int(draw[0] * half)]
            father = ranking[int(draw[1] * half)] if draw[2] < CROSSOVER_PROBABILITY else mother
            _cycle_crossover(orders, mother, father, child, scratch)
            if draw[3] < SWAP_PROBABILITY:
                a = int(draw[4] * count)
                b = (a + 1 + int(draw[5] * (count - 1))) % count
                orders[child, a], orders[child, b] = orders[child, b], orders[child, a]
            lengths[child] = _round_length(points_xy, jumps, orders, child)
            for rank in range(half + k):  # a copy, turned or mirrored, would only crowd out other orders
                if abs(lengths[child] - lengths[ranking[rank]]) <= 1e-12 * lengths[child]:
                    lengths[child] = np.inf
                    break
    return orders[ranking[0]]
