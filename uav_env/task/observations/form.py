"""Kernels fill one flat row for each UAV. This gives it the form that agents get: a vector, an array or a dict."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from gymnasium import spaces

from uav_env.compiled.arrays import Floats
from uav_env.task.observations.block import Block


class Form:
    """A block with a shape is an entry of its own. The others are joined, in order, as the entry `self`."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.size = sum(block.size for block in blocks)
        placed = list(zip(blocks, accumulate((block.size for block in blocks), initial=0)))
        plain = [
            place for block, start in placed if not block.shape for place in range(start, start + block.size)
        ]
        self._entries: dict[str, tuple[Any, tuple[int, ...]]] = (
            {"self": (plain, (len(plain),))} if plain else {}
        )
        self._entries |= {
            block.name: (slice(start, start + block.size), block.shape)
            for block, start in placed
            if block.shape
        }
        self.is_vector = len(plain) == self.size

    def space(self, *leading: int) -> spaces.Space:
        """Of one observation, or of an array of them with the shape `leading`."""
        boxes = {
            name: spaces.Box(-1, 1, (*leading, *shape), np.float32)
            for name, (_, shape) in self._entries.items()
        }
        return spaces.Dict(boxes) if len(boxes) > 1 else next(iter(boxes.values()))  # type: ignore[arg-type]

    def shaped(self, flat: Floats) -> Any:
        """From rows (..., size). The result shares their memory where it can."""
        if self.is_vector:
            return flat
        entries = {
            name: flat[..., places].reshape(*flat.shape[:-1], *shape)
            for name, (places, shape) in sorted(self._entries.items())
        }
        return entries if len(entries) > 1 else next(iter(entries.values()))

    def flat(self, observations: Any) -> Floats:
        """The rows that `shaped` was given."""
        if self.is_vector:
            return observations
        entries = observations if len(self._entries) > 1 else dict.fromkeys(self._entries, observations)
        name, (_, shape) = next(iter(self._entries.items()))
        flat = np.empty((*entries[name].shape[: -len(shape)], self.size), np.float32)
        for name, (places, _) in self._entries.items():
            flat[..., places] = entries[name].reshape(*flat.shape[:-1], -1)
        return flat
