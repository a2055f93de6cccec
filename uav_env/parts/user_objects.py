"""A class or an object from the caller's running program, frozen so that it can be copied, sent and recognised."""

import dis
import hashlib
import io
import sys
import warnings
from dataclasses import dataclass
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from uav_env.errors import InputError
from uav_env.parts.user_code import install, source_digests
from uav_env.parts.user_imports import Source, gather, is_users_module

_FIRST_LINE = "__firstlineno__"  # from Python 3.13 on, a class knows where in its file it begins


@dataclass(frozen=True)
class UserObject:
    """An object as it stood, with the user's classes, functions and module variables that it uses."""

    pickled: bytes
    state_digest: str
    sources: dict[str, Source]

    @classmethod
    def of(cls, value: Any) -> "UserObject":
        """Freeze `value`. Later changes to it, or to its modules, do not reach the copies."""
        registered = cloudpickle.list_registry_pickle_by_value()
        own = [
            module
            for name, module in list(sys.modules.items())
            if is_users_module(module) and module.__name__ == name and name not in registered
        ]
        try:
            for module in own:
                cloudpickle.register_pickle_by_value(module)
            frozen = cls._frozen(value)
            cloudpickle.loads(frozen.pickled)
            return frozen
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)
        try:
            frozen = cls._frozen(value)
        except Exception:
            raise InputError(f"{value!r} cannot be copied ({cause}); name it as file.py:Name") from None
        warnings.warn(
            f"the modules of {value!r} cannot be copied ({cause}), so they are run again from their files, "
            "without any changes that this program has made to their variables",
            stacklevel=2,
        )
        return frozen

    @classmethod
    def _frozen(cls, value: Any) -> "UserObject":
        """Pickle `value`, and gather the user's modules that the pickle refers to."""
        pickler = _Pickler(content := io.BytesIO())
        pickler.dump(value)
        return cls(content.getvalue(), _digest(value), gather(pickler.modules, []))

    def digests(self) -> dict[str, str]:
        """SHA-256 hashes of the object's code and state, and of each of the user's modules behind it."""
        return {"the object": self.state_digest} | source_digests(self.sources)

    def load(self) -> Any:
        """A new copy, which shares no state with the original or with another copy."""
        install(self.sources)
        return cloudpickle.loads(self.pickled)


class _Pickler(cloudpickle.Pickler):
    """cloudpickle's, which also notes the modules that the pickled code needs."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        """Note the module of `value`. A class loses cloudpickle's tracking id, so that each load makes a new one."""
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, CodeType):
            self.modules |= {
                step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME"
            }
        elif isinstance(value, type | FunctionType) or hasattr(type(value), "cache_info"):
            self.modules.add(value.__module__ or "")
        recipe = super().reducer_override(value)
        if isinstance(recipe, tuple) and getattr(recipe[0], "__name__", "").startswith("_make_skeleton"):
            # Without cloudpickle's random tag for a class, loading makes a new class and leaves the caller's alone.
            return (recipe[0], (*recipe[1][:-2], None, recipe[1][-1]), *recipe[2:])
        return recipe


class _SteadyPickler(_Pickler):
    """Leaves out what differs from one run of a program to the next: addresses, the order of sets, places in files."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        # One stand-in for each class's members, since its annotations can lead back to them. The original keeps its id.
        self._members: dict[int, tuple[dict[str, Any], dict[str, Any]]] = {}

    def persistent_id(self, value: Any) -> Any:
        """A steady stand-in for text, sets, classes, code, compiled functions and tensors; None for anything else."""
        if type(value) is str:
            return value.encode(errors="surrogatepass")
        if type(value) is dict and _FIRST_LINE in value:  # the members of a class
            members = {name: member for name, member in value.items() if name != _FIRST_LINE}
            return self._members.setdefault(id(value), (value, members))[1]
        if type(value) in (set, frozenset) and all(isinstance(one, str | bytes | tuple) for one in value):
            return sorted(map(_digest, value))
        if isinstance(value, CodeType) and _FIRST_LINE in value.co_names:  # a class within a function
            steps = [step for step in dis.get_instructions(value) if step.opname != "EXTENDED_ARG"]
            return [
                (step.opname, step.argval) for step, after in pairwise(steps) if after.argval != _FIRST_LINE
            ]
        if isinstance(value, CodeType):
            return [value.co_code.hex(), value.co_consts, value.co_names, value.co_varnames]
        if type(value).__name__ == "CPUDispatcher":  # numba tags each compiled function at random
            return [value.py_func, value.targetoptions]
        if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
            flat = value.detach().cpu().to_dense().contiguous().reshape(-1)
            return [str(value.dtype), list(value.shape), flat.view(torch.uint8).numpy().tobytes()]
        return None


def _digest(value: Any) -> str:
    """A SHA-256 hash of `value` that is the same in every run of a program."""
    _SteadyPickler(content := io.BytesIO()).dump(value)
    return hashlib.sha256(content.getbuffer()).hexdigest()
