"""Cyclic orders of clusters: the shortest tour by OR-Tools, and the QAP by a genetic algorithm."""

import numpy as np

from uav_env.arrays import Floats, Ints
from uav_env.jit import inline, kernel

POPULATION, GENERATIONS = 100, 100
CROSSOVER_PROBABILITY, SWAP_PROBABILITY = 0.8, 0.4
_EXACT_UP_TO = 20  # clusters
_DISTANCE_UNITS = 10**7  # across all points: OR-Tools takes integers


def binary_jumps(clusters: int) -> list[int]:
    return [2**power for power in reversed(range((clusters - 1).bit_length()))]


def shortest_tour(points_xy: Floats) -> Ints:
    """The shortest cycle: proven up to 20 points, and a local optimum beyond."""
    extent = np.ptp(points_xy, axis=0).max()
    if len(points_xy) <= 3 or extent == 0:
        return np.arange(len(points_xy))
    x, y = points_xy.T * (_DISTANCE_UNITS / extent)
    distances = np.rint(np.hypot(x[:, None] - x, y[:, None] - y)).astype(np.int64).tolist()
    successor = _proven_tour(distances) if len(points_xy) <= _EXACT_UP_TO else _searched_tour(distances)
    order = [0]
    while len(order) < len(points_xy):
        order.append(successor[order[-1]])
    return np.array(order)


def _proven_tour(distances: list[list[int]]) -> dict[int, int]:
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
        return _searched_tour(distances)
    return {a: b for a, b, used in arcs if solver.value(used)}


def _searched_tour(distances: list[list[int]]) -> dict[int, int]:
    from ortools.constraint_solver import pywrapcp

    manager = pywrapcp.RoutingIndexManager(len(distances), 1, 0)
    routing = pywrapcp.RoutingModel(manager)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(distances))
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.solution_limit = 1000
    solution = routing.SolveWithParameters(parameters)
    return {
        manager.IndexToNode(index): manager.IndexToNode(solution.Value(routing.NextVar(index)))
        for index in range(routing.Size())
    }


def jump_order(points_xy: Floats, rng: np.random.Generator) -> Ints:
    """An order in which all the jumps of a binary round are short."""
    count = len(points_xy)
    if count <= 3:
        return np.arange(count)
    population = rng.permuted(np.tile(np.arange(count), (POPULATION, 1)), axis=1)
    draws = rng.random((GENERATIONS, POPULATION // 2, 6))
    return _evolve(np.ascontiguousarray(points_xy), np.array(binary_jumps(count)), population, draws)


@inline
def _round_length(points_xy: Floats, jumps: Ints, orders: Ints, row: int) -> float:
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
