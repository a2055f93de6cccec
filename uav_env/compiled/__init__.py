"""How loops are compiled and cached."""

from uav_env.compiled.decorators import inline, kernel, lean, routine

__all__ = ["inline", "kernel", "lean", "routine"]
