"""Running episodes: in this process, on this machine's cores, or on a Ray cluster."""

import os
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Generator, Iterator
from contextlib import chdir, redirect_stdout
from itertools import islice
from typing import Any

import numpy as np
from uav_env.training.experiment import Job

import uav_env

DELAY_BINS = 60  # across a message's lifetime

Outcome = dict[str, Any]


def run_job(job: Job) -> Outcome:
    """The metrics and a histogram of delays, or the error with which the policy failed."""
    try:
        with redirect_stdout(sys.stderr):
            result = uav_env.run_episode(uav_env.parallel_env(job.inputs), job.policy.make(), job.seed)
    except (Exception, SystemExit) as error:
        return _failure(job.index, error)
    messages = result.messages
    delays_s = messages["delivered_s"] - messages["created_s"]
    counts = np.histogram(delays_s[~np.isnan(delays_s)], DELAY_BINS, (0, job.inputs.scenario.dtn.ttl_s))[0]
    return {"index": job.index, "metrics": result.metrics(), "delays": counts.tolist()}


def _failure(index: int, error: BaseException) -> Outcome:
    return {"index": index, "error": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc()}


def run_locally(jobs: Iterator[Job], workers: int) -> Generator[Outcome]:
    if workers == 1:
        yield from map(run_job, jobs)
        return
    import joblib

    pool = joblib.Parallel(
        workers,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_end_with_parent,
        initargs=(os.getpid(),),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks.*", UserWarning, "joblib")  # those cancelled by Ctrl-C
        yield from pool(joblib.delayed(run_job)(job) for job in jobs)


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
    try:
        import ray
    except ImportError:
        raise uav_env.InputError(
            "--ray needs Ray; install the extra: pip install '.[ray]' in the checkout"
        ) from None
    ours = not ray.is_initialized()
    # Ray puts the caller's folder first on its workers' path, where a `policies.py` would replace ours.
    with tempfile.TemporaryDirectory() as empty:
        try:
            if ours:
                with chdir(empty):
                    ray.init(address, logging_level="ERROR")
        except (ConnectionError, ValueError) as error:
            raise uav_env.InputError(f"cannot reach a Ray cluster at {address}: {error}") from None
        try:
            remote = ray.remote(max_retries=8)(run_job)
            running: dict[Any, int] = {}
            while True:
                room = max(2, 2 * int(ray.cluster_resources().get("CPU", 1))) - len(running)
                running |= {remote.remote(job): job.index for job in islice(jobs, max(room, 0))}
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
