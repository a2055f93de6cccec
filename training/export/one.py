"""An episode as a scenario that the ONE simulator runs."""

import math
import warnings
from collections.abc import Callable
from itertools import chain
from pathlib import Path

import numpy as np

import uav_env
from uav_env.envs.episode import Episode
from uav_env.formats import one_events, one_hosts, one_movement, one_settings
from uav_env.formats.files import atomic_folder
from uav_env.traffic.messages import members_of
from uav_env.world.inputs import Inputs


def export_to_one(
    inputs: Inputs, policy: uav_env.Policy, seed: int, folder: Path, on_step: Callable[[], object]
) -> uav_env.EpisodeResult:
    """Fly the episode, and write its movements, contacts, messages and settings into a new folder."""
    scenario = inputs.scenario
    one_settings.check_expressible(scenario, int(inputs.messages.sizes.max()) if inputs.messages else 0)
    for warning in one_settings.left_out(scenario):
        warnings.warn(warning, stacklevel=2)
    if inputs.terrain.streets or inputs.terrain.zones or inputs.terrain.flood:
        warnings.warn(
            "the ONE gets the movements that the map and the zones gave rise to, but neither the map nor the zones",
            stacklevel=2,
        )
    if paths := inputs.uav_paths:
        _, arrivals, departures = paths.presence()
        if absent := paths.users - ((arrivals <= 0) & (departures >= scenario.end_s)).sum():
            warnings.warn(
                f"the ONE cannot express a UAV that is absent from its path ({absent} of {paths.users} here), so it "
                "stands still meanwhile, without contacts; leave Scenario.simulateConnections off",
                stacklevel=2,
            )
    with atomic_folder(folder) as draft:
        episode = Episode(uav_env.parallel_env(inputs), policy, seed)
        start = episode.simulator.world
        low_m = math.floor(min(0, np.nanmin(start.track.waypoints[:, 1:])))
        high_m = math.ceil(max(scenario.area_m, np.nanmax(start.track.waypoints[:, 1:])))
        # The ONE has no absent nodes. They stand still, and the contacts leave them out.
        xy = np.zeros_like(start.xy)
        with (
            (draft / one_settings.MOVEMENT).open("w") as movement,
            (draft / one_settings.CONTACTS).open("w") as contacts,
        ):
            movement.write(one_movement.header(scenario.end_s, low_m, high_m))
            for step, world in enumerate(chain([start], episode)):
                xy = np.where(np.isnan(world.xy), xy, world.xy)
                movement.writelines(one_movement.rows(step * scenario.step_s, xy))
                contacts.writelines(one_events.contact_lines(episode.simulator.events))
                on_step()
        messages = start.network.messages.copy()
        for number, kind in enumerate(scenario.traffic_kinds):
            if kind.deliver == "any":  # of a single member
                unaddressed = (messages["kind"] == number) & (messages["destination"] < 0)
                messages["destination"][unaddressed] = members_of(scenario, kind.targets)[0]
        lines = one_events.message_lines(inputs.message_names(len(messages)), messages)
        if (
            scenario.groups
            or scenario.fleets
            or not all(
                one_hosts.are_node_numbers(trace.names) for trace in (inputs.users, inputs.uav_paths) if trace
            )
        ):
            lines = chain([f"{one_hosts.BY_NUMBER}\n"], lines)
        (draft / one_settings.MESSAGES).write_text("".join(lines), encoding="utf-8")
        (draft / one_settings.SETTINGS).write_text(
            one_settings.settings_text(scenario, folder, high_m - low_m + 1)
        )
        return episode.finish()
