"""The fault that these guard against shows only with a recent Python and OpenSSL."""

import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest
from distributed import Scheduler, Security, SpecCluster

from cluster.tls import TolerantSecurity


@contextmanager
def connection(security):
    """Its two ends: the one that listened, and the one that called."""
    serving = security.get_listen_args("scheduler")["ssl_context"]
    calling = security.get_connection_args("worker")["ssl_context"]
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        accepted = pool.submit(lambda: serving.wrap_socket(server.accept()[0], server_side=True))
        with (
            calling.wrap_socket(socket.create_connection(server.getsockname())) as caller,
            accepted.result() as listener,
        ):
            listener.sendall(b"!")
            assert caller.recv(1) == b"!"
            yield listener, caller


@pytest.mark.parametrize("survivor", [0, 1], ids=["listener", "caller"])
def test_a_peer_that_leaves_before_its_answer_breaks_no_other_connection(survivor):
    security = TolerantSecurity.temporary()
    with connection(security) as lost, connection(security) as healthy:
        lost[1 - survivor].close()
        with suppress(ConnectionError):
            lost[survivor].sendall(b"too late")
            assert lost[survivor].recv(1) == b""
        healthy[survivor].setblocking(False)
        with pytest.raises(ssl.SSLWantReadError):
            healthy[survivor].recv(1)


@pytest.mark.skipif(ssl.OPENSSL_VERSION_INFO < (3,), reason="the option is new in OpenSSL 3")
def test_the_preload_reaches_the_connections_that_a_scheduler_accepts_and_makes():
    security = Security.temporary()
    options = {"host": "127.0.0.1", "port": 0, "protocol": "tls://", "security": security}
    options |= {"dashboard": False, "dashboard_address": "127.0.0.1:0", "preload": ["cluster.tls"]}
    with SpecCluster(None, {"cls": Scheduler, "options": options}, security=security) as cluster:
        scheduler = cluster.scheduler
        accepting = scheduler.listener.server_args["ssl_options"]
        for context in (accepting, scheduler.connection_args["ssl_context"]):
            assert context.options & ssl.OP_IGNORE_UNEXPECTED_EOF
