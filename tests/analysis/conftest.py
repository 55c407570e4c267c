import json

import numpy as np
import pytest
import xarray as xr

import analysis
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
def make_store(tmp_path_factory):
    def write(root, **series):
        """A store with these histories, at one sample a day, and a position that never moves."""
        path = tmp_path_factory.mktemp("made") / "store.zarr"
        root.to_zarr(path, consolidated=False)
        history = xr.Dataset(
            {name: (("case", "time_days"), *each) for name, each in series.items()}
        )
        history["position_km"] = ("case", "time_days", "xyz"), np.ones((*history.sizes.values(), 3))
        coordinates = {
            "case": root["case"],
            "time_days": np.arange(history.sizes["time_days"]) * 1.0,
        }
        history.assign_coords(coordinates).to_zarr(path, group="history", consolidated=False)
        return analysis.open(path)

    return write


@pytest.fixture(scope="session")
def throttled(make_store):
    flags = {"flag_values": [0, 1, 2, 3], "flag_meanings": "thrusting outage duty_cycle shadow"}
    return make_store(
        _make_cases({"time_of_flight_days": [6]}),
        power_kw=([[27.0, 0, 27, 27, 26, 0, 26]],),
        battery_charge=([[1.0, 0.8, 1, 1, 1, 0.7, 1]],),
        engine_off_reason=([[0.0, 3, 2, 2, 0, 3, 0]], flags),
    )


@pytest.fixture(scope="session")
def frugal():
    """The root group of a front of propellant against time."""
    columns = {
        "time_of_flight_days": [52.0, 44.0],
        "propellant_kg": [600.0, 640.0],
        "final_mass_ratio": [0.96, 0.9573],
        "residual": [1e-10, 1e-10],
        "departure_epoch": np.array(["2025-05-25", "2025-05-26"], "datetime64[ns]"),
    }
    settings = json.dumps({"optimization": {"objective": "propellant"}})
    least = {"least_time_days": 36.0, "least_time_propellant_kg": 770.0}
    return xr.Dataset(
        {name: ("solution", values) for name, values in columns.items()},
        {"solution": [0, 1]},
        {"kind": "optimization", "settings": settings} | least,
    )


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
