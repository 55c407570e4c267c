"""Record the stores that a release wrote, in `stores/`, and the last release's `surface.json`.

    git worktree add ../release RELEASE
    PYTHONPATH=../release python -P tests/released/record.py RELEASE

RELEASE is 8e82900 or 400946c. This uses their inner modules, so it runs with no other commit.
Each solves for the Gateway's orbit itself, so record on an AMD Zen 5, which finds the shipped one.
"""

import contextlib
import inspect
import json
import shutil
import sys
import tempfile
import typing
import zipfile
from pathlib import Path
from unittest import mock

import typer
import xarray as xr
from campaign.store.recorder import Recorder

import analysis
import campaign
from campaign.cli.app import app
from campaign.settings.fields import section_type
from cluster.local import local_cluster
from models.guidance.custom import Situation

HERE = Path(__file__).parent
CASES, MORE_CASES = 4, 6
_FEW_HISTORIES = {"history.cases": 2, "history.dense_hours": 0.05}
_SHORT = _FEW_HISTORIES | {
    "max_days": 0.5,
    "history.step_s": 7200,
    "outage.start_days": {"uniform": [0.1, 0.2]},
    "outage.duration_days": {"uniform": [0.01, 0.1]},
}
CAMPAIGNS = {
    "six-dof": ("paper", _FEW_HISTORIES | {"history.step_s": 172800}),
    # Navigation errors so large that another noise seed would show in half a day.
    "operational": (
        "operational",
        _SHORT | {"navigation.position_sigma_km": 100, "navigation.attitude_sigma_deg": 2},
    ),
    "sobol": (
        "paper",
        _SHORT
        | {
            "sampling": "sobol",
            "attitude.initial": "uniform",
            "spacecraft.thrust_n": {"normal": [7, 0.2], "bounds": [6.8, 8]},
            "errors.inertia_y_factor": {"uniform": [0.95, 1.05]},
            "wheels.failure_days": 0.3,
            "wheels.failed_wheel": {"choice": [1, 2, 3, 4]},
            "wheels.unloading_torque_n_m": 0.1,
            "outages.late": {"start_days": {"uniform": [0.35, 0.4]}, "duration_days": 0.05},
        },
    ),
    "sweep": (
        "paper",
        {
            "model": "point-mass",
            "guidance.law": "q-law",
            "history.cases": 0,
            "max_days": {"sweep": [1, 70]},
            "spacecraft.thrust_n": {"sweep": [7, 8]},
        },
    ),
    "half-finished": ("paper", _SHORT | {"cluster.batch_size": 2, "history.cases": 3}),
}
OPTIMUM = {
    "optimization.initial_costate": [0.0209, 1, 0.2947, 0.0623, -0.0161, 0.0148],
    "optimization.initial_time_of_flight_days": 36.2364,
    "optimization.history_step_s": 86400,
}
_OWN = """cases = 2
max_days = 0.5
departure.epoch = { uniform = [2026-01-01, 2026-02-01] }
history.cases = 0
[spacecraft]
mass_kg = 12000
"""
OWN_SPACECRAFT = {
    "three-numbers": _OWN + "thrust_n = 6\nspecific_impulse_s = 2800\n",
    "mass-only": _OWN,
}


@contextlib.contextmanager
def interrupted_after_one_batch():
    add = Recorder.add

    def add_and_stop(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    with mock.patch.object(Recorder, "add", add_and_stop), contextlib.suppress(KeyboardInterrupt):
        yield


def values(dataset):
    return {
        name: (array.astype(str) if array.dtype.kind == "M" else array).values.tolist()
        for name, array in dataset.variables.items()
    }


def pack(store, **expected):
    """The store, with what the release read from it."""
    expected["root"] = values(dataset := analysis.open(store))
    expected["summary"] = analysis.summary(dataset)
    expected["status"] = campaign.status(store)
    expected["columns"] = list(analysis.table(dataset).columns)
    if (store / "history").exists():
        expected["history"] = values(analysis.history(dataset).compute())
    with zipfile.ZipFile(STORES / f"{store.stem}.zip", "w", zipfile.ZIP_DEFLATED) as out:
        out.writestr("expected.json", json.dumps(expected))
        for path in sorted(store.rglob("*")):
            if path.is_file():
                out.write(path, Path("store.zarr") / path.relative_to(store))


def record_stores(folder, client):
    for name, (example, overrides) in CAMPAIGNS.items():
        store, longer = folder / f"{name}.zarr", folder / f"{name}-longer.zarr"
        with interrupted_after_one_batch() if "half" in name else contextlib.nullcontext():
            campaign.run(example, store, client, cases=CASES, overrides=overrides)
        shutil.copytree(store, longer)
        extended = campaign.run(example, longer, client, cases=MORE_CASES, overrides=overrides)
        pack(store, example=example, overrides=overrides, extended=values(extended))
    campaign.replay(folder / "operational.zarr", 3, folder / "replay.zarr")
    pack(folder / "replay.zarr")
    campaign.optimize("paper-nominal", folder / "optimum.zarr", client, overrides=OPTIMUM)
    pack(folder / "optimum.zarr", example="paper-nominal", overrides=OPTIMUM)
    assert (xr.open_zarr(folder / "half-finished.zarr").outcome == 0).sum() == CASES // 2


def record_extension(folder, client):
    """A store that the first release began, and this one extended."""
    shutil.unpack_archive(HERE / "stores" / "8e82900" / "sobol.zip", folder / "first")
    store = (folder / "first" / "store.zarr").rename(folder / "begun-earlier.zarr")
    example, overrides = CAMPAIGNS["sobol"]
    campaign.run(example, store, client, cases=MORE_CASES, overrides=overrides)
    pack(store, example=example, overrides=overrides)


def record_own_spacecraft(scratch):
    """Campaign files that rely on the release's defaults, each with its store."""
    for name, text in OWN_SPACECRAFT.items():
        (folder := scratch / name).mkdir()
        (file := folder / "campaign.toml").write_text(text)
        campaign.run(file, folder / "store.zarr")
        (folder / ".store.zarr.lock").unlink(missing_ok=True)
        longer = campaign.run(file, scratch / f"{name}-longer.zarr", cases=4)
        (folder / "expected.json").write_text(json.dumps({"extended": values(longer)}))
        shutil.make_archive(str(STORES / name), "zip", folder)


def signature(function):
    """As Python spells it, without annotations."""
    whole = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in whole.parameters.values()]
    return str(inspect.Signature(plain))


def keys(section, prefix=""):
    """Each dotted key, with the words that it takes."""
    for name, field in section.model_fields.items():
        if inner := section_type(field.annotation):
            label = "mine." if typing.get_origin(field.annotation) is dict else ""
            yield from keys(inner, f"{prefix}{name}.{label}")
            continue
        options = (field.annotation, *typing.get_args(field.annotation))
        lists = [typing.get_args(o) for o in options if typing.get_origin(o) is typing.Literal]
        yield prefix + name, [word for words in lists for word in words]


def record_surface():
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (campaign, analysis, analysis.figures)
        for name in module.__all__
    }
    public |= {
        f"analysis.figures.Figure.{name}": getattr(analysis.figures.Figure, name)
        for name in ("save", "interactive")
    }
    surface = {
        "names": sorted(public),
        "functions": {
            name: signature(item) for name, item in public.items() if inspect.isfunction(item)
        },
        "commands": {
            name: {
                "arguments": sum(p.param_type_name == "argument" for p in command.params),
                "required": sum(p.required for p in command.params),
                "flags": [flag for p in command.params for flag in p.opts if flag[0] == "-"],
            }
            for name, command in typer.main.get_command(app).commands.items()
        },
        "keys": dict(keys(campaign.Settings)),
        "defaults": campaign.load_settings({}).model_dump(mode="json", exclude_none=True),
        "check": list(campaign.check("paper", cases=1)),
        "situation": Situation._fields,
    }
    (HERE / "surface.json").write_text(json.dumps(surface, indent=1) + "\n")


if __name__ == "__main__":
    STORES = HERE / "stores" / sys.argv[1]
    with tempfile.TemporaryDirectory() as scratch, local_cluster(1) as opened:
        record_stores(Path(scratch), opened)
        if STORES.name == "400946c":
            record_surface()
            record_extension(Path(scratch), opened)
            record_own_spacecraft(Path(scratch))
