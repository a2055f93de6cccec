import json

import pytest

from uav_env import InputError
from uav_env.parts.blame import blamed_on, require_hook


class Faulty:
    def hook(self):
        return json.loads("{")


def test_an_error_inside_a_library_names_the_users_own_line(tmp_path):
    source, names = "import json\ndef mine():\n    json.loads('{')\n", {}
    exec(compile(source, str(tmp_path / "mine.py"), "exec"), names)
    with (
        pytest.raises(InputError, match=r"^mine failed in mine.py, line 3: JSONDecodeError") as caught,
        blamed_on("outer", "hook"),
        blamed_on(names["mine"], "__call__"),
    ):
        names["mine"]()
    assert isinstance(caught.value.__cause__, json.JSONDecodeError)


def test_an_object_is_named_by_its_class():
    with pytest.raises(InputError, match=r"^Faulty.hook failed"), blamed_on(Faulty(), "hook"):
        Faulty().hook()


def test_a_missing_hook_is_spelled_out():
    require_hook(Faulty(), "reward", "hook(self)")
    with pytest.raises(InputError, match=r"reward Faulty lacks .* reward\(self, step\)"):
        require_hook(Faulty(), "reward", "reward(self, step)")
