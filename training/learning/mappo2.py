"""The training of `mappo-2`: MAPPO on offers, in worlds that each draw a new scenario. Needs the extra `train`.

The network, the loss, the optimiser and the loop are those of mappo.py. Here the UAVs that act differ from step to step.
"""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from uav_env.policies.charging import Reserve
from uav_env.policies.learned.attention import OFFERS_INTERFACE, OfferReader, Seen
from uav_env.policies.learned.targeting import has_batteries
from uav_env.training.learning.mappo import Course, Muon, Network, bytes_needed, follow, loss
from uav_env.training.learning.mappo_settings import Mappo2Settings
from uav_env.training.learning.scenarios import check_memory, drawing, load_for_training
from uav_env.training.learning.torch_setup import prepare_torch

from uav_env.compiled.arrays import Bools, Floats, Ints
from uav_env.envs.measuring import MeasuringSimulator, swarm_reward
from uav_env.envs.options import ResetOptions
from uav_env.envs.scenarios import Scenarios
from uav_env.envs.threads import default_threads
from uav_env.envs.viewing import view_in
from uav_env.parts.settings import flatten
from uav_env.task.actions import interface_settings
from uav_env.task.autopilot import GOAL_SIZE, POINT
from uav_env.world.inputs import Overrides, ScenarioSource

# What each UAV sees and is rewarded for, unless `overrides` says otherwise.
SIGHT = {
    "observation.nearest_users": 14,
    "observation.nearest_uavs": 4,
    "observation.far_settlements": 10,
    "observation.far_stations": 2,
}
CREDIT = {"reward.per_agent": True, "reward.carrying": 0, "reward.spreading": 0.01, "reward.ferrying": 0.38}
_OWN = {"uavs.knowledge": "own", "uavs.mesh_range_m": 1000}  # in `own_share` of the episodes
TOLD = OfferReader.own_size + 1  # to the critic: the swarm's mean of `Seen.own`, and one over its size
_CHECK_EVERY = 3  # steps between looks at the batteries


class MixedWorlds:
    """Worlds whose swarms differ in size. Arrays are (worlds, UAVs), and `free` marks the UAVs that the network flies."""

    def __init__(self, scenarios: Scenarios, count: int, threads: int, team: float) -> None:
        """`team` is the weight of the team's reward, which is added to each UAV's own."""
        self._simulator, self._team = MeasuringSimulator(scenarios, count, threads), team
        self._read, shape = OfferReader(scenarios.first.scenario), (count, scenarios.max_uavs)
        self.free = np.zeros(shape, bool)
        # The column of heights, if there is one, stays NaN, so that the UAVs hold a good one.
        self._goals = np.full((*shape, GOAL_SIZE + scenarios.first.scenario.action.altitude), np.nan)
        self._reserves: dict[int, Reserve] = {}
        self._steps = 0

    def reset(self, seed: int) -> None:
        """Start all worlds, each at another point of its episode."""
        simulator = self._simulator
        self._begin({index: seed + index for index in range(simulator.count)})
        self._rows = simulator.idle(np.arange(simulator.count) * simulator.steps_left // simulator.count)

    def _begin(self, seeds: dict[int, int | None]) -> None:
        self._rows = self._simulator.begin(seeds, dict.fromkeys(seeds, ResetOptions()))
        for index in seeds:
            scenario = self._simulator.linked[index].scenario
            self.free[index] = np.arange(self.free.shape[1]) < scenario.uavs.count
            self._reserves.pop(index, None)
            if has_batteries(scenario):
                slower = scenario.action.model_copy(update={"repeat": _CHECK_EVERY * scenario.action.repeat})
                self._reserves[index] = Reserve(scenario.model_copy(update={"action": slower}), shared=False)

    def seen(self) -> tuple[Seen, Tensor]:
        """What each free UAV sees, and what the critic is told of its swarm."""
        seen = self._read(self._simulator.form.shaped(self._rows[self.free]))
        world = np.nonzero(self.free)[0]
        swarm = np.equal.outer(world, world).astype(np.float32)
        size = swarm.sum(axis=1, keepdims=True)
        told = torch.from_numpy(swarm / size) @ torch.from_numpy(seen.own)
        return Seen(*map(torch.from_numpy, seen)), torch.cat([told, torch.from_numpy(1 / size)], dim=1)

    def step(self, choices: Ints) -> tuple[Floats, Bools]:
        """Fly the free UAVs' choices. Returns the rewards per step, and whose run of decisions has broken off."""
        simulator, repeat = self._simulator, self._simulator.scenario.action.repeat
        world, uav = np.nonzero(self.free)
        self._goals[world, uav, :GOAL_SIZE] = simulator.targets[world, uav, self._read.targets[choices]]
        self._rows, parts, rewards = simulator.step(self._goals, repeat)
        rewards += self._team * swarm_reward(dict(zip(simulator.info_keys, parts.T)))[:, None]
        self._steps += 1
        if self._steps % _CHECK_EVERY == 0:
            self._mind_batteries()
        broken = ~self.free
        if len(ended := np.flatnonzero(simulator.steps_left == 0)):
            broken[ended] = True
            self._begin(dict.fromkeys(ended.tolist()))
        return rewards / repeat, broken

    def _mind_batteries(self) -> None:
        """Take over the UAVs that must charge, and free those that have."""
        for index, reserve in self._reserves.items():
            view = view_in(self._simulator, index, None, False)
            home_xy, homing = reserve.redirect(view, view.uavs_xy), np.flatnonzero(reserve.homing)
            self.free[index, : len(home_xy)] = view.airborne & ~reserve.homing
            self._goals[index, homing, :2], self._goals[index, homing, 2] = home_xy[homing], POINT


class Decisions(NamedTuple):
    """Each has a row for each decision of a UAV."""

    seen: Seen
    told: Tensor
    actions: Tensor
    log_chances: Tensor
    advantages: Tensor
    returns: Tensor


@torch.no_grad()
def roll_out(network: Network, worlds: MixedWorlds, settings: Mappo2Settings) -> Decisions:
    """Let the swarms fly, and estimate how much better than expected each decision turned out."""
    made, steps = [], []
    for step in range(settings.rollout_steps + 1):
        (seen, told), free, values = worlds.seen(), worlds.free.copy(), np.zeros(worlds.free.shape)
        log_chances, context = network.act(seen)
        values[free] = network.value(context, told).numpy()
        if step < settings.rollout_steps:
            chosen = torch.multinomial(log_chances.exp(), 1)
            made.append((*seen, told, chosen[:, 0], log_chances.gather(1, chosen)[:, 0]))
            rewards, broken = worlds.step(chosen[:, 0].numpy())
            steps.append((free, values, rewards, broken))
    following, ahead, advantages, returns = values, np.zeros_like(values), [], []
    for free, values, rewards, broken in reversed(steps):
        surprise = (1 - settings.gamma) * rewards + settings.gamma * following - values
        # Neither the clock nor a battery is the UAV's doing, so its last decision is taken to be as good as expected.
        ahead = (surprise + settings.gamma * settings.gae_lambda * ahead) * ~broken
        advantages.append(ahead[free])
        returns.append((ahead + values)[free])
        following = values
    columns = [torch.cat(column) for column in zip(*made)]
    outcomes = (torch.from_numpy(np.concatenate(one[::-1])).float() for one in (advantages, returns))
    return Decisions(Seen(*columns[:5]), *columns[5:], *outcomes)


def update(
    network: Network, optimizer: Muon, decisions: Decisions, settings: Mappo2Settings, fade: float
) -> None:
    """PPO's clipped steps. `fade` falls from 1 as the training goes on."""
    if len(decisions.actions) < 2:  # all UAVs were charging, or lost
        return
    spread = decisions.advantages.std() + 1e-8
    advantages = (decisions.advantages - decisions.advantages.mean()) / spread
    for _ in range(settings.epochs):
        for at in torch.randperm(len(advantages)).chunk(settings.minibatches):
            network.zero_grad()
            log_chances, context = network.act(Seen(*(part.index_select(0, at) for part in decisions.seen)))
            errors = (network.value(context, decisions.told[at]) - decisions.returns[at]) / spread
            made = decisions.actions[at], decisions.log_chances[at], advantages[at]
            loss(log_chances, made, errors, settings, fade).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()


def train(
    out: Path,
    scenarios: Sequence[ScenarioSource],
    overrides: Overrides,
    settings: Mappo2Settings,
    threads: int | None = None,
) -> dict[str, Any]:
    """Train into `out`, or go on from its last checkpoint. Returns the history of evaluations."""
    overrides = OFFERS_INTERFACE | SIGHT | CREDIT | flatten(overrides or {})
    own = {key: value for key, value in _OWN.items() if key not in overrides}
    lessons = load_for_training(scenarios, overrides, own if settings.own_share else None)
    first, swarm = lessons[0].scenario, np.mean([inputs.scenario.uavs.count for inputs in lessons])
    check_memory(lessons, settings.agents, partial(bytes_needed, first, settings), "mappo-2")
    count = math.ceil(settings.agents / swarm)
    worlds = MixedWorlds(
        drawing(scenarios, overrides, own, settings.own_share),
        count,
        min(threads or default_threads(), count),
        settings.team,
    )
    prepare_torch()
    torch.manual_seed(settings.seed)
    network = Network(settings.width, OfferReader, TOLD)

    def fit_scale() -> None:
        network.fit_scale([roll_out(network, worlds, settings).seen], ())

    def improve(optimizer: Muon, fade: float) -> None:
        update(network, optimizer, roll_out(network, worlds, settings), settings, fade)

    interface = {key: value for key, value in interface_settings(first).items() if "all_features" not in key}
    about = {"draws_from_crises": "crises" in scenarios, "world_steps_per_step": first.action.repeat}
    size = count * settings.rollout_steps
    return follow(
        Course("mappo-2", lessons, interface, network, size, worlds.reset, fit_scale, improve, about),
        settings,
        out,
    )
