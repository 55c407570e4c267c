"""What the terminal shows of a store: its text as text, its world, and each warning once."""

import json
import re

import pytest

import analysis
import campaign
from analysis.pages.printable import printable
from analysis.pages.studies.explanations import format_explanation
from analysis.pages.studies.risks import format_risks

HOSTILE = "a\x1b[2J\x9b0m\r\nRequirement b is met\u202e"
SHOWN = r"a\x1b[2J\x9b0m\r\nRequirement b is met\u202e"


def test_control_characters_stay_text_in_every_study(descent, perilune, tmp_path):
    file = tmp_path / "hostile.toml"
    name = json.dumps(HOSTILE)
    requirement = {HOSTILE: {"max": {"propellant_kg": 1}, "probability": 0.9}}
    file.write_text(f"[requirements.{name}]\nprobability = 0.9\nmax.propellant_kg = 1")
    settings = descent | {"cases": 4, "requirements": requirement}
    dataset = campaign.run(settings, "a.zarr", progress=False)
    found = campaign.explain("a.zarr", flights=400, progress=False)
    chance = {"estimate": 0.5, "lower": 0.4, "upper": 0.6, "allowed": 0.1, "failing_flights": 4}
    chance |= {"ways": [], "likeliest": [], "notes": [HOSTILE]}
    risk = {"flights": 4, "confidence": 0.95, "requirements": {HOSTILE: chance}}
    cure = {"set": {HOSTILE: 1}, "kind": "design", "amounts": {}}
    found["cures"] = [cure | dict.fromkeys(("tried", "rescued", "checked", "spoiled"), 4)]
    forged = {"warnings": json.dumps([HOSTILE]), "explanation": json.dumps(found)}
    texts = [
        perilune("verify", "a.zarr", "--requirements", file).stdout,
        perilune("summary", "a.zarr").stdout,
        analysis.format_summary(analysis.summary(dataset.assign_attrs(forged))),
        format_explanation(found),
        format_risks(risk),
    ]
    for text in texts:
        assert SHOWN in text
        assert not re.search("[\x1b\x9b\r\u202e]|^Requirement b", text, re.MULTILINE)
    assert [*json.loads(perilune("verify", "a.zarr", "--json").stdout)["requirements"]] == [HOSTILE]


def test_ordinary_text_is_left_alone():
    found = {"Δv ≤ 2 km/s": ["月", r"C:\runs", "a\N{NO-BREAK SPACE}b", 0.5, None]}
    assert printable(found) == found


@pytest.mark.parametrize(
    ("changes", "world"),
    [
        (
            {},
            "law q-law, point-mass spacecraft, point-mass Moon, no shadows, "
            "target set against the MCI",
        ),
        (
            {"model": "6dof", "guidance.law": "perilune", "environment.gravity_degree": 2}
            | {"environment.eclipses": True, "target.equator": "true"},
            "law perilune, 6-DOF spacecraft, lunar gravity to degree 2, shadows, target set "
            "against the true lunar",
        ),
    ],
)
def test_the_summary_and_the_report_say_which_world_was_flown(descent, tmp_path, changes, world):
    dataset = campaign.run(descent, tmp_path / "a", cases=2, overrides=changes, progress=False)
    assert world in analysis.format_summary(analysis.summary(dataset))
    assert world in analysis.report(dataset, tmp_path / "a.html").read_text()


def test_a_warning_that_was_printed_before_the_flights_is_left_out(descent, tmp_path):
    summary = analysis.summary(campaign.run(descent, tmp_path / "a", cases=2, progress=False))
    text = analysis.format_summary(summary | {"warnings": ["Old.", "New."]}, warned=["Old."])
    assert [line for line in text.splitlines() if "Warning" in line] == ["Warning: New."]
