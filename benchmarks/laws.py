"""Compare the guidance laws on both campaigns, before and after the same tuning effort.

It flies about 40,000 cases. None of those in the table was tuned on.
"""

import tempfile
from pathlib import Path

import xarray as xr

import campaign
from cluster.local import local_cluster
from models.outcome import Outcome

CASES = 1000
EFFORT = {
    "gains": "guidance",
    "cases": 24,
    "candidates": 12,
    "generations": 14,
    "validation_cases": 8,
}


def cells(flights: xr.Dataset) -> str:
    arrived = flights.outcome == Outcome.ARRIVED
    days, propellant = (
        flights.time_of_flight_days.where(arrived),
        flights.propellant_kg.where(arrived),
    )
    return f"{int(arrived.sum())} | {days.mean():.2f} ± {days.std():.2f} | {propellant.mean():.0f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as name, local_cluster() as client:

        def run(label: str, source: campaign.Settings) -> str:
            settings = campaign.load_settings(source, {"history.cases": 0}, cases=CASES)
            return cells(campaign.run(settings, Path(name) / f"{label}.zarr", client=client))

        print("| Campaign | Law | Arrived | Days | kg | Tuned: arrived | Days | kg |")
        for example in ("paper", "operational"):
            for law in ("lyapunov", "q-law", "perilune"):
                label = f"{example}-{law}"
                settings = campaign.load_settings(example, {"guidance.law": law, "tuning": EFFORT})
                tuned = campaign.tune(settings, Path(name) / f"{label}.toml", client=client)
                row = f"{run(label, settings)} | {run(f'{label}-tuned', tuned.settings)}"
                print(f"| {example} | {law} | {row} |", flush=True)

        for law in ("lyapunov", "perilune"):
            slow = {"guidance.law": law, "wheels.spin_inertia_kg_m2": 0.4}
            row = run(f"slow-{law}", campaign.load_settings("paper", slow))
            print(f"| paper, wheels of 0.4 kg m² | {law} | {row} |", flush=True)


if __name__ == "__main__":
    main()
