"""Local workers, and the launcher that starts them. Every port here is the test's own."""

import multiprocessing
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import dask
import psutil
import pytest

from cluster import launcher
from cluster.errors import ClusterError
from cluster.health import thread_counter
from cluster.local import local_cluster
from cluster.mapping import map_ordered


def test_a_local_cluster_listens_on_loopback_only(client):
    client.wait_for_workers(2)
    processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
    hosts = {
        connection.laddr.ip
        for process in processes
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert hosts == {"127.0.0.1"}


def test_the_dashboard_is_served_on_loopback(capsys):
    with local_cluster(1, dashboard=True):
        port = re.fullmatch(r"Dashboard: http://127.0.0.1:(\d+)/status\n", capsys.readouterr().err)[
            1
        ]
        with closing(HTTPConnection("127.0.0.1", int(port), timeout=60)) as connection:
            connection.request("GET", "/status")
            assert b"Dask Diagnostic UI" in connection.getresponse().read()


def http_status(address, path):
    with closing(HTTPConnection(*address, timeout=60)) as connection:
        connection.request("GET", path)
        return connection.getresponse().status


def test_the_dashboard_takes_no_orders_whatever_dask_is_configured_to_serve():
    api = {"distributed.scheduler.http.routes": ["distributed.http.scheduler.api"]}
    with dask.config.set(api), local_cluster(1, dashboard=True) as client:
        address = "127.0.0.1", client.scheduler_info()["services"]["dashboard"]
        assert http_status(address, "/info/main/workers.html") == 200
        assert http_status(address, "/api/v1") == 404


def test_a_member_of_a_pool_can_start_a_cluster():
    work = "with local_cluster(1) as client: assert map_ordered(client, abs, [-2]) == [2]"
    imports = "from cluster.local import local_cluster; from cluster.mapping import map_ordered"
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(exec, (f"{imports}\n{work}", {}))


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
def test_the_workers_share_one_preload_and_end_with_the_cluster(tmp_path, monkeypatch):
    (tmp_path / "slow.py").write_text("import os\ndef load(): os.environ['BY'] = str(os.getpid())")
    monkeypatch.syspath_prepend(tmp_path)
    with launcher.starting_early("slow:load"), local_cluster(2, preload="slow:load") as client:
        client.wait_for_workers(2)
        (loader,) = set(client.run(lambda: int(os.environ["BY"])).values())
        workers = list(client.run(os.getpid).values())
        assert {psutil.Process(pid).ppid() for pid in workers} == {loader}
    assert not any(map(psutil.pid_exists, [loader, *workers]))


def test_a_launcher_that_is_never_needed_is_ended():
    before = set(psutil.Process().children())
    with launcher.starting_early(""):
        (started,) = set(psutil.Process().children()) - before
    assert not started.is_running()


def test_workers_that_cannot_start_say_why_once_each_and_stop_the_work(capfd):
    with (
        dask.config.set({"distributed.worker.lifetime.duration": "soon"}),
        local_cluster(2) as client,
        pytest.raises(ClusterError, match="the workers could not start"),
    ):
        map_ordered(client, abs, [1])
    assert capfd.readouterr().err.count("A worker could not start") == 2


def test_the_users_own_pool_in_dasks_configuration_is_no_obstacle():
    with ThreadPoolExecutor(1) as pool, dask.config.set(pool=pool), local_cluster(1) as client:
        assert map_ordered(client, abs, [-2]) == [2]


def test_workers_count_before_they_have_started():
    with local_cluster(3) as client:
        assert thread_counter(client)() == 3
