"""`uav-env run`."""

from __future__ import annotations

import json
import math
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option
from uav_env.training.cli import options as shared
from uav_env.training.evaluation.terminal import BREAKDOWNS, number, print_table, progress_bar, say

import uav_env
from uav_env.config.named_scenarios import DEFAULT_SCENARIO

if TYPE_CHECKING:
    from uav_env.compiled.arrays import Ints
    from uav_env.envs.episode import Episode
    from uav_env.render.scene import Scene
    from uav_env.viewer.recording import Recording
    from uav_env.world.inputs import Inputs

MEANINGS = {
    "score": "mean of coverage and timeliness",
    "coverage": "share of users served, over time",
    "coverage_p05": "fifth percentile of the steps' coverage",
    "qos": "quality of the served by cell.qos, 0 for the rest",
    "p_deliver": "share of messages delivered",
    "ttd_mean_s": "mean time to delivery",
    "ttd_median_s": "median time to delivery",
    "distance_km": "flown by all UAVs",
    "created": "messages",
    "delivered": "messages",
    "relayed": "completed transfers, deliveries included",
    "dropped": "copies pushed out or expired",
    "hops_mean": "of delivered messages",
    "timeliness": "mean of 1 - delay/TTL, 0 if undelivered",
    "energy_kwh": "used in flight",
    "strandings": "UAVs that ran empty away from a depot",
    "violations": "pairs of UAVs too close, summed over steps",
    "fairness": "Jain's index of the users' shares served",
    "overhead": "further transfers for each delivery",
    "failures": "UAVs that failed",
    "bits_per_s_mean": "mean of the users' rates",
    "bits_per_s_p05": "fifth percentile of the users' rates",
}


def run(
    scenario: shared.ScenarioName = DEFAULT_SCENARIO,
    policy: shared.PolicyName = None,
    seed: shared.Seed = 0,
    sets: shared.Sets = None,
    users: shared.UsersFile = None,
    uav_paths: shared.PathsFile = None,
    messages: shared.MessagesFile = None,
    street_map: shared.MapFile = None,
    zones: shared.ZonesFile = None,
    as_json: shared.AsJson = False,
    watch: Annotated[bool, Option("--watch", help="Show the episode in a window.")] = False,
    video: Annotated[Path | None, Option(metavar="FILE", help="Write a .gif, .mp4 or .png.")] = None,
    html: shared.Html = None,
    record: Annotated[
        Path | None, Option(metavar="FILE", help="Save the episode for `uav-env view`.")
    ] = None,
    message_table: Annotated[
        Path | None, Option(metavar="FILE", help="Write a CSV row for each message.")
    ] = None,
    contact_table: Annotated[
        Path | None, Option(metavar="FILE", help="Write a CSV row for each contact.")
    ] = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Fly one episode and print its metrics."""
    from uav_env.envs.episode import Episode
    from uav_env.formats.files import check_writable, write_text
    from uav_env.render.display import require_screen
    from uav_env.viewer.recording import Recording
    from uav_env.viewer.tables import ContactTable, MessageTable
    from uav_env.viewer.web.page import check_page_path, write_page
    from uav_env.viewer.web.thinning import check_size

    if watch:
        require_screen()
    outputs = [path for path in (video, html, record, message_table, contact_table) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise uav_env.InputError(
            "--video, --html, --record, --message-table and --contact-table need files of their own"
        )
    for path in outputs:
        check_writable(path, overwrite)
    if html:
        check_page_path(html, overwrite)
    if video:
        from uav_env.render.video import check_video_path

        check_video_path(video, overwrite)
    sets = shared.with_ground(sets, street_map, zones)
    inputs, spec, label = shared.episode_setup(scenario, policy, sets, users, uav_paths, messages)
    if html:
        check_size(inputs.scenario)
    title, steps = f"{label}\n{inputs.label}", inputs.scenario.steps
    with redirect_stdout(sys.stderr):  # a user's policy may print
        episode = Episode(uav_env.parallel_env(inputs), spec.make(), seed)
        fates, contacts = message_table and MessageTable(episode), contact_table and ContactTable(episode)
        recording = Recording.of(episode, title) if watch or record or html else None
        if recording and watch:
            from uav_env.viewer.playback import Playback
            from uav_env.viewer.window import Window

            Window(Playback([recording])).run()
        with progress_bar(f"{label} on {inputs.label}", steps) as advance:
            scenes = _fly(episode, recording, title, video, advance)
            if video:
                _write_video(video, scenes, overwrite)
            deque(scenes, maxlen=0)
        result = episode.finish()
    if recording and record:
        recording.save(record, overwrite)
    for note in write_page(html, [recording], overwrite) if recording and html else ():
        say(f"note: {note}")
    if message_table and fates:
        write_text(message_table, fates.csv(result.messages), overwrite)
    if contact_table and contacts:
        write_text(contact_table, contacts.csv(), overwrite)
    for path in outputs:
        say(f"wrote {path}")
    print_result(result, inputs, label, seed, as_json)


def _write_video(video: Path, scenes: Iterator[Scene], overwrite: bool) -> None:
    """A still is framed on what it shows. A film is drawn as it is flown, so it shows the whole area."""
    from uav_env.render.camera import Camera
    from uav_env.render.framing import focus_of
    from uav_env.render.picture import picture
    from uav_env.render.video import default_scale, is_still, write_video

    def draw(scene: Scene) -> Ints:
        camera = Camera.on(focus_of(scene.scenario, [scene.now])) if is_still(video) else None
        return picture(scene, scale=default_scale(video), camera=camera)

    write_video(video, map(draw, scenes), overwrite)


def _fly(
    episode: Episode, recording: Recording | None, title: str, video: Path | None, advance: Callable[[], None]
) -> Iterator[Scene]:
    """Run the episode to its end, and yield the scenes that a video shows."""
    from uav_env.render.scene import SceneMaker

    scenario, worlds = episode.simulator.scenario, iter(episode)
    every = (
        scenario.steps
        if video and video.suffix.lower() == ".png"
        else math.ceil(scenario.steps / shared.VIDEO_FRAMES)
    )
    maker = SceneMaker(scenario, title, terrain=episode.simulator.inputs.terrain)
    maker.follow(episode.simulator.world)
    for step in range(1, scenario.steps + 1):
        if recording:
            recording.reach(step)
        else:
            world = next(worlds)
            if video:
                maker.follow(world)
        advance()
        if video and (scenario.steps - step) % every == 0:
            yield recording.scene(step) if recording else maker.scene(world)


def print_result(result: uav_env.EpisodeResult, inputs: Inputs, label: str, seed: int, as_json: bool) -> None:
    """As one JSON object, or as tables that leave out the metrics of settings that are off."""
    from uav_env.task.metrics import OPTIONAL_METRICS

    breakdowns = {name: getattr(result, name) for name in BREAKDOWNS}
    if as_json:
        about = {"policy": label, "scenario": inputs.label, "seed": seed}
        print(json.dumps(about | result.metrics() | breakdowns, allow_nan=False))
    else:
        rows = [
            [name, number(name, value), MEANINGS.get(name, "your own metric")]
            for name, value in result.metrics().items()
            if value is not None or name not in OPTIONAL_METRICS
        ]
        print_table(
            f"{label} on {inputs.label}, seed {seed}", ["metric", "value", "meaning"], rows, right=[1]
        )
        for breakdown, parts in breakdowns.items():
            if len(parts) > 1:
                _print_breakdown(BREAKDOWNS[breakdown], parts)


def _print_breakdown(subject: str, parts: dict[str, dict[str, float | None]]) -> None:
    """A table with a row for each group or kind of traffic."""
    metrics = list(next(iter(parts.values())))
    rows = [[name, *(number(metric, part[metric]) for metric in metrics)] for name, part in parts.items()]
    print_table(f"by {subject}", [subject, *metrics], rows, range(1, len(metrics) + 1))
