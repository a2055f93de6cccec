"""Whether the settings that an evaluation is given make a difference to any of its episodes."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from uav_env.training.evaluation.policy_spec import PolicySpec

from uav_env import InputError, Scenario
from uav_env.config.unread import unread_settings
from uav_env.envs.interface import SUBJECTS, inputs_for
from uav_env.errors import UnreadSettingWarning
from uav_env.parts.settings import flatten
from uav_env.parts.user_code import isolated
from uav_env.world.inputs import Inputs


class Effects:
    """Judges settings over all places and policies together, since one place may read what another does not."""

    def __init__(self, policies: Sequence[PolicySpec], swept: Sequence[str]) -> None:
        self._policies, self._swept = policies, swept
        self._doubted: list[str] = []  # keys that loading the latest place warned of
        self._unread: dict[str, list[dict[str, str]]] = defaultdict(list)  # by scenario, for each place
        self._values: dict[str, set[str]] = defaultdict(set)  # of each swept setting of the interface
        self._flown: dict[tuple[str, int], set[str]] = defaultdict(set)  # and as each policy flies it

    @contextmanager
    def loading(self) -> Iterator[None]:
        """Hold back the warnings of unread settings, while one place is loaded. Others pass."""
        with warnings.catch_warnings():
            show, self._doubted = warnings.showwarning, []

            def sort(message: Warning | str, category: type[Warning], *rest: Any) -> None:
                if category is UnreadSettingWarning:
                    self._doubted.append(str(message).partition(" has no effect")[0])
                else:
                    show(message, category, *rest)

            warnings.simplefilter("always", UnreadSettingWarning)
            warnings.showwarning = sort  # type: ignore[assignment]
            yield

    def add(self, inputs: Inputs) -> None:
        """Take note of the place that was just loaded."""
        unread = unread_settings(inputs.scenario, [*self._swept, *self._doubted])
        interface = [key for key in {*self._swept, *unread} if key.partition(".")[0] in SUBJECTS]
        for number, policy in enumerate(self._policies if interface else ()):
            scenario = _as_flown(policy, inputs)
            unread = unread_settings(scenario, unread)
            for key in set(interface) & set(self._swept):
                self._values[key].add(_value(inputs.scenario, key))
                self._flown[key, number].add(_value(scenario, key))
        self._unread[inputs.scenario.name].append(unread)

    def judge(self) -> None:
        """Refuse a sweep that no episode feels. Warn of any other setting that a whole scenario leaves unread."""
        by_scenario = {name: _in_all(places) for name, places in self._unread.items()}
        everywhere = _in_all(list(by_scenario.values()))
        for key in self._swept:
            if key in everywhere:
                raise InputError(f"the sweep would give identical rows, since {everywhere[key]}")
            flown = (self._flown[key, number] for number in range(len(self._policies)))
            if len(self._values[key]) > 1 and all(len(values) == 1 for values in flown):
                raise InputError(
                    f"the sweep would give identical rows, since every policy flies with its own {key}; "
                    "sweep an option of the policy, or train a model for each value"
                )
        for name, unread in by_scenario.items():
            for sentence in unread.values():
                where = f"on {name}, " if len(by_scenario) > 1 else ""
                warnings.warn(where + sentence, UnreadSettingWarning, stacklevel=4)


def _as_flown(policy: PolicySpec, inputs: Inputs) -> Scenario:
    """The scenario with the policy's `env_settings`. A policy that fails here is reported in its episodes."""
    with suppress(Exception), isolated(), warnings.catch_warnings(action="ignore"):
        return inputs_for(policy.make(), inputs).scenario
    return inputs.scenario


def _value(scenario: Scenario, key: str) -> str:
    return repr(flatten(scenario.model_dump()).get(key))


def _in_all(sentences: list[dict[str, str]]) -> dict[str, str]:
    """The first one's entries, as far as all have their keys."""
    return {key: text for key, text in sentences[0].items() if all(key in other for other in sentences)}
