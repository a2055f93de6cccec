"""The reference covers all that is public, and says what the code does."""

import dataclasses
import doctest
import importlib
import inspect
import re
from functools import cached_property

import numpy as np
import pytest
import reference_tables
from helpers import ROOT
from uav_env.training.benchmark.tasks import TASKS

import uav_env
from uav_env.envs.central import SwarmEnv
from uav_env.envs.parallel import SwarmParallelEnv
from uav_env.envs.vector import SwarmVectorEnv

ARCHITECTURE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
MODULES = re.findall(r"`(uav_env[\w.]*)`", ARCHITECTURE.partition("**Public**")[2].partition("\n- ")[0])


def exported():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            if callable(member := getattr(module, name)):
                yield f"{module.__name__}.{name}", member


PUBLIC = dict(exported())


def functions_of(cls):
    """Our own methods and properties. An override without a docstring keeps the contract of the library's method."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("uav_env.")]
    for name in {name for base in ours for name in vars(base) if not name.startswith("_")}:
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property | cached_property | classmethod | staticmethod):
            member = getattr(member, "fget", None) or getattr(member, "func", None) or member.__func__
        if inspect.isfunction(member) and member.__module__.startswith("uav_env."):
            inherited = any(name in vars(base) for base in cls.__mro__ if base not in ours)
            if member.__doc__ or not inherited:
                yield member


def with_functions(member):
    return [member, *(functions_of(member) if inspect.isclass(member) else ())]


def arguments_of(member):
    if dataclasses.is_dataclass(member):
        names = [field.name for field in dataclasses.fields(member)]
    elif hasattr(member, "model_fields"):
        names = list(member.model_fields)
    elif inspect.isclass(member):
        is_ours = getattr(member.__init__, "__module__", "").startswith("uav_env.")
        names = arguments_of(member.__init__) if is_ours else []
    else:
        names = list(inspect.signature(member).parameters)
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


def faults_of(member):
    """An argument counts as named if it has a line of its own, or stands in backticks, before the example."""
    prose = (member.__doc__ or "").partition(">>>")[0]
    if not prose:
        return [f"{member.__qualname__} has no docstring"]
    return [
        f"{member.__qualname__} does not name {name}"
        for name in arguments_of(member)
        if not re.search(rf"^\s+\**{name}:|`{name}`", prose, re.M)
    ]


def failures_of_examples(member):
    """An example may use `np` and `uav_env` without importing them, as the reference's pages say."""
    report = []
    for one in with_functions(member):
        scope = {"np": np, "uav_env": uav_env, "__name__": "__main__"}
        example = doctest.DocTestParser().get_doctest(one.__doc__ or "", scope, one.__qualname__, None, 0)
        doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    return "".join(report)


def test_the_list_of_what_is_public_is_read():
    assert {"uav_env.parallel_env", "uav_env.policies.make", "uav_env.training.sb3.SwarmVecEnv"} <= set(
        PUBLIC
    )


def test_the_check_finds_what_is_missing():
    def fly(speed_m_s, time_s, **options):
        """Fly at `speed_m_s` for some time_s.

        Args:
            **options: ignored.

        >>> 1 + 1
        3
        """

    assert "Expected:" in failures_of_examples(fly)
    assert [fault.split()[-1] for fault in faults_of(fly) + faults_of(lambda: 0)] == ["time_s", "docstring"]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_every_argument(name):
    assert [fault for one in with_functions(PUBLIC[name]) for fault in faults_of(one)] == []


@pytest.mark.parametrize("cls", [SwarmParallelEnv, SwarmEnv, SwarmVectorEnv])
def test_the_environments_that_are_made_for_a_user_are_described(cls):
    assert [fault for one in functions_of(cls) for fault in faults_of(one)] == []
    assert failures_of_examples(cls) == ""


@pytest.mark.parametrize("name", PUBLIC)
def test_there_is_an_example_and_it_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for task in TASKS.values():
        monkeypatch.setitem(task.settings, "duration_s", 300)
    assert ">>>" in PUBLIC[name].__doc__
    assert failures_of_examples(PUBLIC[name]) == ""


def test_every_public_name_is_on_a_page():
    pages = "".join(page.read_text(encoding="utf-8") for page in reference_tables.PAGES)
    assert set(PUBLIC) - set(re.findall(r"^::: (\S+)", pages, re.M)) == set()


@pytest.mark.parametrize("page", reference_tables.PAGES, ids=lambda page: page.name)
def test_the_tables_are_the_codes(page):
    text = page.read_text(encoding="utf-8")
    assert text == reference_tables.filled(text), "run `make reference`"
