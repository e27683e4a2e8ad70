"""Who makes the runs: this process, one process for each core, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from multiprocessing.connection import Connection

from taus.campaign.runs import Record, Run, perform, source_digest
from taus.campaign.store import Store
from taus_models.errors import InputError
from taus_verif.terminal.progress import progress

__all__ = ["complete"]

_Finished = Generator[tuple[Run, Record], None, None]

_CONNECT_TIMEOUT_S = 10
_RESUME = "The finished runs are kept, and the same command goes on from them"


def complete(runs: Sequence[Run], store: Store, jobs: int | None = None, scheduler: str | None = None) -> int:
    """Make the runs that `store` lacks, and keep each as it ends. Returns how many that was."""
    distinct = {run.name: run for run in runs}.values()
    # The longest go first, so that no core is left with one at the end.
    missing = sorted((run for run in distinct if store.load(run) is None), key=lambda run: -run.cost)
    if kept := len(distinct) - len(missing):
        print(f"{kept} of {len(distinct)} runs are already done.", file=sys.stderr)
    if stale := sum(map(store.holds, missing)):
        print(f"{stale} runs are damaged or from other source code, and are made again.", file=sys.stderr)
    if not missing:
        return 0
    workers = min(jobs or _cores(), len(missing))
    if scheduler is not None:
        finished = _on_cluster(missing, scheduler)
    else:
        finished = _on_cores(missing, workers) if workers > 1 else ((run, perform(run)) for run in missing)
    with closing(finished), progress("runs", len(missing), "run") as advance:
        for run, record in finished:
            store.save(run, record)
            advance(1)
    return len(missing)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_cores(runs: Sequence[Run], workers: int) -> _Finished:
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _follow, (lifeline,))
    try:
        futures = {pool.submit(perform, run): run for run in runs}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenProcessPool:
        raise InputError(f"a worker was killed: if memory ran out, lower --jobs. {_RESUME}") from None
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


def _on_cluster(runs: Sequence[Run], address: str) -> _Finished:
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
        futures = dict(
            zip(client.map(_perform_as, runs, source=source_digest(), pure=False), runs, strict=True)
        )
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures.pop(future), future.result()
        except (CancelledError, OSError, distributed.KilledWorker) as error:
            raise InputError(f"the Dask cluster failed ({error}): start it again. {_RESUME}") from None
        except ImportError as error:
            raise InputError(f"the cluster cannot load taus ({error}): install it there") from None


def _perform_as(run: Run, source: str) -> Record:
    if source_digest() != source:
        raise InputError(
            "a Dask worker has other source code than this taus: install the same, and restart it"
        )
    return perform(run)
