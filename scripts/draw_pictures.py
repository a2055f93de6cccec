"""Draw the manual's pictures. Those of the tutorial come from the files that its page shows.

python scripts/draw_pictures.py [NAME...]
"""

import argparse
import io
import re
import shutil
from collections.abc import Callable
from contextlib import chdir
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image
from scipy.cluster.vq import kmeans2
from uav_env.training.cli import main
from uav_env.training.evaluation import plots
from uav_env.training.evaluation.summary import Summary

import uav_env
from uav_env import policies, training
from uav_env.coverage import radio_service
from uav_env.envs.episode import Episode
from uav_env.render import palette
from uav_env.task.observations.image import CHANNELS
from uav_env.viewer.recording import Recording

DOCS = Path(__file__).resolve().parents[1] / "docs"
UAV, USER, CARRIER, ARROW, GREY = (
    np.array(colour) / 255
    for colour in (
        palette.UAV_COLOURS[0],
        palette.UAV_COLOURS[2],
        palette.CARRIER,
        palette.ACCENT,
        palette.MUTED,
    )
)


def command(line: str) -> None:
    try:
        main(line.split())
    except SystemExit as ended:
        if ended.code:
            raise


def write_tutorial_files() -> None:
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    for code, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", page, re.S):
        Path(name).write_text(code)


def still(run_options: str, view_options: str) -> Image.Image:
    command(f"run {run_options} --record episode.rec --overwrite")
    command(f"view episode.rec {view_options} --video still.png --overwrite")
    return Image.open("still.png").convert("RGB")


def image_of(figure: Figure) -> Image.Image:
    return Image.open(io.BytesIO(plots.png_bytes(figure)))


def flood() -> Image.Image:
    """The replay page, in Chromium. Its recording is kept too, for the site's live replay."""
    from playwright.sync_api import sync_playwright

    shorter = "--set duration_s=6000 --set groups.mast.fails_at_s=3600 --set traffic.help.end_s=5400"
    command(f"run --scenario flood --policy dispatcher {shorter} --record flood.rec --html flood.html")
    recording = Recording.load(Path("flood.rec"))
    recording.events = [events[:0] for events in recording.events]  # half the file, and unused on Wi-Fi
    recording.save(DOCS / "pictures" / "flood.rec", overwrite=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1180, "height": 760})
        tab.goto(f"{Path('flood.html').resolve().as_uri()}#t=3900")
        tab.wait_for_selector("body[aria-busy=false]")
        return Image.open(io.BytesIO(tab.screenshot()))


def message() -> Image.Image:
    return still("--scenario morning.toml --policy dispatcher", "--follow 41 --end-s 1100 --scale 1.25")


def three_policies() -> Image.Image:
    figure, axes = panels(["Gather", "Spread", "Visit"], 3.3, 3.6)
    for axis in axes:
        name = axis.get_title()
        whole = still(f"--scenario morning.toml --policy {name.lower()}.py:{name}", "--scale 1")
        axis.imshow(whole.crop((0, 0, whole.height, whole.height)))  # the map, without the panel
    return image_of(figure)


def patience() -> Image.Image:
    sweep = "--sweep patience_s=150,300,600,1200 --episodes 5"
    command(
        f"evaluate --scenario morning.toml --policy visit.py:Visit binary {sweep} --jobs 1 --out patience"
    )
    summary = Summary(training.Results("patience"))
    return image_of(plots.overview(summary.pooled[0], summary.labels))


def learning_curve() -> Image.Image:
    command("train --scenario morning.toml --steps 300000 --threads 1 --out learned")
    return Image.open("learned/learning_curve.png")


def panels(titles: list[str], width: float, height: float) -> tuple[Figure, list[Axes]]:
    figure, axes = plots.new_figure(len(titles), width=width, height=height)
    for axis, title in zip(axes, titles):
        axis.set(title=title, aspect="equal", xticks=[], yticks=[])
        axis.spines[:].set(visible=True, color=np.array(palette.RULE) / 255)
    return figure, axes


def mark(
    axis: Axes, xy: np.ndarray, shape: str, colour: np.ndarray, size: float = 9, filled: bool = True
) -> None:
    inside = colour if filled else "white"
    axis.plot(*np.reshape(xy, (-1, 2)).T, shape, color=colour, markerfacecolor=inside, markersize=size)


def arrow(axis: Axes, start: np.ndarray, end: np.ndarray, bend: float = 0, gap: float = 9) -> None:
    look = {"arrowstyle": "-|>", "color": ARROW, "linewidth": 1.6, "connectionstyle": f"arc3,rad={bend}"}
    axis.annotate("", end, start, arrowprops=look | {"shrinkA": gap, "shrinkB": gap})


def targets() -> Image.Image:
    env = uav_env.parallel_env("paper-rwp", {"action.kind": "target"})
    env.reset(seed=0)
    view = env.view()
    spots = view.targets_xy[np.hypot(*(view.uavs_xy - 4000).T).argmin()]
    figure, (axis,) = panels(["The targets of one UAV, and its cell"], 6.4, 4.6)
    axis.add_patch(Circle(spots[0], 1000, color=UAV, alpha=0.15, linewidth=0))
    for label, xy, shape, colour, size in [
        ("stay (0)", spots[0], "^", ARROW, 7),
        ("places (1–40)", spots[1:41], "+", "black", 5),
        ("users (42–57)", spots[42:58], "o", USER, 5),
        ("UAVs (58–63)", spots[58:], "^", UAV, 9),
    ]:
        mark(axis, xy, shape, colour, size)
        axis.lines[-1].set_label(label)
    axis.plot(*view.users_xy.T, ".", color=GREY, alpha=0.5, markersize=4, zorder=0, label="other users")
    axis.set(xlim=(0, 8000), ylim=(0, 8000))
    figure.legend(frameon=False, loc="outside right center")
    return image_of(figure)


def image_channels() -> Image.Image:
    env = uav_env.parallel_env("town", {"observation.kind": "image"})
    images = [*env.reset(seed=0)[0].values()]
    image = images[np.hypot(*(env.view().uavs_xy - 2500).T).argmin()]
    figure, axes = panels(["demand", "unserved", "uavs", "closed"], 2.2, 2.5)
    for axis in axes:
        axis.imshow(image[CHANNELS.index(axis.get_title())], "Blues", origin="lower", vmin=0, vmax=1)
        mark(axis, (np.array(image.shape[1:]) - 1) / 2, "^", ARROW, 6)
    return image_of(figure)


def coverage() -> Image.Image:
    users = np.array([[-600, 300], [-400, -500], [100, 600], [620, -100], [1700, 500], [1900, -400]])
    uavs = np.array([[0, 0], [1400, 0]])
    servers = {
        "Each to the nearest: 5 of 6 served": np.array([0, 0, 0, -1, 1, 1]),
        "The best plan: 6 of 6 served": np.array([0, 0, 0, 1, 1, 1]),
    }
    figure, axes = panels(list(servers), 4.4, 3.1)
    for axis, server in zip(axes, servers.values()):
        for uav, here in enumerate(uavs):
            axis.add_patch(Circle(here, 1000, facecolor=(*UAV, 0.1), edgecolor=UAV))
            for user in users[server == uav]:
                axis.plot(*np.transpose([here, user]), color=UAV)
            axis.annotate("room for 3", here + np.array([0, -850]), ha="center", color=GREY)
        mark(axis, uavs, "^", UAV, 14)
        mark(axis, users[server >= 0], "o", USER)
        mark(axis, users[server < 0], "o", USER, filled=False)
    return image_of(figure)


def ferrying() -> Image.Image:
    users = np.array([[0, 0], [-0.9, 1.3], [-0.7, -1.2], [7, 0], [7.8, 1.2], [7.9, -1.1]])
    figure, axes = panels(
        ["1. A UAV takes a copy", "2. It carries the copy", "3. It delivers the message"], 3.3, 2
    )
    for number, (axis, uav) in enumerate(zip(axes, np.array([[0.9, 0.7], [3.5, 0.7], [6.1, 0.7]]))):
        axis.add_patch(Circle(uav, 1.4, fill=False, edgecolor=GREY, linestyle=":"))
        mark(axis, np.array([users[0], uav, *users[3 : 3 + (number == 2)]]), "o", CARRIER, 19)
        mark(axis, users, "o", USER)
        mark(axis, uav, "^", UAV, 12)
        if number == 1:
            arrow(axis, uav, uav + np.array([2.9, 0]))
            axis.annotate("radio range", uav + np.array([0, 1.6]), ha="center", color=GREY, size=9)
        axis.annotate("sender", (0, -1.1), ha="left", size=9)
        axis.annotate("destination", (7.3, -1.1), ha="right", size=9)
        axis.set(xlim=(-1.6, 8.6), ylim=(-1.9, 3))
    return image_of(figure)


def jumps() -> Image.Image:
    angles = np.pi / 2 - np.arange(8) * np.pi / 4
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    figure, axes = panels(["One cluster has it", "Jump by 4", "Jump by 2", "Jump by 1"], 2.4, 2.8)
    informed = np.array([0])
    for axis, jump in zip(axes, (0, 4, 2, 1)):
        for start in informed if jump else ():
            arrow(axis, ring[start], ring[(start + jump) % 8], gap=11)
        informed = np.union1d(informed, (informed + jump) % 8)
        mark(axis, ring[informed], "o", CARRIER, 22)
        mark(axis, ring, "o", USER, 12)
        axis.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    return image_of(figure)


def buffers() -> Image.Image:
    figure, axes = plots.new_figure(2, width=4.6, height=3.2)
    hours = np.linspace(0, 5, 101)
    for axis, messages in zip(axes, (800, 2000)):
        env = uav_env.parallel_env("paper-rwp", {"dtn.buffer_bytes": messages * 25_000})
        for index, (name, label) in enumerate({"binary": "UAVs under binary", "none": "no UAVs"}.items()):
            tables = [uav_env.run_episode(env, policies.make(name), seed).messages for seed in range(3)]
            delays_s = np.concatenate([table["delivered_s"] - table["created_s"] for table in tables])
            arrived = (delays_s <= 3600 * hours[:, None]).mean(axis=1)
            axis.plot(hours, arrived, label=label, markevery=20, **plots.look(index))
        axis.set(title=f"Buffers for {messages} messages", xlabel="delay, hours", ylim=(0, 1))
    axes[0].set_ylabel("share of messages delivered")
    axes[0].legend(frameon=False, loc="upper left")
    return image_of(figure)


def tours() -> Image.Image:
    """What `dispatcher` means to do at one moment, in villages and among scattered people."""
    figure, axes = panels(["in villages", "among scattered people"], 4.4, 4.6)
    few = {"users.count": 50, "uavs.count": 5, "area_m": 5600, "dtn.ttl_s": 3600}
    for axis, (name, overrides) in zip(axes, (("villages", {}), ("paper-slaw", few))):
        env = uav_env.parallel_env(name, overrides | {"dtn.link": "wifi"})
        planner = policies.make("dispatcher")
        for _ in islice(Episode(env, planner, 600), 200, None):  # until a long tour is planned
            fleet = planner._fleet
            if (
                max(
                    np.ptp(tour[: calls + 2, :2], axis=0).max()
                    for tour, calls in zip(fleet.tours, fleet.calls)
                )
                > 3000
            ):
                break
        mark(axis, env.view().users_xy, ".", GREY, 4)
        for tour, calls, range_m, colour in zip(
            fleet.tours, fleet.calls, fleet.range_m, np.array(palette.UAV_COLOURS) / 255
        ):
            xy = tour[: calls + 2, :2]
            axis.plot(*xy.T, color=colour, linewidth=1.5)
            axis.add_patch(Circle(xy[-1], range_m, color=colour, alpha=0.12, linewidth=0))
            mark(axis, xy[1:-1], "o", colour, 5, filled=False)
            mark(axis, xy[-1], "s", colour, 6)
            mark(axis, xy[0], "^", colour, 9)
        axis.set(xlim=(-300, 5900), ylim=(-300, 5900))
    keys = (
        ("^", "UAV", "black"),
        ("o", "call", "white"),
        ("s", "station, with its cell", "black"),
        (".", "person", GREY),
    )
    for shape, label, inside in keys:
        axes[0].plot(
            [], [], shape, color=GREY if shape == "." else "black", markerfacecolor=inside, label=label
        )
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return image_of(figure)


def radio() -> Image.Image:
    return still("--scenario radio --policy kmeans --set duration_s=1200", "--scale 1.25")


def heights() -> Image.Image:
    figure, (axis,) = plots.new_figure(1, width=6.4, height=3.6)
    heights_m, env, layouts = np.geomspace(20, 1000, 25), uav_env.parallel_env("paper-slaw"), []
    for seed in range(20):
        env.reset(seed=seed)
        users = env.view().users_xy
        layouts.append((users, kmeans2(users, 10, minit="++", seed=seed)[0], env.view().uavs_xy))
    curves = {
        "over the crowds": (1, {}),
        "over the crowds, 3 channels": (1, {"channels": 3}),
        "over the crowds, urban": (1, {"surroundings": "urban"}),
        "at random places": (2, {}),
    }
    for index, (label, (places, options)) in enumerate(curves.items()):
        coverage = [
            [
                radio_service(one[0], np.insert(one[places], 2, height_m, axis=1), **options).coverage
                for one in layouts
            ]
            for height_m in heights_m
        ]
        axis.plot(heights_m, np.mean(coverage, axis=1), label=label, markevery=3, **plots.look(index))
    axis.set(xscale="log", xlabel="height of all ten cells, m", ylabel="coverage", ylim=(0, 1))
    axis.set_xticks(ticks := [30, 60, 120, 300, 1000], map(str, ticks))
    axis.legend(frameon=False, loc="lower center", ncols=2)
    return image_of(figure)


PICTURES: dict[str, Callable[[], Image.Image]] = {
    draw.__name__: draw
    for draw in (
        flood,
        message,
        three_policies,
        patience,
        learning_curve,
        coverage,
        ferrying,
        jumps,
        buffers,
        targets,
        image_channels,
        tours,
        radio,
        heights,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(PICTURES)}; default: all")
    names = parser.parse_args().names or list(PICTURES)
    if unknown := set(names) - set(PICTURES):
        parser.error(f"there is no picture {', '.join(sorted(unknown))}")
    for name in names:
        with TemporaryDirectory() as folder, chdir(folder):
            write_tutorial_files()
            # A palette makes the file a third as large.
            small = (
                PICTURES[name]()
                .convert("RGB")
                .quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
            )
            small.save(DOCS / "pictures" / f"{name}.png", optimize=True)
