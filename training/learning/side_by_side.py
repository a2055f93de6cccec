"""The actor on one thread and the critic on another.

They share no weights, so each does the same sums as it would alone, and the model stays the same bit for bit.
"""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor


@contextmanager
def side_by_side(policy: Any, threads: int) -> Iterator[None]:
    """Within this, the hidden layers of an `MlpPolicy` use two threads, if `threads` allows."""
    if threads < 2:
        yield
        return
    networks = policy.mlp_extractor
    with ThreadPoolExecutor(1, "uav-env-critic", torch.set_num_threads, (1,)) as helper:

        def critic(features: Tensor, learning: bool) -> Tensor:
            """Whether gradients are kept is set for each thread, so it is passed along."""
            with torch.set_grad_enabled(learning):  # each thread has its own switch
                return networks.forward_critic(features)

        def forward(features: Tensor) -> tuple[Tensor, Tensor]:
            learning = torch.is_grad_enabled()
            other = helper.submit(critic, features, learning)
            outputs = networks.forward_actor(features), other.result()
            return _Fork.apply(torch.empty(0, requires_grad=True), outputs, helper) if learning else outputs

        networks.forward = forward
        try:
            yield
        finally:
            del networks.forward


class _Fork(torch.autograd.Function):
    """Hides two outputs' graphs from the backward pass, and walks them itself, one on each thread.

    torch calls `backward` only if some input needs a gradient, which is all that `anchor` is for.
    """

    @staticmethod
    def forward(ctx: Any, anchor: Tensor, outputs: tuple[Tensor, Tensor], helper: Executor) -> Any:
        """Pass the outputs on without their graphs."""
        ctx.outputs, ctx.helper = outputs, helper
        return outputs[0].detach(), outputs[1].detach()

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[None, None, None]:
        """Walk the critic's graph on the helper's thread, and the actor's on this one."""
        other = ctx.helper.submit(ctx.outputs[1].backward, gradients[1])
        ctx.outputs[0].backward(gradients[0])
        other.result()
        return None, None, None
