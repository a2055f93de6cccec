"""Policies as users name them: a name, `file.py:Class` or a model's path, then `,option=value...`."""

import ast
import hashlib
import inspect
import sys
import traceback
import types
from dataclasses import dataclass, field
from importlib.util import decode_source, find_spec
from pathlib import Path
from typing import Any

import cloudpickle
from uav_env.policies.learned import Learned, Model, model_bytes
from uav_env.policies.registry import BUILT_IN, names_a_file

from uav_env import InputError, Policy, policies
from uav_env.errors import unknown
from uav_env.formats.text import read_bytes


@dataclass(frozen=True)
class PolicySpec:
    """A recipe for a policy. It carries its file's content, so that a worker need not see the file."""

    name: str
    options: dict[str, Any] = field(default_factory=dict)
    content: bytes | None = None
    pickled: bool = False  # whether the content is a class or an object from the caller's own program

    @classmethod
    def of(cls, policy: Any) -> "PolicySpec":
        if isinstance(policy, str | Path):
            return cls.parse(str(policy))
        if not hasattr(policy, "act"):
            raise InputError(f"policy is {policy!r}, but must be a name, or have the methods reset and act")
        for name, kind in BUILT_IN.items():
            if type(policy) is kind:
                return cls(name, policy.options.model_dump(exclude_unset=True))
        name = getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__)
        return cls(name, content=cloudpickle.dumps(policy), pickled=True)

    @classmethod
    def parse(cls, text: str) -> "PolicySpec":
        name, *pairs = (part.strip() for part in text.split(","))
        options = dict(split_pair(pair, "a policy option") for pair in pairs)
        if ".py:" in name:
            return cls(name, options, read_bytes(Path(name.rpartition(":")[0]), 2**24))
        if name.endswith(".py"):
            raise InputError(f"name the class in {name}, as in {name}:MyPolicy")
        if name in BUILT_IN:
            return cls(name, options)
        if not names_a_file(name):
            raise unknown("policy", name, BUILT_IN)
        return cls(name, options, model_bytes(name))

    @property
    def label(self) -> str:
        return ",".join([self.name, *(f"{key}={value}" for key, value in self.options.items())])

    def option_names(self) -> list[str]:
        if self.content is None:
            return list(BUILT_IN[self.name].Options.model_fields)
        own = self._own(self.content)
        return list(inspect.signature(own).parameters) if inspect.isclass(own) else []

    def make(self) -> Policy:
        """A new policy, which shares no state with any made before."""
        if self.content is None:
            return policies.make(self.name, **self.options)
        own: Any = self._own(self.content)
        if not isinstance(own, type):
            return own
        options = {key: _literal(value) for key, value in self.options.items()}
        try:
            inspect.signature(own).bind(**options)
        except TypeError as error:
            raise InputError(f"{self.name} cannot be made with the options {options}: {error}") from None
        return own(**options)

    def fingerprint(self) -> str | None:
        """A hash of the policy's file. A class from a running program has none: its pickle differs in every run."""
        return None if self.content is None or self.pickled else hashlib.sha256(self.content).hexdigest()

    def _own(self, content: bytes) -> Any:
        if self.pickled:
            return cloudpickle.loads(content)
        if ".py:" not in self.name:
            return self._trained(content)
        path, _, class_name = self.name.rpartition(":")
        members = vars(_load_module(Path(path), content)).items()
        classes = {name: value for name, value in members if inspect.isclass(value) and hasattr(value, "act")}
        if class_name not in classes:
            raise unknown(f"class with an act method in {path}:", class_name, classes)
        return classes[class_name]

    def _trained(self, content: bytes) -> Policy:
        if not self.name.endswith(".zip"):
            return Learned(Model.from_bytes(content, self.name), **self.options)
        options = dict(self.options)
        if _literal(options.pop("trust", False)) is not True:
            raise InputError(
                f"{self.name} is an SB3 archive, and loading one runs code from it; if you trust it, write {self.name},trust=true"
            )
        for key in options.keys() - {"normaliser"}:
            raise unknown("option of an SB3 archive", key, ["trust", "normaliser"])
        require_train_extra("an SB3 archive")
        from uav_env.training.sb3 import TrustedArchive

        return TrustedArchive(content, **options)


def require_train_extra(purpose: str) -> None:
    if missing := [name for name in ("torch", "stable_baselines3", "tensorboard") if not find_spec(name)]:
        raise InputError(
            f"{purpose} needs {', '.join(missing)}; install uav-env[train], as with: pip install '.[train]'"
        )


def split_pair(pair: str, what: str) -> tuple[str, str]:
    key, equals, value = pair.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{pair!r} is not {what}; write KEY=VALUE")
    return key.strip(), value.strip()


def _literal(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(value, value))
    except (ValueError, SyntaxError):
        return value


def _load_module(path: Path, content: bytes) -> types.ModuleType:
    """Run the user's file under a name of its own, so that a `policies.py` does not replace ours."""
    name = f"uav_env_user_{hashlib.sha256(bytes(path) + content).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path.absolute())
        if str(path.absolute().parent) not in sys.path:
            sys.path.append(str(path.absolute().parent))  # last, for the same reason
        try:
            exec(compile(decode_source(content), str(path), "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            lines = [
                frame.lineno
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename == str(path)
            ]
            where = f"{path}, line {lines[-1]}" if lines else str(path)
            raise InputError(f"{where}: {type(error).__name__}: {error}") from None
    return sys.modules[name]
