import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from gapkopt import InvalidInputError, generate, solve, solve_many
from gapkopt.solver import batch

BATCH = [generate("D", 10, jobs) for jobs in (150, 20, 120, 30, 100, 110, 130, 140)]


@pytest.fixture(scope="module")
def expected():
    return [solve(instance, effort=0.1) for instance in BATCH]


def test_local_threads_keep_the_order(expected):
    assert solve_many(iter(BATCH), effort=0.1) == expected
    assert solve_many([]) == []


@pytest.mark.parametrize(("count", "each"), [(8, 1), (2, 2), (1, 4)])
def test_the_cores_are_shared_out(monkeypatch, count, each):
    monkeypatch.setattr(batch, "usable_cores", lambda: 4)
    monkeypatch.setattr(batch, "solve", lambda _, threads, **__: (threads, threading.get_ident()))
    threads, workers = zip(*solve_many(BATCH[:count]), strict=True)
    assert set(threads) == {each}
    assert len(set(workers)) * each <= 4


def test_a_process_pool(expected):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert solve_many(BATCH, executor=pool, effort=0.1) == expected


def test_seeds_race_on_one_instance():
    with ThreadPoolExecutor(2) as pool:
        results = solve_many([BATCH[0]] * 2, seed=range(2), executor=pool, effort=0.1)
    assert results == [solve(BATCH[0], seed=seed, effort=0.1) for seed in range(2)]


def test_a_dask_cluster_that_loses_a_worker(expected, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, **options)
    with cluster, Client(cluster) as client, ThreadPoolExecutor(1) as caller:
        pids = client.run(os.getpid)
        results = caller.submit(solve_many, BATCH, executor=client.get_executor(), effort=0.1)
        busy = []
        while not busy and not results.done():
            busy = [worker for worker, tasks in client.processing().items() if tasks]
        os.kill(pids[busy[0]], getattr(signal, "SIGKILL", signal.SIGTERM))
        assert results.result(300) == expected


@pytest.mark.parametrize(
    ("instances", "options", "message"),
    [
        (BATCH[0], {}, "give a list"),
        ([BATCH[0], 3], {}, r"instances\[1\]"),
        (BATCH, {"seed": [1]}, "seed has 1 entries"),
        (BATCH, {"effort": -1}, "effort"),
    ],
)
def test_bad_batches_are_named(instances, options, message):
    with pytest.raises(InvalidInputError, match=message):
        solve_many(instances, **options)
