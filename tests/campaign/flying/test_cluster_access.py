"""A cluster that a run starts answers that run alone. Every port here is the test's own."""

import os
import socket
import ssl
import stat
from contextlib import closing, suppress
from http.client import HTTPConnection

import dask
import psutil
import pytest
from distributed import Client

import campaign
from cluster import mapping
from cluster.jobqueue import key_file

QUICK = {"cases": 4, "max_days": 0.1}


def listening(processes):
    return {
        tuple(connection.laddr)
        for process in processes
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }


def is_greeted(address, context):
    """Dask speaks first to whomever it lets in."""
    with (
        suppress(ssl.SSLError, ConnectionError),
        socket.create_connection(address, timeout=60) as plain,
        context.wrap_socket(plain) as secure,
    ):
        return bool(secure.recv(1))
    return False


def trusting(keys=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if keys:
        context.load_cert_chain(keys)
    return context


def http_status(address, path):
    with closing(HTTPConnection(*address, timeout=60)) as connection:
        connection.request("GET", path)
        return connection.getresponse().status


@pytest.fixture
def site_keys(tmp_path_factory):
    """Dask is configured with keys that every user of a site might hold."""
    with key_file(tmp_path_factory.mktemp("site")) as file:
        config = {"distributed.comm.tls.ca-file": file}
        for role in ("client", "scheduler", "worker"):
            config |= {f"distributed.comm.tls.{role}.{part}": file for part in ("cert", "key")}
        with dask.config.set(config):
            yield file


@pytest.mark.parametrize("kind", ["local", "slurm"])
def test_a_run_turns_others_away_at_every_port_and_completes(
    kind, queue, site_keys, tmp_path, monkeypatch
):
    (folder := tmp_path / "it's a folder").mkdir()
    monkeypatch.chdir(folder)
    before, map_unordered, visits = listening([psutil.Process()]), mapping.map_unordered, []

    def visit_then_map(client, *arguments, **options):
        client.wait_for_workers(1, timeout=120)
        ((worker, about),) = client.scheduler_info()["workers"].items()
        (pid,) = client.run(os.getpid).values()
        ports = listening([psutil.Process(), psutil.Process(pid), psutil.Process(pid).parent()])
        ports -= before
        assert {host for host, _ in ports} == {"127.0.0.1"}
        servers = (client.scheduler.address, worker, *[about["nanny"]] * (kind == "slurm"))
        for address in servers:
            ports.remove(port := ("127.0.0.1", int(address.rpartition(":")[2])))
            assert is_greeted(port, client.connection_args["ssl_context"])
            assert not is_greeted(port, trusting())
            assert not is_greeted(port, trusting(site_keys))
        with pytest.raises(OSError, match=r"closed|Timed out"):
            Client(servers[0].replace("tls", "tcp"), timeout=1, set_as_default=False)
        paths = ("/", "/status", "/health", "/metrics", "/json/identity.json")
        assert {http_status(port, path) for port in ports for path in paths} == {404}
        visits.append([stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()])
        return map_unordered(client, *arguments, **options)

    monkeypatch.setattr(mapping, "map_unordered", visit_then_map)
    table = {"workers": 1} if kind == "local" else {"kind": kind, "options": queue.loopback}
    flown = campaign.run("paper", tmp_path / "c.zarr", overrides=QUICK | {"cluster": table})
    assert (flown.time_of_flight_days.size, campaign.status(tmp_path / "c.zarr")["finished"]) == (
        4,
        4,
    )
    assert visits == ([[]] if kind == "local" else [[0o600]])
    assert list(folder.iterdir()) == []
    written = (path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert not any(b"PRIVATE KEY" in content for content in written)
