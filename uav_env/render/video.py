"""Frames to a file, one at a time so that memory stays flat."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from uav_env.arrays import Ints
from uav_env.errors import InputError
from uav_env.files import atomic_path, check_writable
from uav_env.render import palette

FPS = 20
STILL_SCALE = 3  # 2640 by 1920 pixels: 22 cm wide at 300 dpi
_UNCHANGED = 255  # the GIF's transparent colour


def is_still(path: Path) -> bool:
    return path.suffix.lower() == ".png"


def default_scale(path: Path) -> float:
    return STILL_SCALE if is_still(path) else 1


def check_video_path(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot tell the format of {path}; end its name in {', '.join(_WRITERS)}")
    check_writable(path, overwrite)


def write_video(path: Path, frames: Iterable[Ints], overwrite: bool = False) -> None:
    """Write a GIF or an MP4 of the frames, or a PNG of the last."""
    check_video_path(path, overwrite)
    with atomic_path(path, overwrite) as draft:
        _WRITERS[path.suffix.lower()](draft, frames)


def _write_png(path: Path, frames: Iterable[Ints]) -> None:
    for frame in frames:
        last = frame
    Image.fromarray(last).save(path, "PNG", dpi=(300, 300))


def _write_mp4(path: Path, frames: Iterable[Ints]) -> None:
    import imageio_ffmpeg

    writer = None
    try:
        for frame in frames:
            if writer is None:
                writer = imageio_ffmpeg.write_frames(
                    str(path), frame.shape[1::-1], fps=FPS, quality=7, macro_block_size=2
                )
                writer.send(None)
            writer.send(frame)
    finally:
        if writer is not None:
            writer.close()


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
    """Tints of every colour that is drawn, and the blends of two cells that overlap."""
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
    entries = np.array(colours + blends).ravel().tolist()
    table = Image.new("P", (1, 1))
    table.putpalette(entries + [255, 0, 255] * (256 - len(entries) // 3))
    return table


_WRITERS: dict[str, Callable[[Path, Iterable[Ints]], None]] = {
    ".gif": _write_gif,
    ".mp4": _write_mp4,
    ".png": _write_png,
}
