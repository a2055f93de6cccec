"""An episode's paths as GeoJSON, to open in a GIS."""

import json
import tempfile
from collections.abc import Callable, Iterator
from itertools import chain, zip_longest
from pathlib import Path
from typing import IO, Any

import numpy as np

import uav_env
from uav_env.compiled.arrays import Floats
from uav_env.envs.episode import Episode
from uav_env.formats.files import atomic_path
from uav_env.geography.terrain import Terrain
from uav_env.world.inputs import Inputs

_BLOCK_POSITIONS = 1_000_000  # held in memory
_DECIMALS = 7  # of a degree: about a centimetre


def export_to_geojson(
    inputs: Inputs,
    policy: uav_env.Policy,
    seed: int,
    path: Path,
    on_step: Callable[[], object],
    origin: tuple[float, float] | None = None,
    overwrite: bool = False,
) -> uav_env.EpisodeResult:
    """`origin` is the longitude and latitude of x = y = 0, for a scenario that has nothing in degrees."""
    scenario, place = inputs.scenario, _place(inputs, origin)
    with atomic_path(path, overwrite) as draft, tempfile.TemporaryFile(dir=draft.parent) as scratch:
        episode = Episode(uav_env.parallel_env(inputs), policy, seed)
        paths = _Paths(scratch, len(episode.simulator.world.xy), scenario.steps + 1)
        for world in chain([episode.simulator.world], episode):
            paths.add(world.xy)
            on_step()
        times_s = np.round(np.arange(scenario.steps + 1) * float(scenario.step_s), 6)
        credit = inputs.terrain.streets and inputs.terrain.streets.credit
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write('{"type":"FeatureCollection",')
            file.write(f'"attribution":{json.dumps(credit)},' if credit else "")
            file.write('"features":[\n')
            for node, (name, xy) in enumerate(zip(_names(inputs), paths, strict=True)):
                role = "user" if node < scenario.users.count else "uav"
                feature = _feature(name, role, times_s, xy, place)
                file.write(",\n" * bool(node) + json.dumps(feature, separators=(",", ":"), allow_nan=False))
            file.write("\n]}\n")
        return episode.finish()


def _place(inputs: Inputs, origin: tuple[float, float] | None) -> Terrain:
    """The terrain that turns metres into degrees: the scenario's own, or else one at `origin`."""
    if inputs.terrain.centre:
        if origin:
            raise uav_env.InputError("this scenario has its own place on the globe; leave out --origin")
        return inputs.terrain
    if not origin:
        raise uav_env.InputError(
            "nothing in this scenario is in degrees, so it has no place on the globe; "
            "give --origin LON,LAT for the area's south-west corner, or use a map or a trace in degrees"
        )
    return Terrain(centre=origin)


def _names(inputs: Inputs) -> Iterator[str]:
    """Each node's name in its file, or else its group or fleet and its number there."""
    scenario = inputs.scenario
    traces = [inputs.users] if inputs.users else inputs.group_traces
    in_files = chain.from_iterable(_given_names(trace) for trace in traces if trace)
    for group, trace in zip_longest(scenario.user_groups, inputs.group_traces):
        for k in range(group.count):
            yield (next(in_files) if trace or inputs.users else "") or f"{group.name}_{k}"
    in_paths = iter(_given_names(inputs.uav_paths) if inputs.uav_paths else ())
    for fleet in scenario.uav_fleets:
        for k in range(fleet.count):
            yield (next(in_paths) if fleet.paths else "") or f"{fleet.name}_{k}"


def _given_names(trace: uav_env.Trace) -> list[str]:
    """Each user's name, or empty text where the trace only numbers them."""
    return list(trace.own_names) or [""] * trace.users


def _feature(name: str, role: str, times_s: Floats, xy: Floats, place: Terrain) -> dict[str, Any]:
    """One node's line, through the steps at which it is present. It stays continuous across the date line."""
    steps = np.flatnonzero(~np.isnan(xy[:, 0]))
    steps = steps.repeat(2) if len(steps) == 1 else steps  # a LineString needs two points
    geometry = None
    if len(steps):
        degrees = place.to_lon_lat(xy[steps])
        degrees[:, 0] = np.unwrap(degrees[:, 0], period=360)  # or a GIS draws a line round the globe
        geometry = {"type": "LineString", "coordinates": degrees.round(_DECIMALS).tolist()}
    properties = {"name": name, "role": role, "times_s": times_s[steps].tolist()}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


class _Paths:
    """Takes positions step by step, and gives them back node by node, through a file."""

    def __init__(self, file: IO[bytes], nodes: int, steps: int) -> None:
        self._file, self._added = file, 0
        self._block = np.zeros((nodes, min(steps, max(1, _BLOCK_POSITIONS // nodes)), 2))
        self._steps = steps

    def add(self, xy: Floats) -> None:
        """Take one step's positions. A full block goes to the file."""
        self._block[:, self._added % self._block.shape[1]] = xy
        self._added += 1
        if self._added % self._block.shape[1] == 0 or self._added == self._steps:
            self._file.write(self._block.data)

    def __iter__(self) -> Iterator[Floats]:
        size, blocks = self._block[0].nbytes, -(-self._steps // self._block.shape[1])
        for node in range(len(self._block)):
            parts = []
            for block in range(blocks):
                self._file.seek(block * self._block.nbytes + node * size)
                parts.append(self._file.read(size))
            yield np.frombuffer(b"".join(parts)).reshape(-1, 2)[: self._steps]
