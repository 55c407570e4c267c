import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from models.trajectories import gateway


@pytest.fixture
def released(tmp_path):
    """Unpack a store that a release wrote, and give it with what that release read."""

    def unpack(name):  # Such as "400946c/sobol".
        with zipfile.ZipFile(Path(__file__).parent / "stores" / f"{name}.zip") as archive:
            archive.extractall(tmp_path / name)
        expected = json.loads((tmp_path / name / "expected.json").read_text())
        return tmp_path / name / "store.zarr", expected

    return unpack


@pytest.fixture
def recorded_gateway(monkeypatch):
    """The built-in orbit as the processor that wrote the stores found it. Others differ by km."""
    apolunes = np.load(Path(__file__).parent / "stores" / "gateway-apolunes.npy")
    monkeypatch.setattr(gateway, "_apolune_states", lambda: apolunes)
