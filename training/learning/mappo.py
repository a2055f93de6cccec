"""MAPPO, from top to bottom: the network, the worlds, a rollout, an update, and the loop. Needs the extra `train`.

All UAVs share one actor, which sees only the UAV's own observation. The critic, used only here, also sees the rest
of its swarm. Each UAV is rewarded for its own part: the users that only it serves, and the messages that it moves.
"""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from uav_env.policies.charging import Reserve
from uav_env.policies.learned.attention import COLUMNS, INTERFACE, AttentionModel, Reader, Seen
from uav_env.policies.learned.model import MODEL_FILE
from uav_env.policies.learned.targeting import Targeting, has_batteries, with_homing
from uav_env.training.evaluation.results import claimed
from uav_env.training.evaluation.terminal import progress_bar, say
from uav_env.training.learning import checkpoints
from uav_env.training.learning.learning_curve import CURVE_FILE, draw_curve, held_out_metrics, planner_score
from uav_env.training.learning.mappo_settings import MappoSettings
from uav_env.training.learning.scenarios import check_memory, described, load_for_training, note_sample
from uav_env.training.learning.torch_setup import prepare_torch

from uav_env import InputError, Scenario, SwarmBatch
from uav_env.config.seeds import training_seed
from uav_env.parts.settings import flatten
from uav_env.task.actions import AtHeldHeight, far_settings, target_count
from uav_env.world.inputs import Inputs, Overrides, ScenarioSource

FORMAT_VERSION = 1
# What each UAV is rewarded for, unless `overrides` says otherwise.
CREDIT = {"reward.per_agent": True, "reward.carrying": 0.04, "reward.spreading": 0.015}
_OWN = {"uavs.knowledge": "own"}  # in `own_share` of the worlds
HEADS, CONTEXT = 4, 64


class Network(nn.Module):
    """The actor, which `AttentionModel.marks` repeats in NumPy, and the critic."""

    def __init__(self, width: int, reader: Any = Reader, told: int = CONTEXT) -> None:
        """`told` is how many numbers about its swarm the critic gets beside a UAV's context."""
        super().__init__()
        arrows = 2 + HEADS
        self.embed, self.attend = nn.Linear(reader.columns, width), nn.Linear(width, HEADS, bias=False)
        self.context = _perceptron(reader.own_size + HEADS * width + arrows**2, CONTEXT, CONTEXT)
        self.mix, self.align = nn.Linear(width, width, bias=False), nn.Linear(arrows, width, bias=False)
        self.inform, self.mark = nn.Linear(CONTEXT, width), nn.Linear(width, 1, bias=False)
        self.critic = nn.Sequential(_perceptron(CONTEXT + told, CONTEXT), nn.Linear(CONTEXT, 1))
        self.register_buffer("mean", torch.zeros(reader.columns))
        self.register_buffer("scale", torch.ones(reader.columns))

    def forward(self, seen: Seen, swarm: Tensor) -> tuple[Tensor, Tensor]:
        """The log-chances of all targets, and the values. `swarm` (rows, rows) averages over each row's swarm."""
        log_chances, context = self.act(seen)
        others = (swarm @ context.view(-1, len(swarm), CONTEXT)).flatten(0, 1)
        return log_chances, self.value(context, others)

    def value(self, context: Tensor, told: Tensor) -> Tensor:
        """What the critic expects each UAV to earn."""
        return self.critic(torch.cat([context, told], dim=1))[:, 0]

    def act(self, seen: Seen) -> tuple[Tensor, Tensor]:
        """The log-chances of all targets, and the context, which sums up what a UAV sees."""
        embedded = nn.functional.linear(seen.targets.flatten(0, 1), *self._embedding()).relu_()
        embedded = embedded.unflatten(0, seen.forbidden.shape)
        attention = (self.attend(embedded).mT + seen.forbidden[:, None]).softmax(dim=-1)
        arrows = torch.cat([seen.arrows, (attention @ seen.bearings)[..., :2]], dim=1)
        parts = (seen.own, attention @ embedded, arrows @ arrows.mT)
        context = self.context(torch.cat([part.flatten(1) for part in parts], dim=1))
        # One product adds both a target's alignment with the arrows and the context.
        terms = torch.cat([self.align(arrows.mT), self.inform(context)[:, None]], dim=1)
        hidden = torch.baddbmm(self.mix(embedded), seen.bearings, terms).relu_()
        marks = self.mark(hidden)[..., 0] + seen.forbidden
        return marks.log_softmax(dim=-1), context

    def _embedding(self) -> tuple[Tensor, Tensor]:
        """The first layer, with the scaling of its inputs folded in."""
        weight = self.embed.weight * self.scale
        return weight, self.embed.bias - weight @ self.mean

    def fit_scale(self, seen: list[Seen], partial_columns: Sequence[str] = ("demand", "capacity")) -> None:
        """Standardise the features. One that never varies cannot be learned about, and is left out."""
        rows = torch.cat([one.targets[one.forbidden == 0] for one in seen])
        varies = rows.std(dim=0) > 0
        for name in partial_columns:  # only users, or only UAVs, have them
            values = rows[:, COLUMNS.index(name)]
            varies[COLUMNS.index(name)] = len(values[values != 0].unique()) > 1
        self.mean, self.scale = rows.mean(dim=0), varies / rows.std(dim=0).clamp(min=0.02)

    def actor_weights(self) -> dict[str, Any]:
        """What `AttentionModel` takes."""
        weights = {name: value for name, value in self.named_parameters() if not name.startswith("critic")}
        weights["embed.weight"], weights["embed.bias"] = self._embedding()
        return {name: value.detach().cpu().numpy().copy() for name, value in weights.items()}


def _perceptron(*sizes: int) -> nn.Sequential:
    """Linear layers of these sizes, each followed by a ReLU."""
    return nn.Sequential(*(part for pair in pairwise(sizes) for part in (nn.Linear(*pair), nn.ReLU())))


class Worlds:
    """Batches of several scenarios as one, with a row for each UAV."""

    def __init__(
        self, scenarios: list[Inputs], settings: MappoSettings, threads: int | None, device: str
    ) -> None:
        each = math.ceil(settings.agents / sum(inputs.scenario.uavs.count for inputs in scenarios))
        own = round(each * settings.own_share)
        self._batches = [
            SwarmBatch(count, inputs, overrides, threads, stagger=True)
            for inputs in scenarios
            for count, overrides in ((each - own, {}), (own, _OWN))
            if count
        ]
        self._readers, self._device = [Reader(batch.scenario) for batch in self._batches], device
        self._reserves = [
            [
                Reserve(batch.scenario, shared=False)
                for _ in range(batch.num_worlds * has_batteries(batch.scenario))
            ]
            for batch in self._batches
        ]
        sizes = [batch.num_agents for batch in self._batches for _ in range(batch.num_worlds)]
        self.swarm = torch.block_diag(*(torch.full((size, size), 1 / size) for size in sizes)).to(device)
        self._ends = np.cumsum([batch.num_worlds * batch.num_agents for batch in self._batches])

    def reset(self, seed: int) -> None:
        """Start all worlds, each at another point of its episode."""
        self._see([batch.reset(seed + int(end))[0] for batch, end in zip(self._batches, self._ends)])

    def step(self, actions: Tensor) -> tuple[Tensor, Tensor]:
        """The rewards for one decision, per step, and whether it ended the episode. `seen` is what follows."""
        rewards, ended, observations = [], [], []
        parts = np.split(actions.cpu().numpy().copy(), self._ends[:-1])
        for batch, reserves, part in zip(self._batches, self._reserves, parts):
            choices = part.reshape(batch.num_worlds, -1)
            for index, reserve in enumerate(reserves):
                choices[index] = with_homing(choices[index], reserve, batch.view(index))
            observation, reward, _, truncated, _ = batch.step(AtHeldHeight(choices))
            observations.append(observation)
            rewards.append(reward.ravel().astype(np.float32) / batch.scenario.action.repeat)
            ended.append(truncated.repeat(batch.num_agents))
        self._see(observations)
        return self._joined(rewards), self._joined(ended)

    def _see(self, observations: list[Any]) -> None:
        """Turn each batch's observations into the network's inputs, as one."""
        self.seen = Seen(
            *map(self._joined, zip(*(read(one) for read, one in zip(self._readers, observations))))
        )

    def _joined(self, arrays: Sequence[Any]) -> Tensor:
        """The batches' arrays as one tensor on the device."""
        return torch.from_numpy(np.concatenate(arrays)).to(self._device)


class Rollout(NamedTuple):
    """Each has the shape (decisions, UAVs, ...)."""

    seen: list[Seen]
    actions: Tensor
    log_chances: Tensor
    advantages: Tensor
    returns: Tensor


@torch.no_grad()
def roll_out(network: Network, worlds: Worlds, settings: MappoSettings) -> Rollout:
    """Let the swarms fly, and estimate how much better than expected each decision turned out."""
    seen, steps = [], []
    for _ in range(settings.rollout_steps):
        seen.append(worlds.seen)
        log_chances, values = network(worlds.seen, worlds.swarm)
        chosen = torch.multinomial(log_chances.exp(), 1)
        steps.append((chosen[:, 0], log_chances.gather(1, chosen)[:, 0], values, *worlds.step(chosen[:, 0])))
    actions, log_chances, values, rewards, ended = map(torch.stack, zip(*steps))
    rewards = (1 - settings.gamma) * rewards  # values stay near 1
    advantages, following, ahead = torch.zeros_like(values), network(worlds.seen, worlds.swarm)[1], 0.0
    for step in reversed(range(settings.rollout_steps)):
        surprise = rewards[step] + settings.gamma * following - values[step]
        # Only the clock ends an episode, so its last decision is taken to be as good as expected.
        advantages[step] = ahead = (surprise + settings.gamma * settings.gae_lambda * ahead) * ~ended[step]
        following = values[step]
    return Rollout(seen, actions, log_chances, advantages, advantages + values)


class Muon(torch.optim.Adam):
    """Adam for vectors. A matrix moves equally far along each direction of its smoothed gradient, which learns faster.

    torch's own Muon multiplies in bfloat16, which most processors only emulate.
    """

    def __init__(self, network: Network) -> None:
        self._matrices = [
            weight for weight in network.parameters() if weight.ndim == 2 and min(weight.shape) > 1
        ]
        self.momenta = [torch.zeros_like(weight) for weight in self._matrices]
        others = [weight for weight in network.parameters() if weight.ndim < 2 or min(weight.shape) == 1]
        super().__init__(others, betas=(0.9, 0.99), eps=1e-6, fused=True)

    @torch.no_grad()
    def step(self) -> None:
        """Move all weights, by their gradients."""
        super().step()
        for weight, momentum in zip(self._matrices, self.momenta):
            move = weight.grad.lerp(momentum.lerp_(weight.grad, 0.1), 0.9)
            tall = move.shape[0] > move.shape[1]
            move = (move.T if tall else move) / (move.norm() + 1e-12)
            for _ in range(5):  # Newton-Schulz steps, which bring every singular value near to 1
                square = move @ move.T
                move = 3.4445 * move + (2.0315 * square @ square - 4.775 * square) @ move
            weight -= 0.2 * self.param_groups[0]["lr"] * max(weight.shape) ** 0.5 * (move.T if tall else move)


def update(
    network: Network, optimizer: Muon, rollout: Rollout, swarm: Tensor, settings: MappoSettings, fade: float
) -> None:
    """PPO's clipped steps. `fade` falls from 1 as the training goes on."""
    spread = rollout.advantages.std() + 1e-8
    advantages = (rollout.advantages - rollout.advantages.mean()) / spread
    for _ in range(settings.epochs):
        # A minibatch is whole moments, since the critic needs all UAVs of a swarm.
        for moments in torch.randperm(settings.rollout_steps).chunk(settings.minibatches):
            network.zero_grad()
            for at in moments.tolist():  # one at a time, which keeps the work in the processor's cache
                log_chances, values = network(rollout.seen[at], swarm)
                made = rollout.actions[at], rollout.log_chances[at], advantages[at]
                loss(log_chances, made, (values - rollout.returns[at]) / spread, settings, fade).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()


def loss(
    log_chances: Tensor,
    made: tuple[Tensor, Tensor, Tensor],
    errors: Tensor,
    settings: MappoSettings,
    fade: float,
) -> Tensor:
    """`made` has the actions, their log-chances at the time, and their advantages. `errors` are the critic's."""
    actions, log_chances_then, advantages = made
    ratio = (log_chances.gather(1, actions[:, None])[:, 0] - log_chances_then).exp()
    clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
    gain = torch.minimum(ratio * advantages, clipped * advantages).mean()
    entropy = -(log_chances.exp() * log_chances).sum(dim=1).mean()
    return 0.25 * errors.square().mean() - gain - settings.entropy * fade * entropy


class Course(NamedTuple):
    """What differs between the methods that train this network."""

    method: str
    lessons: list[Inputs]  # on which checkpoints are scored
    interface: dict[str, Any]
    network: Network
    rollout_size: int  # in the unit of `settings.steps`
    reset: Callable[[int], None]  # starts the worlds from a seed
    fit_scale: Callable[[], None]
    improve: Callable[[Muon, float], None]  # a rollout and an update, with `fade`
    about: dict[str, Any]  # more for the folder's manifest and the model's provenance


def train(
    out: Path,
    scenarios: Sequence[ScenarioSource],
    overrides: Overrides,
    settings: MappoSettings,
    threads: int | None = None,
) -> dict[str, Any]:
    """Train into `out`, or go on from its last checkpoint. Returns the history of evaluations."""
    lessons = load_for_training(
        scenarios, INTERFACE | CREDIT | flatten(overrides or {}), _OWN if settings.own_share else None
    )
    note_sample(scenarios)
    interface, device = _interface_of(lessons), "cuda" if torch.cuda.is_available() else "cpu"
    check_memory(lessons, settings.agents, partial(bytes_needed, lessons[0].scenario, settings), "mappo")
    prepare_torch()
    torch.manual_seed(settings.seed)
    network, worlds = Network(settings.width).to(device), Worlds(lessons, settings, threads, device)

    def fit_scale() -> None:
        network.fit_scale(roll_out(network, worlds, settings).seen)

    def improve(optimizer: Muon, fade: float) -> None:
        update(network, optimizer, roll_out(network, worlds, settings), worlds.swarm, settings, fade)

    size = len(worlds.swarm) * settings.rollout_steps
    return follow(
        Course("mappo", lessons, interface, network, size, worlds.reset, fit_scale, improve, {}),
        settings,
        out,
    )


def follow(course: Course, settings: MappoSettings, out: Path) -> dict[str, Any]:
    """The loop of a training, with its checkpoints. Returns the history of evaluations."""
    method, lessons, interface, network, rollout_size = course[:5]
    if any(inputs.scenario.action.altitude for inputs in lessons):
        say(
            f"note: {method} does not learn to choose heights, and holds a good one; --method ppo learns them"
        )
    decisions_s = tuple(sorted({inputs.scenario.decision_s for inputs in lessons}))
    optimizer, device = Muon(network), network.mean.device
    rollouts, about = math.ceil(settings.steps / rollout_size), {method: settings.model_dump()} | course.about
    provenance = about | {"scenarios": [inputs.label for inputs in lessons]}

    with claimed(out, about | {"scenarios": described(lessons)}, FORMAT_VERSION):
        history: dict[str, Any] = {"points": []}
        with checkpoints.reading(out) as saved:
            if saved:
                network.load_state_dict(saved["network"])
                optimizer.load_state_dict(saved["optimizer"])
                optimizer.momenta, history = [one.to(device) for one in saved["momenta"]], saved["history"]
        last = history["points"][-1] if saved else {"steps": 0, "seconds": 0}
        started = time.monotonic() - last["seconds"]
        # New after each restart.
        seed = training_seed(settings.seed) + last["steps"]
        torch.manual_seed(seed)
        course.reset(seed)
        if saved:
            say(f"going on from step {last['steps']:,}")
        else:
            course.fit_scale()
            history["planner"] = planner_score(lessons)
            untrained = Targeting(AttentionModel(network.actor_weights(), interface, decisions_s=decisions_s))
            history["points"].append(last | held_out_metrics(lessons, untrained))
        with progress_bar(
            f"training on the {device.type}", rollouts * rollout_size, last["steps"]
        ) as advance:
            for done in range(last["steps"] // rollout_size + 1, rollouts + 1):
                fade = 0.05 + 0.95 * (1 - (done - 1) / rollouts)
                optimizer.param_groups[0]["lr"] = settings.learning_rate * fade
                course.improve(optimizer, fade)
                advance(rollout_size)
                if done * settings.checkpoints // rollouts == (done - 1) * settings.checkpoints // rollouts:
                    continue
                steps = done * rollout_size
                model = AttentionModel(
                    network.actor_weights(), interface, provenance | {"steps": steps}, decisions_s=decisions_s
                )
                metrics = held_out_metrics(lessons, Targeting(model))
                history["points"].append({"steps": steps, "seconds": time.monotonic() - started, **metrics})
                model.save(out / "checkpoints" / f"step_{steps}.npz", overwrite=True)
                model.save(out / MODEL_FILE, overwrite=True)
                draw_curve(out / CURVE_FILE, history, method.upper())
                state = {"network": network.state_dict(), "optimizer": optimizer.state_dict()}
                checkpoints.write(out, state | {"momenta": optimizer.momenta, "history": history})
                say(f"step {steps:,}: score {metrics['score']:.3f} (binary: {history['planner']:.3f})")
    return history


def bytes_needed(scenario: Scenario, settings: MappoSettings, uavs: int) -> float:
    """For the matrix of swarms, three copies of a rollout's inputs, and the layers with their gradients."""
    per_target = 3 * settings.rollout_steps * (len(COLUMNS) + 4) + 8 * settings.width
    return 4 * (uavs**2 + uavs * target_count(scenario) * per_target)


def _interface_of(lessons: list[Inputs]) -> dict[str, Any]:
    """How the model sees and acts, which must be alike in all scenarios."""
    seen = {
        (one.scenario.observation.nearest_users, one.scenario.observation.nearest_uavs) for one in lessons
    }
    if far := [key for one in lessons for key in far_settings(one.scenario)]:
        raise InputError(f"mappo's network has no rows for far things; set {far[0]} to 0, or train with ppo")
    if len(seen) > 1:
        raise InputError(
            "the scenarios differ in observation.nearest_users or nearest_uavs; give both with --set"
        )
    return INTERFACE | dict(zip(("observation.nearest_users", "observation.nearest_uavs"), seen.pop()))
