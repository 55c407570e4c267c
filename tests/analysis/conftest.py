import json

import numpy as np
import pytest
import xarray as xr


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
