"""One campaign over several hosts, of which one is cut off and another joins. Needs root on Linux.

    python benchmarks/hosts.py [--cases N]

Each host is a network namespace with its own address, working folder and empty cache, on a private
network that nothing else can reach. They still share this machine's cores and disk. The store must
equal that of a local run, to the bit.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import xarray as xr
from measure import hardware

import analysis
import campaign

HEAD, LOST, STEADY, LATE = range(1, 5)
"""The hosts. The head has the scheduler and the client, and each other has one worker."""
SCHEDULER = f"tcp://10.0.0.{HEAD}:8786"
_WORKER_PORT = 9000
_COUNTER = """
import sys, distributed
with distributed.Client(sys.argv[1], timeout=120) as client:
    done = client.run(lambda dask_worker: dask_worker.state.executed_count, workers=[sys.argv[2]],
                      on_error="ignore")
print(sum(done.values()))
"""


def namespace(host: int) -> str:
    return f"perilune-{os.getpid()}-{host}"


def ip(host: int, words: str) -> str:
    command = ["ip", "-netns", namespace(host), *words.split()]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@contextmanager
def network() -> Iterator[None]:
    """The head has a switch, and each other host a cable to it."""
    with ExitStack() as stack:
        for host in (HEAD, LOST, STEADY, LATE):
            subprocess.run(["ip", "netns", "add", namespace(host)], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", namespace(host)])
            if host == HEAD:
                ip(HEAD, "link add name eth0 type bridge")
            else:
                far_end = f"peer name eth0 netns {namespace(host)}"
                ip(HEAD, f"link add name cable{host} type veth {far_end}")
                ip(HEAD, f"link set dev cable{host} master eth0 up")
            ip(host, f"address add 10.0.0.{host}/24 dev eth0")
            ip(host, "link set dev eth0 up")
            ip(host, "link set dev lo up")
        yield


@contextmanager
def running(host: int, folder: Path, words: str) -> Iterator[subprocess.Popen[bytes]]:
    (home := folder / str(host)).mkdir(exist_ok=True)
    command = ["ip", "netns", "exec", namespace(host), sys.executable, "-m", *words.split()]
    variables = os.environ | {
        "PERILUNE_CACHE_DIR": str(home / "cache"),
        "DASK_LOGGING__DISTRIBUTED": "error",
    }
    with subprocess.Popen(command, cwd=home, env=variables) as process:
        try:
            yield process
        finally:
            process.kill()


def batches_flown(host: int) -> int:
    """As its worker tells the head."""
    command = ["ip", "netns", "exec", namespace(HEAD), sys.executable, "-c", _COUNTER, SCHEDULER]
    return int(subprocess.check_output([*command, f"tcp://10.0.0.{host}:{_WORKER_PORT}"]))


def fly_on_hosts(folder: Path, cases: int) -> Path:
    worker = f"dask worker {SCHEDULER} --interface eth0 --nthreads 1 --no-nanny --no-dashboard"
    worker += f" --worker-port {_WORKER_PORT}"
    started = time.perf_counter()

    def note(what: str) -> None:
        print(f"{time.perf_counter() - started:4.0f} s  {what}", flush=True)

    with network(), ExitStack() as stack:

        def start(host: int, words: str) -> subprocess.Popen[bytes]:
            return stack.enter_context(running(host, folder, words))

        start(HEAD, "dask scheduler --interface eth0 --dashboard-address 127.0.0.1:0")
        start(LOST, worker)
        start(STEADY, worker)
        run = start(
            HEAD, f"campaign run paper --cases {cases} --out s.zarr --scheduler {SCHEDULER}"
        )
        while not batches_flown(LOST):
            if run.poll() is not None:
                raise SystemExit("The run ended before a host could be cut off.")
            time.sleep(5)
        ip(HEAD, f"link set dev cable{LOST} down")
        note("One host's cable is pulled in mid-batch, and another host starts.")
        start(LATE, worker)
        if run.wait():
            raise SystemExit(f"The run failed with status {run.returncode}.")
        note("The run has ended.")
        steady, late = batches_flown(STEADY), batches_flown(LATE)
        print(f"The steady host flew {steady} batches, and the late one {late}.")
        if not late:
            raise SystemExit("The late host flew nothing. Give more --cases.")
    return folder / str(HEAD) / "s.zarr"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=12_000)
    cases = parser.parse_args().cases
    print(hardware())
    with tempfile.TemporaryDirectory() as name:
        store = fly_on_hosts(Path(name), cases)
        local = campaign.run("paper", Path(name) / "local.zarr", cases=cases)
        xr.testing.assert_equal(analysis.open(store), local)
    print(f"All {cases} cases equal those of a local run.")


if __name__ == "__main__":
    main()
