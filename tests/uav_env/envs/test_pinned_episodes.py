"""Whole short episodes: every observation, reward and result. Never write what they hold again."""

import hashlib

import numpy as np
import pins
import pytest

CASES = {case["name"]: case for case in pins.cases()}
INEXACT = ("sin", "cos", "tan", "arccos", "arctan2", "hypot", "exp", "log", "log10", "log1p")


def changes(case):
    return pins.differences(pins.summary(*pins.play(case)), case)


def powers_are_as_recorded():
    """Whether this maths library rounds PRoPHET's decays as the one did with which the pins were made."""
    powers = [(0.98 ** (1 / 300)) ** float(ticks) for ticks in range(30_001)]
    return hashlib.sha256(repr(powers).encode()).hexdigest().startswith("8dd12d11ff182c08")


@pytest.mark.parametrize("name", CASES)
def test_the_episode_is_unchanged(name):
    case = CASES[name]
    if case["settings"].get("dtn.router") != "prophet" or powers_are_as_recorded():
        assert changes(case) == {}
        return
    # PRoPHET compares chances that are equal but for the last bit of a power, so other messages move.
    found, pinned = pins.play(case)[1].metrics(), case["results"]
    for metrics, tolerance in (("coverage distance_km created", 1e-9), ("score p_deliver relayed", 0.05)):
        for metric in metrics.split():
            assert found[metric] == pytest.approx(pinned[metric], rel=tolerance), metric


def with_other_last_bits(function):
    def nudged(*arguments, **options):
        exact = function(*arguments, **options)
        bits = np.asarray(exact, float).view(np.int64)
        away = np.nextafter(exact, np.where(bits % 3, np.inf, -np.inf))
        return np.where(bits % 2**24, away, exact)[()]  # every library gets round numbers right

    return nudged


@pytest.mark.parametrize(
    "name", ["circular on tiny", "hover on orbit", "courier on paper-smooth", "courier on town"]
)
def test_a_pin_holds_under_another_maths_library(name, monkeypatch):
    usual = pins.play(CASES[name])  # it also compiles the kernels, which needs NumPy's own functions
    for function in INEXACT:
        monkeypatch.setattr(np, function, with_other_last_bits(getattr(np, function)))
    other = pins.play(CASES[name])
    assert pins.summary(*other) != pins.summary(*usual)
    assert pins.differences(pins.summary(*other), CASES[name]) == {}


@pytest.mark.parametrize(
    ("setting", "noticed_in"),
    [
        ({"uavs.speed_m_s": 20.0001}, {"observations", "state", "distance_km"}),
        ({"reward.coverage": 0.500001}, {"rewards"}),
        ({"dtn.message_bytes": 25_001}, {"messages"}),
        ({"duration_s": 1190}, {"shapes"}),
    ],
)
def test_a_pin_notices_a_slightly_different_world(setting, noticed_in):
    assert changes(CASES["tiny"] | {"settings": setting}).keys() >= noticed_in


@pytest.mark.parametrize("stream", pins.TOLERANCES)
def test_a_pin_notices_a_change_in_any_one_number(stream):
    streams, result = pins.play(CASES["tiny"])
    for entry in np.random.default_rng(0).integers(streams[stream].size, size=20):
        changed = streams[stream].copy()
        changed.flat[entry] += 1e-5
        found = pins.summary(streams | {stream: changed}, result)
        assert list(pins.differences(found, CASES["tiny"])) == [stream]
