"""Frames to a file, one at a time so that memory stays flat."""

import errno
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from uav_env.compiled.arrays import Ints
from uav_env.errors import InputError
from uav_env.formats.files import atomic_path, check_writable
from uav_env.render import palette

FPS = 20
STILL_SCALE = 3  # 2640 by 1920 pixels: 22 cm wide at 300 dpi
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # Windows gives the second
_UNCHANGED = 255  # the GIF's transparent colour


def is_still(path: Path) -> bool:
    """Whether `path` takes one picture, and not a film."""
    return path.suffix.lower() == ".png"


def default_scale(path: Path) -> float:
    """A still is drawn larger, for print."""
    return STILL_SCALE if is_still(path) else 1


def check_video_path(path: Path, overwrite: bool) -> None:
    """Refuse an unknown ending or an unwritable place, before any frame is made."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot tell the format of {path}; end its name in {', '.join(_WRITERS)}")
    check_writable(path, overwrite)


def write_video(path: Path, frames: Iterable[Ints], overwrite: bool = False) -> None:
    """Write a GIF or an MP4 of the frames, or a PNG of the last."""
    check_video_path(path, overwrite)
    with atomic_path(path, overwrite) as draft:
        _WRITERS[path.suffix.lower()](draft, frames)


def _write_png(path: Path, frames: Iterable[Ints]) -> None:
    """Only the last frame is kept."""
    for frame in frames:
        last = frame
    Image.fromarray(last).save(path, "PNG", dpi=(300, 300))


def _write_mp4(path: Path, frames: Iterable[Ints]) -> None:
    """ffmpeg is run from here, because imageio's writer does not report how it ended."""
    import imageio_ffmpeg

    frames = iter(frames)
    first = next(frames)
    try:
        command = [imageio_ffmpeg.get_ffmpeg_exe(), "-loglevel", "error", "-y"]
    except RuntimeError as error:
        raise OSError(f"cannot write the MP4: {error}") from None
    command += f"-f rawvideo -pix_fmt rgb24 -s {first.shape[1]}x{first.shape[0]} -r {FPS} -i -".split()
    command += [
        "-vf",
        "pad=ceil(iw/2)*2:ceil(ih/2)*2",
        "-vcodec",
        "libx264",
        "-pix_fmt",
        "yuv420p",
        "-crf",
        "15",
    ]
    with tempfile.TemporaryFile() as log:
        ffmpeg = subprocess.Popen(
            [*command, str(path.absolute())], stdin=subprocess.PIPE, stdout=log, stderr=log
        )
        assert ffmpeg.stdin
        complete = False
        try:
            with ffmpeg:
                ffmpeg.stdin.writelines(frame.tobytes() for frame in chain([first], frames))
            complete = True
        except OSError as error:
            if error.errno not in _CLOSED_PIPE:
                raise
        status = ffmpeg.wait()
        log.seek(0)
        errors = log.read().decode(errors="replace").strip().splitlines()
    # Some versions of ffmpeg report a full disk and still end with 0.
    if status or errors or not complete or not path.exists():
        cause = errors[0] if errors else f"ffmpeg ended with status {status}"
        raise OSError(f"cannot write the MP4 ({cause}); check the space on the disk, or write a .gif")


def _write_gif(path: Path, frames: Iterable[Ints]) -> None:
    """Pillow's own writer keeps every frame until the end, so the blocks are joined here."""
    table, previous = _colour_table(), None
    with path.open("wb") as file:
        for frame in frames:
            indexed = Image.fromarray(frame).quantize(palette=table, dither=Image.Dither.NONE)
            current = np.array(indexed)
            if previous is None:
                file.writelines(GifImagePlugin.getheader(indexed, info={"loop": 0, "optimize": False})[0])
            else:
                indexed.frombytes(
                    np.where(current == previous, _UNCHANGED, current).astype(np.uint8).tobytes()
                )
            file.writelines(
                GifImagePlugin.getdata(indexed, duration=1000 // FPS, transparency=_UNCHANGED, disposal=1)
            )
            previous = current
        file.write(b";")


def _colour_table() -> Image.Image:
    """Tints of every colour that is drawn, and the blends of a cell with another or with the ground."""
    hues = [*palette.UAV_COLOURS, palette.ACCENT, palette.DEPOT, palette.CARRIER, palette.ROUTE]
    colours = [palette.SURROUND, palette.RULE, palette.MUTED] + [
        palette.tint(palette.INK, k / 15) for k in range(16)
    ]
    colours += [
        palette.tint(hue, strength)
        for hue in hues
        for strength in (0.094, 0.18, 0.3, 0.45, 0.6, 0.7, 0.85, 1)
    ]
    faint = np.array([palette.tint(hue, 0.094) for hue in palette.UAV_COLOURS])
    blends = [a + b - 255 for k, a in enumerate(faint) for b in faint[:k]] + list(
        faint + palette.SURROUND - 255
    )
    ground = [palette.BUILDING, palette.STREET, palette.ZONE_FILL, palette.ZONE_STRIPE]
    colours += [*ground, palette.PATH, palette.MAIN_ROAD, palette.FAILED]
    colours += [palette.tint(palette.ZONE, strength) for strength in (0.2, 0.5, 0.75, 1)]
    blends += [cell * under // 255 for cell in faint for under in ground]
    entries = np.array(colours + blends).ravel().tolist()
    table = Image.new("P", (1, 1))
    table.putpalette(entries + [255, 0, 255] * (256 - len(entries) // 3))
    return table


_WRITERS: dict[str, Callable[[Path, Iterable[Ints]], None]] = {
    ".gif": _write_gif,
    ".mp4": _write_mp4,
    ".png": _write_png,
}
