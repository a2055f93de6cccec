"""While kernels are compiled, the command shows its progress and puts a second core to work."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# How many objects are made between collections of garbage. Importing and compiling make millions that last.
YOUNG_OBJECTS = 100_000
_LINE_EVERY_S = 3
_WARM_UP = "uav_env.training.cli.warm_up"


@contextmanager
def assisted(at_once: bool = False) -> Iterator[None]:
    """Help from the first compilation on, or `at_once` if the cache has never had the network."""
    from uav_env.compiled.cache import before_compiling, cache_folder

    assistant = _Assistant()
    before_compiling.append(assistant.note)
    try:
        if at_once and not any(cache_folder().glob("advance_network-*.kernel")):
            assistant.start()
        yield
    finally:
        before_compiling.remove(assistant.note)
        assistant.stop()


class _Assistant:
    """Counts the kernels that are compiled, and owns the second process."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._count, self._began, self._last_line = 0, 0.0, 0.0

    def note(self, kernel: str) -> None:
        """The first `kernel` starts the second process. Later ones print a line now and then."""
        from uav_env.training.evaluation.terminal import say

        now, self._count = time.monotonic(), self._count + 1
        if self._count == 1:
            self._began = self._last_line = now
            self.start()
        elif now >= self._last_line + _LINE_EVERY_S:
            say(
                f"uav-env: compiling kernel {self._count} ({kernel.strip('_')}), {now - self._began:.0f} s so far"
            )
            self._last_line = now

    def start(self) -> None:
        """Start the second process, if there is a core for it and a cache that it can write to."""
        from joblib import cpu_count  # it knows of a container's limits

        from uav_env.compiled.cache import cache_folder

        if self._process or cpu_count() < 2:
            return
        with suppress(OSError):  # the command then compiles alone
            cache_folder().mkdir(parents=True, exist_ok=True)
            if os.access(cache_folder(), os.W_OK):
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", _WARM_UP],  # -P keeps the user's folder off the path
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )

    def stop(self) -> None:
        """End the second process, finished or not."""
        if self._process:
            with self._process:
                self._process.kill()
