"""Install the lowest version of each dependency that pyproject.toml allows into a clean
environment, and use every command with them. It needs the package index, and takes some minutes.

    python tests/packaging/lowest.py [FOLDER]

A folder that is named is kept, and its environment is used again.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

REPOSITORY = Path(__file__).absolute().parents[2]
# Each with words that it must print.
COMMANDS = (
    ("run --help", "--workers"),
    ("init --example operational", ""),
    ("check paper --set cluster.kind=slurm", "#SBATCH"),
    ("run paper --cases 4 --set history.cases=2 --workers 1", ""),
    ("run paper --cases 8 --set history.cases=2 --workers 1", "All 8 cases arrived"),
    ("run campaign.toml --cases 2 --set max_days=1 --workers 1", "ran out of time"),
    ("summary paper.zarr --json", '"arrived": 8'),
    ("report paper.zarr --out paper.html", ""),
    ("replay paper.zarr 5 --out five.zarr", ""),
    ("export paper.zarr --out paper.csv", ""),
    ("export paper.zarr --out paper.parquet", ""),
    ("export paper.zarr --case 1 --out one.oem", ""),
    ("check paper-nominal --set departure.orbit=one.oem --set departure.epoch=2025-06-01", "valid"),
    # With a single gain, on which older versions of cmaes fail.
    (
        "tune paper-nominal --out tuned.toml --workers 1 --set model=point-mass "
        "--set tuning.generations=2 --set 'guidance.k1={ uniform = [0.0336, 0.0337] }' "
        "--set 'guidance.k2={ uniform = [813, 814] }' --set tuning.cases=2 "
        "--set tuning.validation_cases=2",
        "k3",
    ),
)


def lowest_versions():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["jobqueue"]]
    return ["==".join(re.match(r"(.+?)>=([^,]+)", each).groups()) for each in wanted]


def check(folder):
    programs, work = folder / "environment" / "bin", folder / "work"
    environment = os.environ | {"PERILUNE_CACHE_DIR": str(folder / "cache")}
    for name in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE"):
        environment.pop(name, None)
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    install = [programs / "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*install, REPOSITORY, *lowest_versions()], check=True, env=environment)
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir()
    failed = 0
    for command, words in COMMANDS:
        ran = subprocess.run(
            [programs / "perilune", *shlex.split(command)],
            cwd=work,
            env=environment,
            capture_output=True,
            text=True,
        )
        has_passed = ran.returncode == 0 and words in ran.stdout and "Traceback" not in ran.stderr
        print("ok    " if has_passed else "FAILED", "perilune", command, flush=True)
        if not has_passed:
            failed += 1
            print(ran.stdout, ran.stderr, flush=True)
    if failed:
        sys.exit(f"{failed} commands failed with the lowest versions.")
    print(f"Passed with {', '.join(lowest_versions())}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(sys.argv[1] if sys.argv[1:] else scratch).absolute())
