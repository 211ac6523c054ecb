"""A Dask cluster that goes away, or has batches left over."""

import asyncio
import gc
import logging
import threading
import time
from functools import partial

import pytest
from helpers import ONE_UNLIMITED

from txrx import Link, simulate
from txrx.study import cluster

pytestmark = pytest.mark.slow

IN_PROCESS = {
    "processes": False,
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": None,
}


@pytest.mark.parametrize("loss", ["scheduler", "worker"])
def test_a_cluster_that_goes_away_ends_the_run_in_one_line(loss, tmp_path, monkeypatch):
    from distributed import LocalCluster

    def slow(chips, state):
        time.sleep(0.1)
        return chips

    monkeypatch.setattr(cluster, "GRACE_SECONDS", 1)
    with LocalCluster(n_workers=1, threads_per_worker=1, silence_logs=100, **IN_PROCESS) as own:
        ending = threading.Timer(2, own.close if loss == "scheduler" else lambda: own.scale(0))
        ending.start()
        with pytest.raises(
            OSError, match=r"^the cluster at .* stopped working.*again to continue$"
        ):
            simulate(
                Link(ONE_UNLIMITED),
                slow,
                symbols=10**9,
                scheduler=own.scheduler_address,
                out=tmp_path,
            )
        ending.join()


def test_batches_that_a_cluster_need_not_finish_end_quietly(caplog, monkeypatch):
    from distributed import Client, LocalCluster

    async def slow_fetch(*arguments, **options):
        """One at a time, so that results are still on their way when their point ends."""
        async with line:
            await asyncio.sleep(0.05)
        return await fetch(*arguments, **options)

    fetch, line = Client._gather, asyncio.Lock()
    monkeypatch.setattr(Client, "_gather", slow_fetch)
    for name in ("distributed", "tornado", "tornado.application"):
        monkeypatch.setattr(logging.getLogger(name), "propagate", True)
    links = Link(ONE_UNLIMITED, "bpsk").sweep(snr_db=[0, 7, 8])
    run = partial(simulate, links, symbols=10**8, errors=200)
    with LocalCluster(n_workers=1, threads_per_worker=2, **IN_PROCESS) as own:
        rows = run(scheduler=own.scheduler_address).rows
    gc.collect()  # a task that was left behind complains when it is collected
    assert [each.getMessage() for each in caplog.records if each.levelno >= logging.ERROR] == []
    assert rows == run().rows
