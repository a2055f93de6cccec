"""Evaluates PPO's checkpoints and writes them, while the learner goes on."""

import os
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from pathlib import Path
from typing import Any, Self

from joblib.externals import loky
from uav_env.policies.learned.model import MODEL_FILE, Learned, Model
from uav_env.training.evaluation.terminal import say
from uav_env.training.evaluation.workers import start_worker
from uav_env.training.learning import checkpoints
from uav_env.training.learning.learning_curve import CURVE_FILE, draw_curve, held_out_metrics, planner_score

from uav_env.parts.part import own_parts
from uav_env.world.inputs import Inputs


class Examiner:
    """With more than one thread, a second process flies the episodes and draws the curve. The results are the same.

    A checkpoint is written when its score is known, so a killed training goes on from the last that has one.
    """

    def __init__(
        self, out: Path, worlds: list[Inputs], history: dict[str, Any] | None, threads: int, curves: Any
    ) -> None:
        self._out, self._worlds, self._curves = out, worlds, curves
        # A user's own parts may keep state in their modules, or draw from the generators that SB3 uses.
        apart = threads > 1 and not any(any(own_parts(inputs.scenario)) for inputs in worlds)
        self._pool: Any = (
            loky.ProcessPoolExecutor(1, initializer=start_worker, initargs=(os.getpid(),))
            if apart
            else _AtOnce()
        )
        self._waiting: list[tuple[Future[Any], Callable[[Any], object]]] = []  # and what each result is for
        self.history = history or {"planner": None, "points": []}
        self._began = time.monotonic() - (history["points"][-1]["seconds"] if history else 0)
        if history is None:
            self._ask(lambda score: self.history.update(planner=score), planner_score, worlds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, *_: object) -> None:
        try:
            if isinstance(error, BrokenExecutor):
                raise error
            if kind is None:
                self.collect(wait=True)
        except BrokenExecutor:
            raise ChildProcessError(
                "the process that evaluates checkpoints has died; the same command goes on from the last one"
            ) from None
        finally:
            self._pool.shutdown(kill_workers=True)

    def examine(self, model: Model, state: dict[str, Any]) -> None:
        """Begin to evaluate `model`. `state` is the learner's `checkpoints.snapshot` of the same moment."""
        self.collect(wait=True)
        point = {"steps": state["steps"], "seconds": time.monotonic() - self._began}
        self._ask(
            lambda metrics: self._write(model, state, point, metrics),
            held_out_metrics,
            self._worlds,
            Learned(model),
        )

    def collect(self, wait: bool = False) -> None:
        """Use the results that are ready, or with `wait` all. An evaluation's error is raised here."""
        while self._waiting and (wait or self._waiting[0][0].done()):
            future, use = self._waiting.pop(0)
            use(future.result())

    def _ask(self, use: Callable[[Any], object], work: Callable[..., Any], *arguments: Any) -> None:
        self._waiting.append((self._pool.submit(work, *arguments), use))

    def _write(
        self, model: Model, state: dict[str, Any], point: dict[str, Any], metrics: dict[str, float]
    ) -> None:
        steps, out, history = state["steps"], self._out, self.history
        history["points"].append(point | metrics)
        for name, value in metrics.items():
            self._curves.add_scalar(f"eval/{name}", value, steps)
        model.save(out / "checkpoints" / f"step_{steps}.npz", overwrite=True)
        model.save(out / MODEL_FILE, overwrite=True)

        def conclude(_: None) -> None:
            checkpoints.write(out, state | {"history": history})
            say(f"step {steps:,}: score {metrics['score']:.3f} (binary: {history['planner']:.3f})")

        self._ask(conclude, draw_curve, out / CURVE_FILE, history)


class _AtOnce(Executor):
    """Does the work in the calling thread."""

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work(*arguments, **options))
        return future

    def shutdown(self, *_: object, **__: object) -> None:
        """Nothing is running."""
