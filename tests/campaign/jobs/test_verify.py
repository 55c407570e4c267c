"""`perilune verify`, on flown campaigns."""

import json

import numpy as np
import pytest

import campaign


def judged(dataset, **limits):
    table = {"probability": 0.9, "confidence": 0.9, **limits}
    return campaign.verify(dataset, {"it": table})["requirements"]["it"]


def test_a_first_run_keeps_its_exact_limits_and_an_extension_does_not(descent, tmp_path):
    def flown(name, *counts):
        for cases in counts:
            dataset = campaign.run(descent, tmp_path / name, cases=cases, progress=False)
        return dataset

    whole, grown = flown("whole", 40), flown("grown", 24, 40)
    one_late = {"max": {"time_of_flight_days": float(np.sort(whole.time_of_flight_days)[-2])}}
    found = judged(whole, **one_late)
    assert (found["verdict"], found["cases_needed"]) == ("met", 38)  # As in Wilks's table.
    assert (found["lower"], found["upper"]) == (
        found["fixed_count_lower"],
        found["fixed_count_upper"],
    )
    slowest_and_others = whole.sortby("time_of_flight_days").isel(case=slice(1, None))
    for dataset in (grown, slowest_and_others):
        found = judged(dataset, **one_late)
        assert (found["verdict"], found["passed"]) == ("undecided", found["cases"] - 1)


def test_a_sweep_gets_a_verdict_at_each_point(descent, client, perilune, refused, tmp_path):
    overrides = {
        "base": "paper-defaults",
        "spacecraft.thrust_n": {"sweep": [4, 8]},
        "requirements.prompt": {"max": {"time_of_flight_days": 0.3}, "probability": 0.8},
    }
    campaign.run(descent, "sweep.zarr", client, overrides=overrides, progress=False)
    result = perilune("verify", "sweep.zarr", "--json")
    found = json.loads(result.stdout)["requirements"]["prompt"]
    assert [(p["verdict"], p["cases"]) for p in found["points"]] == [("not met", 24), ("met", 24)]
    assert (result.exit_code, found["verdict"]) == (3, "not met")

    file = tmp_path / "other.toml"
    file.write_text("[requirements.lax]\nprobability = 0.8\nmax = { propellant_kg = 50 }")
    result = perilune("verify", "sweep.zarr", "--requirements", file)
    assert result.exit_code == 0
    assert result.stdout.startswith("Requirement lax (80 % at 95 % confidence) is met at every")
    for text, cause in [
        ("[requirements.a]\nprobability = 1", "requirements.a.probability"),
        ("[requirements.a]\nprobability = 0.9\nmax.propelant_kg = 1", "mean propellant_kg?"),
        ("[requirements.a]\nprobability = 0.9\nmin.final_position_km = 1", "not a scalar result"),
        ("cases = 3", "no requirement"),
    ]:
        file.write_text(text)
        assert cause in refused("verify", "sweep.zarr", "--requirements", file)


def test_swapped_limits_on_an_angle_are_refused(flown):
    with pytest.raises(campaign.InputError, match=r"arc of 356 degrees\. Swap min and max"):
        judged(flown, min={"final_raan_deg": 272}, max={"final_raan_deg": 268})
