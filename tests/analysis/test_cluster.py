"""A real Dask scheduler and two worker processes, on loopback."""

import subprocess
import sys
import threading
import time

import pytest

import netres
from tests.studies import FUEL, ROOT, defaults, triangle

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, **local) as scheduler:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        start += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        start += [f"--local-directory={tmp_path_factory.mktemp('dask')}"]
        workers = [subprocess.Popen(start, cwd=ROOT, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(scheduler, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


JOBS = {
    "score": lambda **how: netres.score(FUEL, **how),
    "upgrades": lambda **how: netres.upgrades(triangle(), **how),
    "crews": lambda **how: netres.crews(triangle(), [1, 2], method="approximate", **how),
    "simulate": lambda **how: netres.simulate(triangle(), years=100, **how),
    "solve": lambda **how: netres.solve(triangle(), method="approximate", **how),
}


@pytest.mark.parametrize("name", JOBS)
def test_results_equal_the_local_ones(cluster, name):
    assert JOBS[name](scheduler=cluster[0]).to_dict() == JOBS[name]().to_dict()


def test_a_sweep_survives_a_killed_worker(cluster, tmp_path):
    address, workers = cluster
    vary = defaults(p_fail_old=[0.2 + k / 100 for k in range(40)])
    finished_at_kill = []

    def kill_midway():
        for _ in range(12_000):
            if done := len(list(tmp_path.glob("[0-9a-f]*.json"))):
                workers[0].kill()
                finished_at_kill.append(done)
                return
            time.sleep(0.005)

    killer = threading.Thread(target=kill_midway)
    killer.start()
    found = netres.sweep(FUEL, vary, resume=tmp_path, scheduler=address)
    killer.join()
    assert finished_at_kill[0] < 40
    assert found.to_dict() == netres.sweep(FUEL, vary).to_dict()


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(netres.InputError, match=r'pip install "\.\[dask\]"'):
        netres.score(FUEL, scheduler="unused")
