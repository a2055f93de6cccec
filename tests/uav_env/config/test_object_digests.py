"""An object's digest follows what its code does, and not where in its file the code stands."""

import sys
from types import ModuleType

import pytest

from uav_env.parts.user_objects import UserObject

CLASSES = {
    "plain": "class Own:\n    speed = 1",
    "annotated": "class Own:\n    speed: int = 1\n    def act(self, seen: list) -> int:\n        return self.speed",
    "dataclass": "import dataclasses\n@dataclasses.dataclass\nclass Own:\n    speed: int = 1",
    "named tuple": "import typing\nclass Own(typing.NamedTuple):\n    speed: int = 1",
    "abstract": "import abc\nclass Base(abc.ABC):\n    speed: int = 1\nclass Own(Base):\n    pass",
    "nested": "class Own:\n    def act(self):\n        class Inner:\n            speed = 1\n        return Inner",
    "enum": "import enum\nclass Own:\n    class Mode(enum.Enum):\n        speed = 1",
}


@pytest.mark.parametrize("kind", CLASSES)
def test_comments_leave_a_digest_alone_and_an_edit_changes_it(kind, monkeypatch):
    def digests(text):
        monkeypatch.setitem(sys.modules, "__main__", script := ModuleType("__main__"))
        exec(text, vars(script))
        return UserObject.of(script.Own()).digests()

    first = digests(CLASSES[kind])
    for lines in (1, 2, 300):
        assert digests("# a comment\n" * lines + CLASSES[kind]) == first
    for speed in (2, 4, 5):  # one of which is the number of a class's line
        assert digests(CLASSES[kind].replace("= 1", f"= {speed}")) != first
