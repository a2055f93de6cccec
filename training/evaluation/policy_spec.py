"""Policies as users name them: a name, `file.py:Class`, `package.module:Class` or a model's path, then `,option=value...`."""

import ast
import hashlib
import inspect
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from uav_env.policies.learned.model import model_bytes
from uav_env.policies.registry import BUILT_IN, names_a_file, trained
from uav_env.training.evaluation.named_files import digests_of_named, with_paths

from uav_env import InputError, Policy, policies
from uav_env.errors import unknown
from uav_env.imports.extras import require_extra
from uav_env.parts import entry_points
from uav_env.parts.user_code import UserCode, isolated, names_code
from uav_env.parts.user_objects import UserObject


@dataclass(frozen=True)
class PolicySpec:
    """A recipe for a policy. It carries its file's content, so that a worker need not see the file."""

    name: str
    options: dict[str, Any] = field(default_factory=dict)
    content: bytes | None = None  # of a trained model
    code: UserCode | UserObject | None = None

    @classmethod
    def of(cls, policy: Any) -> "PolicySpec":
        """From a name, a path, a class or an object. The user's object is frozen as it stands."""
        if isinstance(policy, str | Path):
            return cls.parse(str(policy))
        if not hasattr(policy, "act"):
            raise InputError(f"policy is {policy!r}, but must be a name, or have the methods reset and act")
        for name, kind in BUILT_IN.items():
            if type(policy) is kind:
                return cls(name, policy.options.model_dump(exclude_unset=True))
        name = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
        return cls(name, code=UserObject.of(policy))

    @classmethod
    def parse(cls, text: str) -> "PolicySpec":
        """From the text of `--policy`. Any file that it names is read now."""
        name, *pairs = (part.strip() for part in text.split(","))
        options = dict(split_pair(pair, "a policy option") for pair in pairs)
        if names_code(name) and not os.path.exists(name):
            return cls(name, options, code=UserCode.read(name))
        if name.endswith(".py"):
            raise InputError(f"name the class in {name}, as in {name}:MyPolicy")
        if name in BUILT_IN:
            return cls(name, options)
        if reference := entry_points.reference(entry_points.POLICIES, name):
            return cls(name, options, code=UserCode.read(reference))
        if not names_a_file(name):
            raise unknown("policy", name, [*BUILT_IN, *entry_points.registered(entry_points.POLICIES)])
        return cls(name, options, model_bytes(name))

    @property
    def label(self) -> str:
        """The name with its options, as results show it."""
        return ",".join([self.name, *(f"{key}={value}" for key, value in self.options.items())])

    @property
    def built_in(self) -> bool:
        """Whether it carries neither a model nor code."""
        return self.content is None and self.code is None

    def option_names(self) -> list[str]:
        """What a sweep may set: a built-in policy's options, or the parameters of the user's class."""
        if self.built_in:
            return list(BUILT_IN[self.name].Options.model_fields)
        with isolated():
            own = self._own()
        return list(inspect.signature(own).parameters) if inspect.isclass(own) else []

    def make(self) -> Policy:
        """A new policy, which shares no state with any made before, not even through the user's modules."""
        if self.built_in:
            return policies.make(self.name, **self.options)
        own: Any = self._own()
        if not isinstance(own, type):
            return own
        options = self.option_values()
        try:
            inspect.signature(own).bind(**options)
        except TypeError as error:
            raise InputError(f"{self.name} cannot be made with the options {options}: {error}") from None
        return own(**options)

    def digests(self) -> dict[str, str]:
        """Hashes of what the policy is made from: its modules, object or model, and files that its options name."""
        digests = self.code.digests() if self.code else {}
        if self.content is not None:
            digests["the model"] = hashlib.sha256(self.content).hexdigest()
        return digests | {
            f"the file of {key}": one for key, one in digests_of_named(self.option_values()).items()
        }

    def option_values(self) -> dict[str, Any]:
        """The options as the user's code gets them. A built-in policy has none that could name a file."""
        return {} if self.built_in else {key: _literal(value) for key, value in self.options.items()}

    def with_moved_files(self, moved: dict[str, str]) -> "PolicySpec":
        """With options that name the new place of each path in `moved`."""
        old = self.option_values()
        changed = {key: new for key, new in with_paths(old, moved).items() if repr(new) != repr(old[key])}
        return replace(self, options=self.options | changed)

    def _own(self) -> Any:
        """The model, object or class that is carried. This runs the user's code."""
        if self.code is None:
            return trained(self.content or b"", self.name, **self.options)
        if isinstance(self.code, UserObject):
            return self.code.load()
        path, class_name, members = self.code.where, self.code.name, vars(self.code.run()).items()
        classes = {name: value for name, value in members if inspect.isclass(value) and hasattr(value, "act")}
        if class_name not in classes:
            raise unknown(f"class with an act method in {path}:", class_name, classes)
        return classes[class_name]


def require_train_extra(purpose: str) -> None:
    """Refuse `purpose` if the libraries for training are missing."""
    require_extra("train", purpose)


def split_pair(pair: str, what: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE. `what` names the pair in the error."""
    key, equals, value = pair.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{pair!r} is not {what}; write KEY=VALUE")
    return key.strip(), value.strip()


def _literal(value: Any) -> Any:
    """Text as the Python value that it spells, if it spells one."""
    if not isinstance(value, str):
        return value
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(value, value))
    except (ValueError, SyntaxError):
        return value
