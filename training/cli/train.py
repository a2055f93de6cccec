"""`uav-env train`."""

from pathlib import Path
from typing import Annotated

from typer import Option
from uav_env.training.cli import options as shared
from uav_env.training.defaults import TRAINING_STEPS

from uav_env.config.named_scenarios import DEFAULT_SCENARIO, PAPER_SCENARIOS


def train(
    out: Annotated[
        Path, Option(metavar="DIR", help="The training folder. The same command resumes a killed run.")
    ],
    scenario: Annotated[
        list[str] | None, Option(metavar="S...", help="Learned together. [default: the three paper-*]")
    ] = None,
    steps: Annotated[int, Option(metavar="N", min=1, help="Decisions of single UAVs.")] = TRAINING_STEPS,
    seed: Annotated[int, Option(metavar="N", min=0, help="Fixes the first weights and the worlds.")] = 0,
    sets: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A setting, or ppo.KEY; see `list --settings`."),
    ] = None,
    street_map: shared.MapFile = None,
    zones: shared.ZonesFile = None,
    clone: Annotated[str | None, Option(metavar="P", help="Begin by imitating this policy.")] = None,
    threads: Annotated[
        int | None, Option(metavar="N", min=1, help="For the worlds. [default: all cores]")
    ] = None,
) -> None:
    """Train one PPO policy, shared by all UAVs."""
    from uav_env.policies.learned.model import MODEL_FILE
    from uav_env.training.evaluation.policy_spec import require_train_extra
    from uav_env.training.evaluation.terminal import say
    from uav_env.training.learning.ppo_settings import PpoSettings

    from uav_env.config.settings import build

    values = shared.overrides(shared.with_ground(sets, street_map, zones))
    chosen = {key.removeprefix("ppo."): values.pop(key) for key in list(values) if key.startswith("ppo.")}
    settings = build(PpoSettings, {"steps": steps, "seed": seed} | chosen, "PPO setting")
    require_train_extra("training")
    from uav_env.training.learning import ppo

    usual = [DEFAULT_SCENARIO] if street_map else PAPER_SCENARIOS  # on a map, the three are one
    history = ppo.train(out, scenario or usual, values, settings, clone, threads)
    print(f"score {history['points'][-1]['score']:.3f} on held-out seeds (binary: {history['planner']:.3f})")
    say(f"wrote {out / MODEL_FILE} and {out / ppo.CURVE_FILE}; try it with --policy {out}")
