"""For the tests of the replay page: a recording that crosses the features, and a slow, obvious reader of a page."""

import base64
import json
import re
import zlib
from itertools import accumulate

import numpy as np
from helpers import episode

import uav_env
from uav_env.viewer.recording import Recording

HOSTILE = '</script><img src=x onerror="alert(1)"><!-- $title ${x} & \u2028é'

# A mast, a depot, wind, a zone, failures, fleets and kinds of traffic. UAV 0 flies off until its battery is empty.
CRISIS = {
    "duration_s": 300,
    "area_m": 1000,
    "cell.range_m": 150,
    "wind.speed_m_s": 3,
    "zones.circles_m": [[850, 150, 60]],
    "depots.positions_m": [[500, 800]],
    "groups.people": {
        "count": 9,
        "model": "around",
        "positions_m": [[250, 300], [700, 500]],
        "around.radius_m": 80,
    },
    "groups.mast": {
        "positions_m": [[250, 450]],
        "demand": 0,
        "cell.range_m": 400,
        "cell.capacity": 9,
        "fails_at_s": 120,
    },
    "fleets.cells": {"count": 2, "battery_s": 250},
    "fleets.ferries": {"count": 1, "cell.share": 0, "fails_at_s": 200},
    "traffic.help": {
        "from": "people",
        "to": "mast",
        "deliver": "any",
        "interval_s": 21,
        "ttl_s": 60,
        "weight": 3,
    },
    "traffic.alerts": {"from": "mast", "to": "people", "deliver": "all", "interval_s": 37, "ttl_s": 120},
    "traffic.chat": {"from": "people", "to": "people", "interval_s": 13, "ttl_s": 180},
}


def recorded(overrides, policy="rwp", scenario="paper-rwp", title=""):
    """A whole recording, and its episode's result."""
    run = episode(uav_env.parallel_env(scenario, overrides), policy)
    recording = Recording.of(run, title)
    recording.reach(recording.scenario.steps)
    return recording, run.finish()


def content_of(page):
    """What the page's scripts are told."""
    packed = re.search(r'id="content">([^<]*)<', page)[1]
    head, _, body = zlib.decompress(base64.b64decode(packed)).partition(b"\n")

    def numbers(at, count, per_unit, differences):
        values = []
        for _ in range(count):
            zigzag = shift = 0
            while True:
                zigzag, shift, at = zigzag | (body[at] & 127) << shift, shift + 7, at + 1
                if body[at - 1] < 128:
                    break
            values.append(-(zigzag + 1) // 2 if zigzag % 2 else zigzag // 2)
        for _ in range(differences):
            values = list(accumulate(values))
        return np.array([np.nan if value == -(2**46) else value / per_unit for value in values])

    return json.loads(head, object_hook=lambda one: numbers(*one["$numbers"]) if "$numbers" in one else one)
