"""Campaigns on Dask. Scheduler and workers are the tests' own, on loopback, with no dashboard."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from taus_models.errors import InputError
from taus_models.scenario.schema import Scenario
from taus_verif.campaigns.passes import RangesPass
from taus_verif.campaigns.system import workers

pytestmark = pytest.mark.extended

distributed = pytest.importorskip("distributed")

HOST = "127.0.0.1"


@pytest.fixture
def cluster(tmp_path, wait_for, toy):
    """A scheduler, and its two workers' processes by name."""
    with ExitStack() as stack:
        local = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0,
                host=HOST,
                protocol="tcp",
                dashboard_address=f"{HOST}:0",
                scheduler_kwargs={"dashboard": False},
            )
        )
        line = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--host", HOST]
        line += ["--no-dashboard", "--dashboard-address", f"{HOST}:0", "--no-nanny", "--nthreads", "1"]
        processes = {}
        for name in ("first", "second"):
            words = [*line, "--name", name, "--local-directory", str(tmp_path / name)]
            processes[name] = stack.enter_context(subprocess.Popen(words))
            stack.callback(processes[name].kill)
        wait_for(lambda: len(local.scheduler.workers) == 2)
        yield local.scheduler, processes


def test_a_worker_stopped_midway_changes_no_number(wait_for, small_sweep, reference, cluster, tmp_path):
    scheduler, processes = cluster
    out = tmp_path / "out"
    line = [sys.executable, "-m", "taus", *small_sweep, "--scheduler", scheduler.address, "--out", str(out)]
    with subprocess.Popen(line) as sweep:
        wait_for(lambda: list(out.glob("runs/*.json")) or sweep.poll() is not None)
        busy = [worker for worker in list(scheduler.workers.values()) if worker.processing]
        processes[busy[0].name].kill()
        assert sweep.wait(timeout=300) == 0
    assert len(scheduler.workers) == 1
    assert reference.tables(out) == reference.tables(reference.out)


def test_a_make_target_s_runs_go_apart_on_a_cluster_too(toy, cluster, tmp_path):
    line = [sys.executable, "-m", toy.__name__, "1", "2", "3", "--apart", "--out", tmp_path / "out"]
    done = subprocess.run([*line, "--scheduler", cluster[0].address], stdout=subprocess.PIPE, timeout=300)
    assert (done.returncode, done.stdout) == (0, b"14\n")
    records = [json.loads(path.read_text()) for path in tmp_path.glob("out/runs/*.json")]
    assert [record["values"]["threads"] for record in records] == [1, 1, 1]


def test_a_silent_address_is_refused(command, small_sweep, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as ours:
        ours.bind((HOST, 0))
        done = command(
            *small_sweep, "--scheduler", f"tcp://{HOST}:{ours.getsockname()[1]}", "--out", tmp_path
        )
    assert done.status == 2
    assert "no Dask scheduler answers" in done.err


def test_without_dask_the_extra_is_named(command, small_sweep, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = command(*small_sweep, "--scheduler", f"tcp://{HOST}:0", "--out", tmp_path)
    assert done.status == 2
    assert "taus[dask]" in done.err


def test_a_worker_with_other_source_refuses():
    with pytest.raises(InputError, match="other source code"):
        workers._make(RangesPass(Scenario(), "model"), "another")
