"""An episode as it is shown: a snapshot of each step, and what it takes to run its network again."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats, Ints, Records
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.envs.episode import Episode
from uav_env.errors import InputError
from uav_env.flight.component import Sign
from uav_env.formats.archive import read_archive, write_archive
from uav_env.formats.text import read_bytes
from uav_env.geography.terrain import Terrain
from uav_env.parts.settings import build, flatten
from uav_env.render.looks import is_mixed
from uav_env.render.scene import (
    CREATED,
    FIGURES,
    Scene,
    Snapshot,
    chart_stride,
    checked_signs,
    created_by_kind,
    snapshot,
    trail_points,
)
from uav_env.traffic.messages import MESSAGE
from uav_env.viewer.byte_planes import from_planes, to_planes
from uav_env.viewer.stored_terrain import pack_terrain, unpack_terrain
from uav_env.viewer.travels import TravelLog, Travels, can_replay
from uav_env.viewer.upgrades import upgrade

FORMAT_VERSION = 3
MAX_POSITIONS = 50_000_000  # steps x nodes
_UNITS_PER_M = 10  # positions are kept to a decimetre
_ABSENT = -(2**40)
_ROWS = (*Snapshot._fields[:-1], "events")  # that are stored end to end, with their lengths


@dataclass
class Recording:
    """One that is made from a running episode flies it only as far as has been asked for."""

    scenario: Scenario
    title: str
    key: int  # of the network's random choices
    message_names: list[str]
    messages: Records  # MESSAGE
    snapshots: list[Snapshot] = field(default_factory=list)
    events: list[Ints] = field(default_factory=list)  # the contacts of the step before each snapshot
    terrain: Terrain = field(default_factory=Terrain)
    members_ask_router: bool = True  # see `LinkRules`
    metrics: dict[str, float | None] = field(default_factory=dict)  # once it has ended; early files lack them
    _pending: Iterator[None] = field(default_factory=lambda: iter(()))
    _travels: Travels | TravelLog | None = None

    @classmethod
    def of(cls, episode: Episode, title: str) -> "Recording":
        """A recording that runs its episode only as far as it is asked to `reach`."""
        simulator = episode.simulator
        scenario, net = simulator.scenario, simulator.world.network
        if (size := scenario.steps * len(net.nodes)) > MAX_POSITIONS:
            raise InputError(
                f"a recording holds {MAX_POSITIONS:,} positions, and this has {size:,}; lower duration_s, or use --video"
            )
        recording = cls(
            scenario,
            title,
            net.rules.key,
            simulator.inputs.message_names(len(net.messages)),
            net.messages,
            terrain=simulator.inputs.terrain,
        )

        log = recording._travels = None if can_replay(scenario) else TravelLog(episode.transfers)

        def steps() -> Iterator[None]:
            for _ in episode:
                note()
                yield

        def note() -> None:
            recording.snapshots.append(snapshot(simulator.world, scenario, episode.policy))
            recording.events.append(simulator.events.copy())
            if log:
                log.note()
            if len(recording.snapshots) > scenario.steps:
                recording.metrics = _plain(simulator.result(0).metrics())

        note()
        recording._pending = steps()
        return recording

    def reach(self, step: int) -> None:
        """Fly the episode up to `step`, unless it is there already."""
        for _ in range(min(step, self.scenario.steps) + 1 - len(self.snapshots)):
            next(self._pending)

    def travels(self) -> Travels | None:
        """Where the messages went, if the network cannot be run again to find out."""
        self.reach(self.scenario.steps)
        if isinstance(self._travels, TravelLog):
            self._travels = self._travels.travels()
        return self._travels

    def step_at(self, time_s: float) -> int:
        """The last step that has ended by `time_s`."""
        return min(int(time_s / self.scenario.step_s + 1e-6), self.scenario.steps)

    def scene(self, step: int) -> Scene:
        """All that the picture after `step` shows."""
        self.reach(step)
        users, recent = (
            self.scenario.users.count,
            self.snapshots[max(0, step + 1 - trail_points(self.scenario)) : step + 1],
        )
        history = np.array(
            [past.figures for past in self.snapshots[: step + 1 : chart_stride(self.scenario)]]
        )
        return Scene(
            self.scenario,
            self.title,
            self.snapshots[step],
            np.array([past.xy[users:] for past in recent]),
            history,
            created_by_kind(self.messages, self.snapshots[step]),
            terrain=self.terrain,
        )

    def save(self, path: Path, overwrite: bool = False) -> None:
        """Finish the episode, and write it as an archive of plain arrays."""
        self.reach(self.scenario.steps)
        arrays = {f"message_{name}": self.messages[name].copy() for name in MESSAGE.names or ()}
        for name, rows in {
            **dict(zip(Snapshot._fields[:-1], zip(*self.snapshots))),
            "events": self.events,
        }.items():
            arrays[f"{name}_lengths"] = np.array([len(row) for row in rows], np.int32)
            arrays[name] = _pack_motion(np.array(rows)) if name == "xy" else np.concatenate(rows)
        arrays["plan"] = arrays["plan"].round().astype(np.float32)
        for number, signs in enumerate(zip(*(one.signs for one in self.snapshots))):
            arrays[f"sign_{number}"] = np.array([sign.values for sign in signs])
        if travels := self.travels():
            arrays |= {f"travels_{name}": array for name, array in travels._asdict().items()}
        about = {
            "title": self.title,
            "key": self.key,
            "members_ask_router": self.members_ask_router,
            "metrics": self.metrics,
            "signs": [(sign.look, sign.label) for sign in self.snapshots[0].signs],
            "message_names": self.message_names,
            "settings": flatten(self.scenario.model_dump()),
        }
        about_terrain, terrain = pack_terrain(self.terrain)
        write_archive(path, "recording", FORMAT_VERSION, about | about_terrain, arrays | terrain, overwrite)

    @classmethod
    def load(cls, path: Path) -> "Recording":
        """Read and check a recording of any format version. No code that it names is run."""
        with read_archive(read_bytes(path), str(path), "recording", FORMAT_VERSION) as (about, arrays):
            scenario = build(Scenario, about["settings"])
            arrays["xy"] = _unpack_motion(arrays["xy"]).reshape(-1, 2)
            terrain = unpack_terrain(about, arrays)
            upgrade(scenario, terrain, about, arrays)
            rows = {name: np.split(arrays[name], np.cumsum(arrays[f"{name}_lengths"])[:-1]) for name in _ROWS}
            messages = np.zeros(len(about["message_names"]), MESSAGE)
            for name in MESSAGE.names or ():
                messages[name] = arrays[f"message_{name}"]
            _check(scenario, arrays, messages)
            travels = None
            if not can_replay(scenario):
                travels = Travels(*(arrays[f"travels_{name}"] for name in Travels._fields))
                if not travels.fits(scenario):
                    raise ValueError("its routes do not fit its scenario")
            events = rows.pop("events")
            stored = [
                (str(look), str(label), arrays[f"sign_{k}"].astype(np.float32))
                for k, (look, label) in enumerate(about["signs"])
            ]
            signs = [
                tuple(Sign(look, label, values[step]) for look, label, values in stored)
                for step in range(len(events))
            ]
            snapshots = [
                Snapshot(*parts)
                for parts in zip(*rows.values(), (checked_signs(one, scenario) for one in signs))
            ]
            return cls(
                scenario,
                str(about["title"]),
                int(about["key"]),
                about["message_names"],
                messages,
                snapshots,
                events,
                terrain,
                bool(about["members_ask_router"]),
                _plain(about.get("metrics", {})),
                _travels=travels,
            )


def _plain(metrics: dict[str, Any]) -> dict[str, float | None]:
    """As Python's own numbers, which JSON can hold. A count stays a whole number."""
    return {name: one if one is None or type(one) is int else float(one) for name, one in metrics.items()}


def _check(scenario: Scenario, arrays: dict[str, Floats], messages: Records) -> None:
    """Kernels do not check their indices, so whatever one may index with is checked here."""
    users, uavs = scenario.users.count, scenario.uavs.count
    kinds = len(scenario.traffic_kinds)
    lengths = {
        "figures": FIGURES,
        "xy": users + uavs,
        "airborne": uavs,
        "server": users,
        "by_group": len(scenario.user_groups) * is_mixed(scenario),
        "by_kind": kinds * (kinds > 1),
    }
    nodes = [arrays["links"], arrays["events"][:, 3:], messages["source"]]
    sound = (
        all(len(arrays[f"{name}_lengths"]) == scenario.steps + 1 for name in _ROWS)
        and all(arrays[f"{name}_lengths"].sum() == len(arrays[name]) for name in _ROWS)
        and all((arrays[f"{name}_lengths"] == length).all() for name, length in lengths.items())
        and all(((part >= 0) & (part < users + uavs)).all() for part in nodes)
        and (arrays["events"].shape[1:], arrays["events"].dtype) == ((5,), np.int64)
        and (arrays["server"] < len(node_table(scenario).cell_nodes)).all()
        and arrays["by_kind"].shape[1:] == (2,)
        and np.isfinite(arrays["by_kind"]).all()
        and np.isfinite(arrays["figures"][CREATED::FIGURES]).all()
        and ((messages["kind"] >= 0) & (messages["kind"] < kinds)).all()
        and _messages_fit(scenario, messages)
    )
    if not sound:
        raise ValueError("its parts do not fit together")


def _messages_fit(scenario: Scenario, messages: Records) -> bool:
    """Whether stored messages are sound for the scenario. Kernels will index by them unchecked."""
    table, destinations = node_table(scenario), messages["destination"]
    deliver = np.array([kind.deliver for kind in scenario.traffic_kinds])[messages["kind"]]
    return bool(
        (np.diff(messages["created"], prepend=0) >= 0).all()
        and (np.minimum(messages["bytes"], messages["recipients"]) > 0).all()
        and (not can_replay(scenario) or (messages["bytes"] <= table.buffer_bytes[messages["source"]]).all())
        and ((destinations >= np.where(deliver == "one", 0, -1)) & (destinations < len(table.range_m))).all()
        and (destinations != messages["source"]).all()
        and (messages["recipients"] <= np.where(deliver == "all", scenario.users.count, 1)).all()
    )


def _pack_motion(xy: Floats) -> Ints:
    """Straight flight has a second difference near 0, and its bytes, sorted by significance, compress well."""
    units = np.where(np.isnan(xy), _ABSENT, np.rint(xy * _UNITS_PER_M)).astype("<i8").transpose(1, 2, 0)
    return to_planes(np.diff(np.diff(units, prepend=0), prepend=0))


def _unpack_motion(planes: Ints) -> Floats:
    """The reverse of `_pack_motion`."""
    units = from_planes(planes).cumsum(axis=-1).cumsum(axis=-1).transpose(2, 0, 1)
    return np.where(units == _ABSENT, np.nan, units / _UNITS_PER_M)
