import json

import numpy as np
import pytest
import xarray as xr

import campaign


def _make_cases(results, inputs=None, outcome=None, sweep=None, settings=None):
    """A dataset laid out as a store's root group."""
    count = len(next(iter(results.values())))

    def along_cases(arrays, **attrs):
        return {
            name: (
                ("case", "component")[: np.ndim(values)],
                np.asarray(values),
                {"long_name": name.replace("_", " ")} | attrs,
            )
            for name, values in (arrays or {}).items()
        }

    return xr.Dataset(
        {"outcome": ("case", np.array([1] * count if outcome is None else outcome, np.int8))}
        | along_cases(
            {k: np.asarray(v, float) for k, v in results.items()}, role="result", units="d"
        )
        | along_cases(inputs, role="input", variation="uniform")
        | along_cases(sweep, role="input", variation="sweep"),
        coords={"case": np.arange(count)},
        attrs={"format_version": 1, "kind": "campaign", "settings": json.dumps(settings or {})},
    )


@pytest.fixture(scope="session")
def make_cases():
    return _make_cases


@pytest.fixture
def random():
    return np.random.default_rng(2025)


@pytest.fixture(scope="session")
def stores(tmp_path_factory):
    return tmp_path_factory.mktemp("stores")


@pytest.fixture(scope="session")
def flown(stores, client):
    """The paper's campaign with so little time that some cases miss. 24 keep a history."""
    overrides = {
        "name": '=1+1 </title><script>alert("é")</script> & $$x$$',
        "max_days": 43,
        "history.cases": 24,
    }
    return campaign.run("paper", stores / "flown.zarr", client, cases=32, overrides=overrides)


@pytest.fixture(scope="session")
def nominal(stores, client):
    """The paper's flight with an outage from day 9 to day 13."""
    overrides = {"outage.start_days": 9, "outage.duration_days": 4, "history.step_s": 300}
    return campaign.run("paper-nominal", stores / "nominal.zarr", client, overrides=overrides)


@pytest.fixture(scope="session")
def swept(stores, client):
    """A point mass over a grid, with too little time at some points and no histories."""
    overrides = {
        "model": "point-mass",
        "max_days": {"sweep": [30, 42, 60]},
        "spacecraft.thrust_n": {"sweep": [7, 8]},
        "history.cases": 0,
    }
    return campaign.run("paper", stores / "swept.zarr", client, cases=16, overrides=overrides)


@pytest.fixture(scope="session")
def optimized(stores, client):
    """The paper's extremal, from its printed costate."""
    overrides = {
        "optimization.initial_costate": [0.0209, 1, 0.2947, 0.0623, -0.0161, 0.0148],
        "optimization.initial_time_of_flight_days": 36.2364,
        "optimization.history_step_s": 600,
    }
    return campaign.optimize(
        "paper-nominal", stores / "optimized.zarr", client, overrides=overrides
    )
