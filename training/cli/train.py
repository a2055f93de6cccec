"""`uav-env train`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from uav_env.training.cli import options as shared
from uav_env.training.defaults import MAPPO2_STEPS, MAPPO_STEPS, TRAINING_STEPS

from uav_env.config.named_scenarios import DEFAULT_SCENARIO, PAPER_SCENARIOS


class Method(StrEnum):
    """How a policy is learned."""

    ppo = "ppo"
    mappo = "mappo"
    mappo_2 = "mappo-2"


def train(
    out: Annotated[
        Path, Option(metavar="DIR", help="The training folder. The same command resumes a killed run.")
    ],
    scenario: Annotated[
        list[str] | None,
        Option(metavar="S...", help="Learned together. [default: the three paper-*; for mappo-2, crises]"),
    ] = None,
    steps: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            help=f"Decisions of single UAVs. [default: {TRAINING_STEPS}; for mappo, {MAPPO_STEPS}] "
            f"For mappo-2, steps of worlds. [default: {MAPPO2_STEPS}]",
        ),
    ] = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="Fixes the first weights and the worlds.")] = 0,
    sets: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A setting, or METHOD.KEY; see `list --settings`."),
    ] = None,
    street_map: shared.MapFile = None,
    zones: shared.ZonesFile = None,
    clone: Annotated[str | None, Option(metavar="P", help="Begin by imitating this policy.")] = None,
    threads: Annotated[
        int | None, Option(metavar="N", min=1, help="For the worlds. [default: all cores]")
    ] = None,
    method: Annotated[
        Method,
        Option(
            help="ppo is SB3's, on vectors. mappo is an attention network that also ferries, and mappo-2 one that sees far."
        ),
    ] = Method.ppo,
) -> None:
    """Train one policy, shared by all UAVs."""
    from uav_env.policies.learned.model import MODEL_FILE
    from uav_env.training.evaluation.policy_spec import require_train_extra
    from uav_env.training.evaluation.terminal import say
    from uav_env.training.learning.learning_curve import CURVE_FILE
    from uav_env.training.learning.mappo_settings import Mappo2Settings, MappoSettings
    from uav_env.training.learning.ppo_settings import PpoSettings

    from uav_env import InputError
    from uav_env.parts.settings import build

    values = shared.overrides(shared.with_ground(sets, street_map, zones))
    chosen = {"seed": seed} | ({"steps": steps} if steps else {})
    for key in list(values):
        owner, _, name = key.partition(".")
        if owner == method:
            chosen[name] = values.pop(key)
        elif owner in list(Method):
            raise InputError(f"{key} is a setting of --method {owner}, and the method is {method}")
    usual = ["crises"] if method == Method.mappo_2 else PAPER_SCENARIOS
    scenarios = scenario or ([DEFAULT_SCENARIO] if street_map else usual)  # on a map, they are all one
    if method == Method.ppo:
        ppo_settings = build(PpoSettings, chosen, "PPO setting")
        require_train_extra("training")
        from uav_env.training.learning import ppo

        history = ppo.train(out, scenarios, values, ppo_settings, clone, threads)
    else:
        if clone:
            raise InputError(f"{method} learns without a teacher; leave out --clone, or use --method ppo")
        first = method == Method.mappo
        settings: Any = build(MappoSettings if first else Mappo2Settings, chosen, "MAPPO setting")
        require_train_extra("training")
        from uav_env.training.learning import mappo, mappo2

        history = (mappo if first else mappo2).train(out, scenarios, values, settings, threads)
    print(f"score {history['points'][-1]['score']:.3f} on held-out seeds (binary: {history['planner']:.3f})")
    say(f"wrote {out / MODEL_FILE} and {out / CURVE_FILE}; try it with --policy {out}")
