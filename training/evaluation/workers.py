"""Running episodes: in this process, on this machine's cores, or on a Ray cluster."""

import os
import pickle
import random
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from uav_env.training.evaluation.experiment import Job
from uav_env.training.evaluation.provenance import code_digest
from uav_env.training.evaluation.terminal import BREAKDOWNS, show_warning

import uav_env
from uav_env.config.parts import own_parts
from uav_env.config.user_code import isolated
from uav_env.envs.episode import Episode
from uav_env.world.inputs import Inputs

DELAY_BINS = 60  # across the longest lifetime of a message

Outcome = dict[str, Any]


def run_job(job: Job) -> Outcome:
    """The metrics and a histogram of delays, or the error with which the policy failed."""
    try:
        with redirect_stdout(sys.stderr), isolated():
            if job.policy.code and "torch" not in sys.modules:
                job.policy.option_names()  # runs the user's code: if that loads torch, it can be seeded below
            with _global_generators_seeded(job.seed):
                env = uav_env.parallel_env(_with_fresh_parts(job.inputs))
                result = Episode(env, job.policy.make(), job.seed, qos=job.qos).finish()
    except (Exception, SystemExit) as error:
        return _failure(job.index, error)
    messages = result.messages
    delays_s = messages["delivered_s"] - messages["created_s"]
    arrived, ttl_s = ~np.isnan(delays_s), max(kind.ttl_s for kind in job.inputs.scenario.traffic_kinds)
    counts = np.histogram(delays_s[arrived], DELAY_BINS, (0, ttl_s), weights=messages["reached"][arrived])[0]
    metrics = result.metrics() | {
        name: parts for name in BREAKDOWNS if len(parts := getattr(result, name)) > 1
    }
    return {"index": job.index, "metrics": metrics, "delays": counts.tolist(), "ttl_s": ttl_s}


def _with_fresh_parts(inputs: Inputs) -> Inputs:
    """A worker gets a copy, whose modules run anew. So must this process, or their state would pass between episodes."""
    if not any(own_parts(inputs.scenario)):
        return inputs
    return replace(inputs, scenario=pickle.loads(pickle.dumps(inputs.scenario)))


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """A policy that draws from Python's, NumPy's or torch's shared generator must not feel earlier episodes."""
    torch = sys.modules.get("torch")
    python_state, numpy_state = random.getstate(), np.random.get_state()
    torch_state = torch.get_rng_state() if torch else None
    short = int(np.random.SeedSequence(seed).generate_state(1)[0])
    random.seed(short)
    np.random.seed(short)
    if torch:
        torch.manual_seed(short)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        if torch:
            torch.set_rng_state(torch_state)


def _run_with_code(job: Job, digest: str) -> Outcome:
    """Run a job on another machine, unless its uav-env differs from the caller's."""
    if code_digest() != digest:
        raise RuntimeError("this node has another version of uav-env; install the same one on every node")
    return run_job(job)


def _failure(index: int, error: BaseException) -> Outcome:
    """The outcome of an episode that raised. Call it while the error is being handled."""
    return {"index": index, "error": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc()}


def run_locally(jobs: Iterator[Job], workers: int) -> Generator[Outcome]:
    """Yield outcomes as they end, in any order. One worker means this process."""
    if workers == 1:
        yield from map(run_job, jobs)
        return
    import joblib

    pool = joblib.Parallel(
        workers,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=start_worker,
        initargs=(os.getpid(),),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks.*", UserWarning, "joblib")  # those cancelled by Ctrl-C
        yield from pool(joblib.delayed(run_job)(job) for job in jobs)


def start_worker(parent: int) -> None:
    """Make a worker print warnings as we do, and end when its `parent` does."""
    warnings.showwarning = show_warning
    _end_with_parent(parent)


def _end_with_parent(parent: int) -> None:
    """A killed run must not leave its workers behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def run_on_ray(jobs: Iterator[Job], address: str) -> Generator[Outcome]:
    """Jobs carry their files' content. Those of a node that dies run again elsewhere."""
    import ray

    ours = not ray.is_initialized()
    try:
        if ours:
            ray.init(address, logging_level="ERROR")
    except (ConnectionError, ValueError) as error:
        raise uav_env.InputError(f"cannot reach a Ray cluster at {address}: {error}") from None
    try:
        remote = ray.remote(max_retries=8)(_run_with_code)
        running: dict[Any, int] = {}
        while True:
            room = max(2, 2 * int(ray.cluster_resources().get("CPU", 1))) - len(running)
            running |= {remote.remote(job, code_digest()): job.index for job in islice(jobs, max(room, 0))}
            if not running:
                return
            (done,), _ = ray.wait(list(running))
            index = running.pop(done)
            try:
                yield ray.get(done)
            except ray.exceptions.RayError as error:
                yield _failure(index, error)
    finally:
        if ours:
            ray.shutdown()
