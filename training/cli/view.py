"""`uav-env view`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option
from uav_env.training.cli import options as shared
from uav_env.training.evaluation.terminal import progress_bar, say

from uav_env.errors import InputError, unknown


def view(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE [FILE]", help="Recordings from `run --record`; two play side by side."),
    ],
    video: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a .gif, an .mp4 or a .png of the end, with no window."),
    ] = None,
    html: shared.Html = None,
    follow: Annotated[
        str | None, Option(metavar="MESSAGE", help="Follow this message, by name or number.")
    ] = None,
    layers: Annotated[
        str | None,
        Option(metavar="A,B", help="Of map, zones, cells, association, links, trails, plan and names."),
    ] = None,
    start_s: Annotated[float, Option(metavar="S", min=0, help="Where to begin.")] = 0,
    end_s: Annotated[float | None, Option(metavar="S", min=0, help="Where a video or a page ends.")] = None,
    frames: Annotated[
        int, Option(metavar="N", min=1, max=10**6, help="The most frames in a video.")
    ] = shared.VIDEO_FRAMES,
    scale: Annotated[
        float | None, Option(metavar="X", min=0.25, max=8, help="Of a video. [default: 1, or 3 for a .png]")
    ] = None,
    overwrite: shared.Overwrite = False,
) -> None:
    """Play recordings in a window, or export them as a web page or a video."""
    import numpy as np

    from uav_env.render.display import require_screen
    from uav_env.render.map import LAYERS
    from uav_env.render.video import check_video_path, default_scale, is_still, write_video
    from uav_env.viewer.journey import message_index
    from uav_env.viewer.playback import Playback
    from uav_env.viewer.recording import Recording
    from uav_env.viewer.web.page import check_page_path, write_page
    from uav_env.viewer.window import Window

    if len(files) > 2:
        raise InputError(f"{len(files)} recordings are given, and at most two play side by side")
    if html:
        check_page_path(html, overwrite)
    if video:
        check_video_path(video, overwrite)
    elif html and (scale or frames != shared.VIDEO_FRAMES):
        raise InputError("--scale and --frames are for --video; a page fits itself to the screen")
    playback = Playback([Recording.load(file) for file in files])
    if not (video or html):
        require_screen()
    if layers is not None:
        playback.layers = {name.strip() for name in layers.split(",")} - {""}
        for name in playback.layers - set(LAYERS):
            raise unknown("layer", name, LAYERS)
    end_s = playback.end_s if end_s is None else min(end_s, playback.end_s)
    if not start_s <= end_s:
        raise InputError(f"--start-s is {start_s:g}, but the end is at {end_s:g} s")
    followed = message_index(playback.recordings[0], follow) if follow else None
    if html:
        for note in write_page(
            html, playback.recordings, overwrite, start_s, end_s, playback.layers, followed
        ):
            say(f"note: {note}")
        say(f"wrote {html}")
        if not video:
            return
    playback.follow(followed)
    if not video:
        playback.seek(start_s)
        Window(playback).run()
        return
    stride_s = playback.step_s * max(1, np.ceil((end_s - start_s) / playback.step_s / frames))
    times_s = np.arange(end_s, start_s - 1e-9, -stride_s)[: 1 if is_still(video) else frames][::-1]
    with progress_bar(f"drawing {video}", len(times_s)) as advance:
        write_video(
            video,
            (advance() or frame for frame in playback.frames(times_s, scale or default_scale(video))),
            overwrite,
        )
    say(f"wrote {video}")
