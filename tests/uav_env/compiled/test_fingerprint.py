import pytest

from uav_env.compiled.fingerprint import fingerprint

BODIES = [
    "out[0] = 1",
    "out[0] = 2",
    "out[0] = 1.0",
    "out[0] = None",
    "out[1] = 0",
    "out[0] = 1; out[0] = 2",
    "out[0] = 2; out[0] = 1",
    "out[0] = 1; out[2] = 1",
    "out[0] = 1; out[2] = 0",
    "out.sort(axis=0)",
    "out.sort(kind=0)",
    "return 'Words.'",
    "return 'Other words.'",
    "return lambda: 1",
    "return lambda: 2",
]


def fingerprint_of(*lines):
    scope = {"__name__": "made_up"}
    exec("\n    ".join(["def work(out):", *lines]), scope)
    return fingerprint(scope["work"])


@pytest.mark.parametrize("body", BODIES)
def test_a_docstring_changes_nothing(body):
    assert fingerprint_of(body) == fingerprint_of("'Words.'", body) == fingerprint_of("'Others.'", body)


def test_every_constant_counts():
    many = [f"out[0] = {value}" for value in range(300)]
    prints = [fingerprint_of("'Words.'", body) for body in BODIES]
    prints += [fingerprint_of(*many, f"out[0] = {last}") for last in (1, 257, 300)]
    assert len(set(prints)) == len(prints)


@pytest.mark.parametrize("others", [0, 200])
@pytest.mark.parametrize("reading", ["limit", "(lambda: limit)()", "[limit for _ in state]"])
def test_a_global_that_is_read_counts(reading, others):
    code = f"def f(state): return {''.join(f'state.a{k}, ' for k in range(others))}{reading}"
    assert fingerprint_with(code, limit=1) != fingerprint_with(code, limit=2)


def test_a_global_that_only_shares_a_fields_name_does_not_count():
    code = "def f(state): return state.limit"
    assert fingerprint_with(code, limit=1) == fingerprint_with(code, limit=2)


def fingerprint_with(code, **names):
    exec(code, names)
    return fingerprint(names["f"])
