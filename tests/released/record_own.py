"""Record the stores that 400946c wrote for files which rely on its defaults.

git worktree add ../release 400946c
PYTHONPATH=../release python -P tests/released/record_own.py
"""

import json
import shutil
import tempfile
from pathlib import Path

import campaign

_SHORT = """cases = 2
max_days = 0.5
departure.epoch = { uniform = [2026-01-01, 2026-02-01] }
history.cases = 0
"""
FILES = {
    "three-numbers": _SHORT
    + "[spacecraft]\nmass_kg = 12000\nthrust_n = 6\nspecific_impulse_s = 2800\n",
    "mass-only": _SHORT + "[spacecraft]\nmass_kg = 12000\n",
}

if __name__ == "__main__":
    for name, text in FILES.items():
        with tempfile.TemporaryDirectory() as scratch:
            (folder := Path(scratch, name)).mkdir()
            (file := folder / "campaign.toml").write_text(text)
            campaign.run(file, folder / "store.zarr")
            (folder / ".store.zarr.lock").unlink(missing_ok=True)
            longer = campaign.run(file, Path(scratch, "longer.zarr"), cases=4)
            extended = {
                key: (each.astype(str) if each.dtype.kind == "M" else each).values.tolist()
                for key, each in longer.variables.items()
            }
            (folder / "expected.json").write_text(json.dumps({"extended": extended}))
            shutil.make_archive(str(Path(__file__).parent / "stores" / name), "zip", folder)
