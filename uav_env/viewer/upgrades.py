"""Bringing the contents of a recording from an earlier format to the present one."""

from typing import Any

import numpy as np

from uav_env.compiled.arrays import Floats
from uav_env.config.nodes import node_table
from uav_env.config.scenario import Scenario
from uav_env.flight.batteries import depots_xy
from uav_env.geography.terrain import Terrain
from uav_env.render.scene import COVERAGE_SUM, FAIRNESS, FIGURES


def upgrade(scenario: Scenario, terrain: Terrain, about: dict[str, Any], arrays: dict[str, Floats]) -> None:
    """Change `about` and `arrays` in place."""
    if about["format_version"] < 2:
        _count_peopled_steps(scenario, arrays)
        _complete_snapshots(scenario, arrays)
        _complete_messages(arrays)
    if about["format_version"] < 3:
        _make_signs(scenario, terrain, about, arrays)
        about.setdefault("members_ask_router", False)


def _make_signs(
    scenario: Scenario, terrain: Terrain, about: dict[str, Any], arrays: dict[str, Floats]
) -> None:
    """Format 2 had arrays of its own for charges, sensing and failures, and left the rest to the settings."""
    nodes, rows = node_table(scenario), scenario.steps + 1
    signs = [("cells", "cell", np.tile(nodes.cell_range_m * (nodes.cell_share > 0), (rows, 1)))]
    if scenario.uavs.separation_m:
        signs.append(("ring", "separation", np.full((rows, 1), scenario.uavs.separation_m)))
    if len(arrays["charge"]):
        signs.append(("places", "depot", np.tile(depots_xy(scenario, terrain.zones), (rows, 1, 1))))
        signs.append(("bar", "charge", np.where(nodes.battery_s, arrays["charge"].reshape(rows, -1), np.nan)))
    for name, look, label in (
        ("failed", "crossed", "failed UAV"),
        ("unsensed", "faint", "user out of sight"),
    ):
        if len(arrays[name]):
            signs.append((look, label, arrays[name].reshape(rows, -1)))
    about["signs"] = [sign[:2] for sign in signs]
    arrays |= {f"sign_{number}": sign[2] for number, sign in enumerate(signs)}


def _count_peopled_steps(scenario: Scenario, arrays: dict[str, Floats]) -> None:
    """Format 1 summed coverage over empty steps too, at 1 each."""
    figures = arrays["figures"].reshape(scenario.steps + 1, -1).copy()
    users_x = arrays["xy"].reshape(len(figures), -1, 2)[1:, : scenario.users.count, 0]
    empty = np.r_[0, np.isnan(users_x).all(axis=1).cumsum()]
    figures[:, COVERAGE_SUM] -= empty
    arrays["figures"] = np.column_stack([figures, np.arange(len(figures)) - empty]).ravel()
    arrays["figures_lengths"] = arrays["figures_lengths"] + 1


def _complete_snapshots(scenario: Scenario, arrays: dict[str, Floats]) -> None:
    """Format 1 had one group, fleet and kind, and neither failures, fairness nor overhead."""
    figures, added = arrays["figures"].reshape(scenario.steps + 1, -1), FIGURES - FAIRNESS
    arrays["figures"] = np.pad(figures, ((0, 0), (0, added)), constant_values=np.nan).ravel()
    arrays["figures_lengths"] = arrays["figures_lengths"] + added
    arrays |= {"failed": np.zeros(0, bool), "by_group": np.zeros(0), "by_kind": np.zeros((0, 2))}
    arrays |= {f"{name}_lengths": np.zeros(len(figures), int) for name in ("failed", "by_group", "by_kind")}


def _complete_messages(arrays: dict[str, Floats]) -> None:
    """Format 1 had one kind of message, for one recipient."""
    reached, nothing = arrays["message_delivered"] >= 0, np.zeros_like(arrays["message_created"])
    delays = reached * (arrays["message_delivered"] - arrays["message_created"])
    added = {
        "rank": nothing,
        "kind": nothing,
        "recipients": nothing + 1,
        "reached": reached,
        "delay_ticks": delays,
    }
    arrays |= {f"message_{name}": values for name, values in added.items()}
