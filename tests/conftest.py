"""Fixtures that tests of every package share."""

import gc
import os
import runpy
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from filelock import FileLock

# As the command does for itself: threads for linear algebra would only compete for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests start some hundred processes, which would each compile all our sources again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False


def pytest_collection_modifyitems(items):
    """With an empty cache, one process compiles the optimiser while the other compiles flight."""
    items.sort(key=lambda item: item.path.parent.name != "optimal")


def pytest_collection_finish():
    """Numba, Dask and Bokeh keep a million objects, which need not be searched for garbage."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """`made_once(name, make)` gives a path that `make(path)` has filled, once for all of the
    processes that share a test run. Copy it before changing it.
    """
    folder = tmp_path_factory.getbasetemp()
    folder = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "shared"
    folder.mkdir(exist_ok=True)

    def made(name, make):
        with FileLock(folder / f"{name}.making"):
            if not (done := folder / f"{name}.made").exists():
                make(folder / name)
                done.touch()
        return folder / name

    return made


@pytest.fixture(scope="session")
def shared_data():
    """The folder of outside files, beside the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return folder


@pytest.fixture
def orientation_kernels(shared_data):
    return [
        shared_data / "moon" / name for name in ("moon_pa_de421_1900-2050.bpc", "moon_080317.tf")
    ]


@pytest.fixture(scope="session")
def client():
    """Two worker processes for all tests to share, so none may kill them."""
    from cluster.local import local_cluster

    with local_cluster(2) as opened:
        yield opened


@pytest.fixture
def perilune(tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    from typer.testing import CliRunner

    from campaign.cli.app import app

    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def refused(perilune):
    """Run a command that must be refused as bad input, and give its one line."""

    def run(*words):
        result = perilune(*words)
        assert (result.exit_code, result.stdout) == (2, ""), result.stderr
        (line,) = result.stderr.splitlines()
        return line

    return run


@pytest.fixture(scope="session")
def coasting():
    return {"model": "point-mass", "outage.start_days": 0, "outage.duration_days": 1000}


@pytest.fixture(scope="session")
def in_orbit():
    """The settings that depart from an orbit of these elements, in km and degrees."""
    import numpy as np

    from models.mechanics.elements import (
        Classical,
        equinoctial_from_classical,
        state_from_equinoctial,
    )

    def settings(p_km, e=0.0, i=90.0, raan=60.0, periapsis=40.0, anomaly=10.0):
        orbit = Classical(p_km / 1737.4, e, *np.radians([i, raan, periapsis, anomaly]))
        state = state_from_equinoctial(equinoctial_from_classical(orbit)).tolist()
        return {
            "departure.state": {
                "epoch": "2025-05-25T14:06:08Z",
                "frame": "MCI",
                "position_km": state[:3],
                "velocity_km_s": state[3:],
            }
        }

    return settings


@pytest.fixture(scope="session")
def mission():
    """A tug lowers a polar orbit by 20 km, drops its cargo, keeps a band and is disposed of."""
    return {
        "cases": 10,
        "spacecraft": {"mass_kg": 1000, "thrust_n": 1, "specific_impulse_s": 1800},
        "departure": {
            "epoch": {"uniform": ["2029-01-01T00:00:00Z", "2030-01-01T00:00:00Z"]},
            "elements": {"altitude_km": 120, "raan_deg": {"uniform": [0, 360]}},
        },
        "phases": [
            {"name": "down", "target": {"altitude_km": 100}},
            {
                "name": "stay",
                "drop_kg": 200,
                "days": {"uniform": [3, 4]},
                "keep": {"min_altitude_km": 95, "max_altitude_km": 105},
            },
            {"name": "end", "dispose": "impact"},
        ],
        "errors": {"thrust_factor": {"normal": [1, 0.02]}},
        "navigation": {"position_sigma_km": 0.05},
        "history": {"cases": 2},
    }


@pytest.fixture(scope="session")
def mission_store(mission, client, made_once):
    """The store of `mission`. Copy it before changing it."""
    import campaign

    return made_once("mission.zarr", lambda out: campaign.run(mission, out, client))


@pytest.fixture(scope="session")
def climb():
    """A point mass climbs from a polar orbit at 100 km to the Gateway, in about 13 days."""
    return {
        "cases": 8,
        "spacecraft": {"mass_kg": 1000, "thrust_n": 2, "specific_impulse_s": 2600},
        "departure": {
            "epoch": {"uniform": ["2029-01-01T00:00:00Z", "2030-01-01T00:00:00Z"]},
            "elements": {"altitude_km": 100, "raan_deg": {"uniform": [0, 360]}},
        },
        "phases": [{"name": "back", "meet": "gateway"}],
    }


@pytest.fixture(scope="session")
def met(climb, client, made_once):
    """The store of `climb`."""
    import campaign

    settings = climb | {"history": {"cases": 2}}
    return made_once("met.zarr", lambda out: campaign.run(settings, out, client))


@pytest.fixture
def oem_of(tmp_path):
    """`oem_of(states_at, days)` writes a trajectory about the Moon, from 2029-01-01 on."""
    import numpy as np

    from models.mechanics.frames import mci_to_j2000

    def write(states_at, days, *, frame="J2000", step_s=300):
        seconds = np.arange(0, days * 86400 + 1, step_s).astype("timedelta64[s]")
        times = np.datetime64("2029-01-01") + seconds
        states = np.array(states_at((times - np.datetime64("2000-01-01T12:00")).astype(float)))
        if frame == "MCI":
            states = mci_to_j2000(states.reshape(-1, 3)).reshape(-1, 6)
        head = (
            "CCSDS_OEM_VERS = 2.0\nMETA_START\nCENTER_NAME = MOON\nREF_FRAME = EME2000\n"
            "TIME_SYSTEM = TDB\nMETA_STOP"
        )
        path = tmp_path / f"{days}-days.oem"
        np.savetxt(path, np.c_[times.astype(str), states], "%s", header=head, comments="")
        return path

    return write


@pytest.fixture
def users_cluster():
    """`users_cluster(memory_limit)` opens a client of one worker, as a user might start it."""
    from distributed import Client, LocalCluster

    from cluster.scheduler import SILENT, quiet_dask

    @contextmanager
    def start(memory_limit):
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        loopback |= {"scheduler_kwargs": {"dashboard": False}, "silence_logs": SILENT}
        with (
            quiet_dask(),
            LocalCluster(
                n_workers=1, threads_per_worker=1, memory_limit=memory_limit, **loopback
            ) as c,
            Client(c, set_as_default=False) as client,
        ):
            yield client

    return start


@pytest.fixture
def use_queue(tmp_path, monkeypatch):
    """Put the commands of a stand-in for a batch queue on the PATH, given its class's name."""
    if sys.platform != "linux":
        pytest.skip("the stand-in queues need Linux")
    from cluster.jobqueue import Jobs, job_script

    job_script(Jobs("slurm"))  # Loads Dask's defaults, which `config.set` would otherwise undo.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("cluster.scheduler._POLL_S", 0.05)
    monkeypatch.setattr("cluster.queues._FIRST_ASK_S", 0.2)
    monkeypatch.setattr("cluster.queues._RESTART_S", 0.5)

    def use(name, **options):
        classes = runpy.run_path(str(Path(__file__).parent / "cluster" / "stand_in_queue.py"))
        queue = classes[name](tmp_path / "queue", **options)
        monkeypatch.setenv("PATH", queue.path)
        return queue

    return use


@pytest.fixture
def queue(use_queue):
    queue = use_queue("StandInQueue", walltime_s=300)
    yield queue
    queue.end_job()


@pytest.fixture
def waiting_queue(use_queue):
    return use_queue("WaitingQueue")
