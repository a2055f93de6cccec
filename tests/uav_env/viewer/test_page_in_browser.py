"""The replay page in a real Chromium. Each test fails on any request, dialog, or line in the console."""

import io
import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT
from pages import CRISIS, HOSTILE, recorded
from PIL import Image

import uav_env
from uav_env.coverage.signal_map import sinr_db_at
from uav_env.render import palette
from uav_env.render.style import clock
from uav_env.viewer.journey import FollowedMessage
from uav_env.viewer.recording import Recording

NAMES = (os.environ.get("UAV_ENV_CHROMIUM") or "chromium", "google-chrome", "chromium-browser")
FIXTURES = sorted((ROOT / "tests/fixtures").glob("format_*/*.rec"))
DESK = {"viewport": {"width": 1200, "height": 760}}
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if os.environ.get("UAV_ENV_NEEDS_BROWSER") else pytest.skip
    if not (program := next(filter(None, map(shutil.which, NAMES)), None)):
        give_up(
            "the replay page is not tested in a browser: install Chromium, or set UAV_ENV_CHROMIUM to its path"
        )
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("the replay page is not tested in a browser: pip install playwright")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture(scope="module")
def crisis():
    return recorded(CRISIS)


class Tab:
    """A page that has been drawn."""

    def __init__(self, page):
        self.page = page

    def drawn(self):
        self.page.wait_for_selector("body[aria-busy=false]")
        return self.page

    def text(self, selector):
        return self.drawn().locator(selector).first.text_content()

    def rows(self, selector):
        """A table's texts, by the first of each row."""
        script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
        return {name: cells for name, *cells in self.drawn().locator(f"{selector} tr").evaluate_all(script)}

    def card(self):
        texts = self.drawn().locator(".card:visible :is(h2, dt, dd)").all_text_contents()
        return {"name": texts[0]} | dict(zip(texts[1::2], texts[2::2])) if texts else None

    def press(self, *keys):
        for key in keys:
            self.drawn().keyboard.press(key)

    def link(self):
        self.drawn().locator("#link").dispatch_event("click")
        address = self.page.input_value("#address")
        self.press("Escape")
        return dict(part.split("=") for part in address.partition("#")[2].split("&"))

    def view(self):
        return np.array(self.link()["view"].split(","), float)

    def pixel(self, xy, view):
        """Where a point is in the window, under a link's `view`."""
        box = self.drawn().locator("figure canvas").first.bounding_box()
        offset = (np.asarray(xy) - view[:2]) * (1, -1) * min(box["width"], box["height"]) / view[2]
        return offset + np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

    def image(self):
        return np.array(Image.open(io.BytesIO(self.drawn().screenshot())).convert("RGB"), int)


@pytest.fixture
def show(browser, tmp_path):
    contexts, troubles = [], []

    def open_page(*recordings, link="", device=DESK, html=None):
        path = tmp_path / f"{len(contexts)}.html"
        path.write_text(html, encoding="utf-8") if html else uav_env.ReplayPage(*recordings).save(path)
        contexts.append(browser.new_context(offline=True, **device))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: troubles.append(str(what)))
        page.on(
            "request", lambda request: request.url.startswith(path.as_uri()) or troubles.append(request.url)
        )
        page.goto(f"{path.as_uri()}#{link}")
        return Tab(page)

    yield open_page
    for context in contexts:
        context.close()
    assert troubles == []


def test_the_numbers_at_the_end_are_the_results(show, crisis):
    other = recorded({"duration_s": 200}, "idle", "tiny")
    tab = show(crisis[0], other[0])
    tab.press("End")
    figures, whole = tab.rows("#figures"), tab.rows("#result")
    for column, (_, result) in enumerate((crisis, other)):
        assert [figures[name][column] for name in figures if name not in ("So far", "coverage now")] == [
            f"{result.score:.3f}",
            f"{result.coverage:.1%}",
            f"{result.timeliness:.3f}",
            f"{round(result.delivered, 2):g} of {result.created}",
            clock(result.ttd_mean_s),
            f"{result.fairness:.3f}",
            f"{result.overhead:.1f}",
            f"{result.distance_km:.1f} km",
        ]
        for name, value in result.metrics().items():
            shown = whole.get(name, "––")[column]
            assert (
                shown == "–" if value is None else float(shown.replace(",", "")) == pytest.approx(value, 1e-5)
            )
    parts = tab.rows("#breakdowns")
    assert parts["people"][0] == f"{crisis[1].by_group['people']['coverage']:.1%}"
    assert (parts["mast"][0], parts["chat"][0]) == ("mast", clock(crisis[1].by_traffic["chat"]["ttd_mean_s"]))


def test_the_keyboard_is_enough(show, crisis):
    tab = show(crisis[0])
    tab.press("Shift+ArrowRight", "ArrowLeft")
    assert tab.text("#clock") == "0:03:10"
    tab.press("e")
    assert tab.text("#clock") == "0:03:20"
    tab.press("Home", "ArrowUp", "ArrowUp", "Space")
    tab.page.wait_for_selector("#clock:text('0:05:00')")
    assert tab.text("#play") == "Play"
    reached = []
    for _ in range(40):
        tab.press("Tab")
        reached.append(tab.page.evaluate("document.activeElement.id || document.activeElement.tagName"))
        if reached[-1] == "CANVAS" and reached.count("CANVAS") == 1:
            tab.press("+", "+")
            before = tab.view()
            tab.press("ArrowRight", "ArrowDown")
            assert np.sign(tab.view() - before).tolist() == [1, -1, 0]
        elif reached[-1] == "thing":
            tab.press("ArrowDown")
            assert tab.card()["name"] == "depot"
        elif reached[-1] == "message":
            tab.press("5", "Enter")
            assert tab.text("#journey").startswith("M5 ")
            break
    assert {"INPUT", "link", "CANVAS", "play", "time", "speed", "thing", "message"} <= set(reached)


def test_the_mouse_inspects_pans_and_zooms(show, crisis):
    recording, view = crisis[0], np.array([500, 500, 1000.0])
    tab, now = show(recording, link="t=1:40&view=500,500,1000"), recording.snapshots[10]
    assert tab.text("#clock") == "0:01:40"
    cards = []
    for xy in (now.xy[9], now.xy[10], now.xy[0], (500, 800), (990, 990)):
        tab.page.mouse.move(*tab.pixel(xy, view))
        cards.append(tab.card())
    mast, uav, person, depot, nothing = cards
    assert (mast["name"], mast["state"], mast["serves"]) == (
        "mast",
        "working",
        f"{(now.server == 3).sum()} people",
    )
    assert (uav["name"], uav["charge"]) == ("UAV 0", f"{now.shown('bar')[0].values[0]:.0%}")
    assert (person["name"], person["served by"]) == (
        "person 0",
        ["UAV 0", "UAV 1", "", "mast"][now.server[0]],
    )
    assert (depot["name"], nothing) == ("depot", None)
    at = tab.pixel((500, 800), view).round()
    tab.page.mouse.move(*at)
    tab.page.mouse.wheel(0, -200)
    tab.page.wait_for_function("() => !location.hash.includes('view=500,500,1000')")
    assert tab.view()[2] < 700
    np.testing.assert_allclose(tab.pixel((500, 800), tab.view()), at, atol=2)
    tab.page.mouse.down()
    tab.page.mouse.move(*(at + 40), steps=2)
    tab.page.mouse.up()
    np.testing.assert_allclose(tab.pixel((500, 800), tab.view()), at + 40, atol=2)


def test_a_phone_fits_taps_and_pinches(show, crisis):
    tab, view = (
        show(crisis[0], crisis[0], link="t=130&view=500,500,1000", device=PHONE),
        np.array([500, 500, 1000.0]),
    )
    assert tab.drawn().evaluate("document.documentElement.scrollWidth") == 360
    for selector in ("#play", "#time", "figure >> nth=1"):
        box = tab.page.locator(selector).bounding_box()
        assert box["x"] + box["width"] <= 360
        assert box["y"] + box["height"] <= 740
    tab.page.touchscreen.tap(*tab.pixel((250, 450), view))
    assert (tab.card()["name"], tab.card()["state"]) == ("mast", "failed on the ground")
    x, y = tab.pixel((500, 500), view)
    fingers = tab.page.context.new_cdp_session(tab.page)
    for kind, apart in (("touchStart", 30), ("touchMove", 45), ("touchMove", 60), ("touchEnd", 0)):
        points = [{"x": x + side * apart, "y": y} for side in (-1, 1) if apart]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    np.testing.assert_allclose(tab.view(), (500, 500, 500), rtol=0.1)


def test_a_message_is_followed_as_in_the_window(show, crisis):
    recording = crisis[0]
    index = int(np.argmax(recording.messages["hops"] * (recording.messages["kind"] == 2)))
    followed = FollowedMessage(recording, index)
    arrival_s = followed.hops[-1][0] / 10
    step = recording.step_at(arrival_s) + 1
    tab = show(recording, link=f"t={10 * step}&follow={index + 1}&view=500,500,1000")
    status = f"after {clock(arrival_s - followed.created_s + 1e-6)}, in {len(followed.hops)} hops."
    assert tab.text("#journey").endswith(f"{status} Copies: {len(followed.at(step).carriers)}.")
    image = tab.image()
    for xy in followed.at(step).hand_overs:
        x, y = tab.pixel(xy, np.array([500, 500, 1000.0])).astype(int)
        assert (np.abs(image[y - 3 : y + 4, x - 3 : x + 4] - palette.ROUTE).max(axis=2) < 9).any()
    tab.press("x")
    assert (tab.text("#journey"), tab.link().get("follow")) == ("", None)


def test_each_layer_changes_the_picture_and_the_link(show):
    recording = recorded({"duration_s": 200}, "binary", "flood")[0]
    tab = show(recording, link="t=100&view=2500,3000,3000")
    script = "canvas => canvas.toDataURL()"
    boxes = tab.drawn().locator("#layers input").all()
    pictures = [tab.page.locator("figure canvas").evaluate(script)]
    for box in boxes:
        box.dispatch_event("click")
        pictures.append(tab.drawn().locator("figure canvas").evaluate(script))
    assert len(set(pictures)) == len(boxes) + 1 == 9
    assert tab.link()["layers"] == "association,plan"


def test_the_signal_is_shaded_as_python_has_it(show):
    recording = Recording.load(ROOT / "tests/fixtures/format_3/radio.rec")
    side, end_s = recording.scenario.area_m, recording.scenario.end_s
    view = np.array([side / 2, side / 2, side])
    tab = show(recording, link=f"t={end_s}&view={side / 2},{side / 2},{side}&layers=cells")
    points = np.random.default_rng(0).uniform(0.1 * side, 0.9 * side, (400, 2))
    sinr_db = sinr_db_at(points, recording.snapshots[-1].shown("signal")[0].values)
    bands = np.searchsorted(list(palette.SIGNAL), sinr_db)
    image, (x, y) = tab.image(), tab.pixel(points, view).astype(int).T
    wanted = np.array([palette.PAPER, *palette.SIGNAL.values()])[bands]
    assert len(set(bands)) > 2
    assert (np.abs(image[y, x] - wanted).max(axis=1) < 4).mean() > 0.8  # the others lie on a border or a mark


@pytest.mark.parametrize(
    "pair", list(zip(FIXTURES[::2], [*FIXTURES[1::2], FIXTURES[0]])), ids=lambda pair: pair[1].stem
)
def test_recordings_of_every_format_play(show, pair):
    tab = show(*pair, link="t=1e9&follow=1&pick=0")
    created = [cell.partition(" of ")[2] for cell in tab.rows("#figures")["delivered"]]
    assert created == [str(len(Recording.load(path).messages)) for path in pair]
    assert tab.text("#journey").count("from") == 2


class Smoke(uav_env.Component):
    def metrics(self):
        return {"smoke": np.float32(0.5)}

    def signs(self):
        places = uav_env.Sign("places", HOSTILE, [[100, 100], [np.nan, np.nan]])
        return [places, *(uav_env.Sign(look, HOSTILE, [0.25, np.nan]) for look in ("bar", "number", "arrow"))]


def test_names_stay_text_in_a_notebook(show):
    recording = recorded({"duration_s": 50, "components": [Smoke]}, scenario="tiny", title=HOSTILE)[0]
    recording.message_names = [HOSTILE] * len(recording.messages)
    streets = uav_env.world.inputs.load_inputs("flood").terrain.streets
    terrain = replace(recording.terrain, streets=replace(streets, names=(HOSTILE,) * 4, credit=HOSTILE))
    page = show(html=uav_env.ReplayPage(replace(recording, terrain=terrain))._repr_html_()).page
    tab = Tab(page.wait_for_selector("iframe").content_frame())
    tab.drawn().select_option("#thing", "12")
    tab.page.press("#play", "m")
    assert (tab.text("h1"), tab.rows("#result")["smoke"]) == (HOSTILE, ["0.5"])
    assert tab.text("#journey").startswith(HOSTILE)
    assert tab.card()[HOSTILE] == "0.25"
    assert (tab.page.locator("img").count(), tab.page.is_visible("#link")) == (0, False)


def test_no_messages_absent_users_and_a_senseless_link(show):
    trace = uav_env.Trace.from_tracks([[(0, np.nan, np.nan), (30, 50, 50), (60, 80, 50)]] * 2)
    settings = {"users.trace": trace, "duration_s": 60, "area_m": 500, "dtn.message_interval_s": 1000}
    tab = show(recorded(settings, "none")[0], link="t=soon&view=1,2&follow=9&pick=0&layers=%3C&speed=-1")
    assert (tab.text("#clock"), tab.card()["state"]) == ("0:00:00", "absent")
    assert tab.rows("#figures")["coverage now"] == ["–"]
    tab.press("m", "e", "End")
    assert (tab.card()["served by"], tab.rows("#figures")["delivered"]) == ("nobody", ["0 of 0"])
    assert not re.search("NaN|undefined", tab.page.inner_text("body"))


@pytest.mark.slow
def test_twelve_hours_of_the_papers_scenario_are_small(show):
    recording, result = recorded({}, "binary", "paper-slaw")
    html = uav_env.ReplayPage(recording)._html
    assert len(html.encode()) < 3e6
    tab = show(html=html, link="t=12:00:00")
    assert (tab.rows("#figures")["score"], tab.text("#notes")) == ([f"{result.score:.3f}"], "")
