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
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import cache, lru_cache
from itertools import chain, islice
from typing import Any

import numpy as np
from uav_env.training.evaluation.decentralised import episode_apart
from uav_env.training.evaluation.experiment import Job
from uav_env.training.evaluation.named_files import (
    SentFile,
    part_options,
    paths_in,
    received,
    with_part_paths,
)
from uav_env.training.evaluation.provenance import code_digest
from uav_env.training.evaluation.terminal import BREAKDOWNS, show_warning

import uav_env
from uav_env.envs.census import take_census
from uav_env.envs.episode import Episode
from uav_env.parts.part import own_parts
from uav_env.parts.user_code import isolated
from uav_env.world.inputs import Inputs

DELAY_BINS = 60  # across the longest lifetime of a message
_IDLE_S = 300  # after which a worker ends
_THREAD_LIMITS = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)
_WORKER_DIED = (
    "WorkerDied: the process that ran this episode crashed, or was killed, perhaps for lack of memory"
)

Outcome = dict[str, Any]


@contextmanager
def episode_of(job: Job) -> Iterator[Episode]:
    """The job's episode at its start. Flown within this block, it is the same every time."""
    with redirect_stdout(sys.stderr), isolated():
        if job.policy.code and "torch" not in sys.modules:
            job.policy.option_names()  # runs the user's code: if that loads torch, it can be seeded below
        with _global_generators_seeded(0 if job.apart else job.seed):
            env = uav_env.parallel_env(_with_fresh_parts(job.inputs))
            if job.apart:
                yield episode_apart(env, job.policy, job.seed, job.qos, _seed_global_generators)
            else:
                yield Episode(env, job.policy.make(), job.seed, qos=job.qos)


def run_job(job: Job) -> Outcome:
    """The metrics and what the report's charts need, or the error with which the policy failed."""
    try:
        with episode_of(job) as episode:
            census = take_census(episode.simulator)
            result = episode.finish()
    except (Exception, SystemExit) as error:
        return _failure(job.index, error)
    messages = result.messages
    delays_s = messages["delivered_s"] - messages["created_s"]
    arrived, ttl_s = ~np.isnan(delays_s), max(kind.ttl_s for kind in job.inputs.scenario.traffic_kinds)
    counts = np.histogram(delays_s[arrived], DELAY_BINS, (0, ttl_s), weights=messages["reached"][arrived])[0]
    metrics = result.metrics() | {
        name: parts for name in BREAKDOWNS if len(parts := getattr(result, name)) > 1 or job.lone_breakdowns
    }
    return {
        "index": job.index,
        "metrics": metrics,
        "delays": counts.tolist(),
        "ttl_s": ttl_s,
        "fullness": census.fullness.round(3).tolist(),
        "lengths": census.lengths.tolist(),
        "end_s": job.inputs.scenario.end_s,
    }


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
    _seed_global_generators(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        if torch:
            torch.set_rng_state(torch_state)


def _seed_global_generators(seed: int) -> None:
    short = int(np.random.SeedSequence(seed).generate_state(1)[0])
    random.seed(short)
    np.random.seed(short)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(short)


def _run_with_code(job: Job, digest: str, *files: SentFile) -> Outcome:
    """Run a job on another machine, unless its uav-env differs from the caller's."""
    if code_digest() != digest:
        raise RuntimeError("this node has another version of uav-env; install the same one on every node")
    with received(files) as moved:
        inputs = replace(job.inputs, scenario=with_part_paths(job.inputs.scenario, moved))
        return run_job(replace(job, policy=job.policy.with_moved_files(moved), inputs=inputs))


def _paths_named_by(job: Job) -> list[str]:
    """The files and folders that the options of its policy and its parts name."""
    return list(dict.fromkeys(paths_in([job.policy.option_values(), part_options(job.inputs.scenario)])))


def _failure(index: int, error: BaseException) -> Outcome:
    """The outcome of an episode that raised. Call it while the error is being handled."""
    return {"index": index, "error": f"{type(error).__name__}: {error}", "traceback": traceback.format_exc()}


def run_locally(jobs: Iterator[Job], workers: int) -> Generator[Outcome]:
    """Yield outcomes as they end, in any order. One worker means this process.

    A worker that dies takes its pool along. The pool's jobs then run one at a time, which shows whose fault it was.
    """
    if workers == 1:
        yield from map(run_job, jobs)
        return
    while first := list(islice(jobs, workers)):
        lost = yield from _run_until_death(chain(first, jobs), len(first), 2 * len(first))
        for job, _ in lost:
            for _, cause in (yield from _run_until_death(iter([job]), 1, 1)):
                yield {"index": job.index, "error": _WORKER_DIED, "traceback": cause}


def _run_until_death(
    jobs: Iterator[Job], workers: int, at_once: int
) -> Generator[Outcome, None, list[tuple[Job, str]]]:
    """Yield outcomes until the jobs run out or a worker dies. Returns the jobs that were lost, each with the cause."""
    pool = _pool(workers, os.getcwd())
    running: dict[Future[Outcome], Job] = {}
    lost: list[tuple[Job, str]] = []
    try:
        while True:
            for job in islice(jobs, 0 if lost else at_once - len(running)):
                try:
                    running[pool.submit(run_job, job)] = job
                except BrokenExecutor as error:
                    lost.append((job, str(error)))
            if not running:
                return lost
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    lost.append((job, str(future.exception())))
                else:
                    yield future.result()
    finally:
        if running or lost:
            _pool.cache_clear()
            pool.shutdown(kill_workers=True)


@lru_cache(maxsize=1)
def _pool(workers: int, folder: str) -> Any:
    """Workers start slowly, so they are kept for the next run from the same working `folder`."""
    from joblib import cpu_count
    from joblib.externals import loky

    threads = str(max(1, cpu_count() // workers))
    return loky.ProcessPoolExecutor(
        workers,
        timeout=_IDLE_S,
        initializer=start_worker,
        initargs=(os.getpid(),),
        env={name: os.environ.get(name, threads) for name in _THREAD_LIMITS},
    )


def start_worker(parent: int) -> None:
    """Make a worker print warnings as we do, and end when its `parent` does: a killed run must leave none behind."""
    warnings.showwarning = show_warning

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def run_on_ray(jobs: Iterator[Job], address: str) -> Generator[Outcome]:
    """Jobs carry their files' content. Those of a node that dies run again elsewhere."""
    import ray

    @cache
    def sent(path: str) -> Any:
        """Each file enters the cluster's store once. A folder may be large, or be meant for output."""
        if os.path.isfile(path):
            return ray.put(SentFile.read(path))
        warnings.warn(
            f"an option names the folder {path}, which is not sent to Ray's workers; "
            "give each the same one, or name its files",
            stacklevel=2,
        )
        return None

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
            for job in islice(jobs, max(room, 0)):
                files = map(sent, _paths_named_by(job))
                running[remote.remote(job, code_digest(), *filter(None, files))] = job.index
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
