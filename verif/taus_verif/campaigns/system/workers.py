"""Who makes the runs: this process, one process for each core, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from taus_models.errors import InputError

from .apart import Killed, call_apart
from .record import Record, encode
from .run import Run
from .source import source_digest

__all__ = ["spread"]

_Finished = Generator[tuple[Run[Any], str], None, None]

_CONNECT_TIMEOUT_S = 10
_RESUME = "The finished runs are kept, and the same command goes on from them"
_KILLED = f"a worker was killed: if memory ran out, lower --jobs. {_RESUME}"


def spread(runs: Sequence[Run[Any]], jobs: int | None, scheduler: str | None) -> _Finished:
    """Yields each run as it ends, with its encoded record. Closing this ends the workers."""
    if scheduler is not None:
        return _on_cluster(runs, scheduler)
    workers = min(jobs or _cores(), len(runs))
    return _on_cores(runs, workers) if workers > 1 else ((run, _make(run, source_digest())) for run in runs)


def _make(run: Run[Any], source: str) -> str:
    try:
        return call_apart(_perform, run, source) if run.apart else _perform(run, source)
    except Killed:
        raise InputError(_KILLED) from None


def _perform(run: Run[Any], source: str) -> str:
    def spent_s() -> float:
        times = os.times()
        return time.thread_time() + run.apart * (times.children_user + times.children_system)

    if source_digest() != source:
        raise InputError(
            "a worker has other source code than this taus. If you edited it just now, run the command "
            "again. On a cluster, install the same and restart the worker"
        )
    started_s = spent_s()
    values = run.perform()
    return encode(run, Record(source, round(spent_s() - started_s, 3), values))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_cores(runs: Sequence[Run[Any]], workers: int) -> _Finished:
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _follow, (lifeline,))
    try:
        futures = {pool.submit(_make, run, source_digest()): run for run in runs}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenProcessPool:
        raise InputError(_KILLED) from None
    finally:
        held_end.close()
        pool.shutdown()
        lifeline.close()


def _follow(lifeline: Connection) -> None:
    """Ends a worker in mid-run once the command lets go of the pipe, which even `kill -9` makes it do."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(runs: Sequence[Run[Any]], address: str) -> _Finished:
    """The scheduler gives the runs of a lost worker to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: run `pip install 'taus[dask]'`") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}): give the one that `dask scheduler` prints"
        ) from None
    with client:
        if not client.nthreads():
            print("The scheduler has no worker yet: waiting for `dask worker`.", file=sys.stderr)
        futures = dict(zip(client.map(_make, runs, source=source_digest(), pure=False), runs, strict=True))
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures.pop(future), future.result()
        except (CancelledError, OSError, distributed.KilledWorker) as error:
            raise InputError(f"the Dask cluster failed ({error}): start it again. {_RESUME}") from None
        except ImportError as error:
            raise InputError(f"the cluster cannot load taus ({error}): install it there") from None
