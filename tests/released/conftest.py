import json
import zipfile
from pathlib import Path

import pytest


@pytest.fixture
def released(tmp_path):
    """Unpack a store that a release wrote, and give it with what that release read."""

    def unpack(name):  # Such as "400946c/sobol".
        with zipfile.ZipFile(Path(__file__).parent / "stores" / f"{name}.zip") as archive:
            archive.extractall(tmp_path / name)
        expected = json.loads((tmp_path / name / "expected.json").read_text())
        return tmp_path / name / "store.zarr", expected

    return unpack
