"""What is shown of some recordings, in step: the time, the layers, the camera and a followed message."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from uav_env.compiled.arrays import Ints
from uav_env.render.camera import Camera
from uav_env.render.framing import focus_of
from uav_env.render.map import DEFAULT_LAYERS
from uav_env.render.picture import picture
from uav_env.render.scene import Scene
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording


def _camera_on(recordings: Sequence[Recording]) -> Camera:
    """On where things happen. While an episode is still being flown, that may be anywhere."""
    if any(len(one.snapshots) <= one.scenario.steps for one in recordings):
        return Camera()
    boxes = np.array([focus_of(one.scenario, one.snapshots) for one in recordings])
    return Camera.on(np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]))


class Playback:
    """The state that the window and a video share."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.recordings, self.camera, self.layers = recordings, _camera_on(recordings), set(DEFAULT_LAYERS)
        self.time_s = 0.0
        self.step_s = min(one.scenario.step_s for one in recordings)
        self.end_s = max(one.scenario.end_s for one in recordings)
        self.followed: list[FollowedMessage | None] = [None] * len(recordings)

    def seek(self, time_s: float) -> None:
        """Go to `time_s`, or to the nearer end if it lies outside."""
        self.time_s = min(max(time_s, 0.0), self.end_s)

    def follow(self, index: int | None) -> None:
        """The message of this index in each recording that has one; under one seed it is the same message."""
        self.followed = [
            FollowedMessage(one, index) if index is not None and index < len(one.messages) else None
            for one in self.recordings
        ]

    def scenes(self) -> list[Scene]:
        """One for each recording, at the present time."""
        steps = [one.step_at(self.time_s) for one in self.recordings]
        return [
            replace(one.scene(step), journey=followed.at(step) if followed else None)
            for one, step, followed in zip(self.recordings, steps, self.followed)
        ]

    def frames(self, times_s: Sequence[float] | np.ndarray, scale: float) -> Iterator[Ints]:
        """A picture at each of `times_s`, made as it is asked for."""
        for time_s in times_s:
            self.seek(time_s)
            yield picture(*self.scenes(), layers=self.layers, scale=scale, camera=self.camera)
