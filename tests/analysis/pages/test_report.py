import html
import json
import re
import tomllib

import numpy as np
import pytest

import analysis
import campaign
from models.errors import InputError

DAYS = "time_of_flight_days"


def words(path):
    """What a reader sees, outside the plots."""
    page = path.read_text(encoding="utf-8")
    body = page[page.index("<body>") : page.index("</main>")]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        ([0] * 12, "No case has finished yet; 12 pending."),
        ([0], "No case has finished yet; 1 pending."),
        ([1] + [0] * 11, "Provisional: 11 of 12 cases are pending"),
        ([2] * 12, "12 of 12 cases missed the target: 12 hit the Moon."),
        ([6] * 12, "the simulation broke"),
        ([1] * 12, "needs 299 cases"),
    ],
)
def test_a_report_is_honest_at_the_edges(make_cases, random, tmp_path, outcome, expected):
    days = np.where(np.isin(outcome, [0, 6]), np.nan, random.normal(40, 1, len(outcome)))
    dataset = make_cases({DAYS: days}, {"x": random.random(len(outcome))}, outcome)
    text = words(analysis.report(dataset, tmp_path / "report.html"))
    assert expected in text
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_the_page_does_not_grow_with_the_cases(make_cases, random, tmp_path):
    def size(count):
        x = random.random(count)
        dataset = make_cases({DAYS: x + random.random(count)}, {"x": x}, 1 + (x > 0.5))
        return analysis.report(dataset, tmp_path / "report.html").stat().st_size

    assert size(100_000) < 1.02 * size(5000)


def test_the_command_adds_comparisons_and_ends_with_settings_that_can_be_run(
    perilune, swept, tmp_path
):
    store = swept.encoding["source"]
    result = perilune("report", store, "--out", "a/b.html", "--baseline", store)
    assert (result.exit_code, result.stderr) == (0, "")
    page = tmp_path / result.stdout.strip()
    assert "Against the baseline" in words(page)
    (shown,) = re.findall("<pre>(.*?)</pre>\n<p", page.read_text(encoding="utf-8"), re.DOTALL)
    stored = campaign.load_settings(json.loads(swept.attrs["settings"]))
    assert campaign.load_settings(tomllib.loads(html.unescape(shown))) == stored


def test_settings_given_in_place_of_others_are_shown_once(tmp_path):
    given = {"max_days": 0.1, "target.altitude_km": 200, "spacecraft.specific_impulse_s": 2800}
    flown = campaign.run({"base": "paper-defaults"}, tmp_path / "store", overrides=given)
    page = analysis.report(flown, tmp_path / "report.html").read_text(encoding="utf-8")
    (shown,) = re.findall("<pre>(.*?)</pre>\n<p", page, re.DOTALL)
    assert campaign.load_settings(tomllib.loads(html.unescape(shown))).target.altitude_km == 200


def test_the_penalty_against_an_optimum_is_in_the_report(nominal, optimized, tmp_path):
    penalty = nominal[DAYS].item() - optimized[DAYS][0].item()
    page = campaign.report(nominal, tmp_path / "report.html", optimum=optimized)
    assert f"{penalty:.3g}" in words(page).partition("The optimum has no outage")[2]


def test_only_an_earlier_report_is_replaced(make_cases, tmp_path):
    waiting = make_cases({DAYS: [np.nan] * 2}, outcome=[0, 0])
    analysis.report(waiting, tmp_path / "report.html")
    assert "1 pending" in words(analysis.report(waiting.isel(case=[0]), tmp_path / "report.html"))
    (tmp_path / "thesis.html").write_text("<p>Years of work")
    with pytest.raises(InputError, match="Choose another name"):
        analysis.report(waiting, tmp_path / "thesis.html")
    assert (tmp_path / "thesis.html").read_text() == "<p>Years of work"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "thesis.html"]


def test_bad_arguments_are_refused_in_one_line(refused, swept, optimized, tmp_path):
    store, optimum = swept.encoding["source"], optimized.encoding["source"]
    (tmp_path / "file").touch()
    for arguments, expected in [
        (["absent", "--out", "a.html"], "absent does not exist"),
        ([store, "--out", "a.pdf"], "must end in .html"),
        ([store, "--out", f"{store}/a.html"], "inside a store"),
        ([store, "--out", "file/a.html"], "cannot be written"),
        ([store, "--out", "a.html", "--confidence", 95], "between 0 and 1"),
        ([store, "--out", "a.html", "--optimum", store], "holds no solutions"),
        ([store, "--out", "a.html", "--optimum", optimum], "spacecraft.thrust_n is 7"),
    ]:
        assert expected in refused("report", *arguments)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_the_requirements_and_warnings_stand_with_the_verdict(make_cases, random, tmp_path):
    delivery = {"max": {DAYS: 45}, "probability": 0.9, "confidence": 0.9}
    results = {DAYS: random.normal(40, 1, 30), "min_altitude_km": [4] + [90] * 29}
    dataset = make_cases(results, settings={"requirements": {"delivery": delivery}})
    dataset.attrs["warnings"] = json.dumps(["guidance.k1 has no effect."])
    summary = analysis.summary(dataset)
    stored, low = summary["warnings"]
    assert stored == "guidance.k1 has no effect."
    assert low.startswith("target.semilatus_rectum_km: 1 of 30 arrivals passed below")
    opening = "Requirement delivery (90 % at 90 % confidence) is met."
    printed = analysis.format_summary(summary)
    assert printed.startswith(opening)
    assert printed.endswith(f"Warning: {stored}\nWarning: {low}")
    text = words(analysis.report(dataset, tmp_path / "report.html"))
    order = [opening, "All 30 cases arrived.", stored, low, "Probability of arrival", "d to spare"]
    assert sorted(order, key=text.index) == order
    assert "delivery met 30 of 30" in text


def test_a_delta_v_far_above_the_estimate_is_a_warning(flown):
    assert not [each for each in analysis.summary(flown)["warnings"] if "Δv" in each]
    spent = flown["delta_v_km_s"]
    wasteful = flown.assign(delta_v_km_s=spent.copy(data=np.full(spent.shape, 5.6)))
    assert analysis.summary(wasteful)["warnings"][-1].startswith("guidance.law: ")


def test_an_association_is_not_worded_as_a_cause(make_cases, random, tmp_path):
    x = random.random(100)
    dataset = make_cases({DAYS: x}, {"x": x}, 1 + 3 * (x > 0.5))
    text = words(analysis.report(dataset, tmp_path / "report.html"))
    assert "Misses are associated with x" in text
    assert "perilune explain" in text
    assert not re.search("drive[sn]|caused|because|due to", text)


def test_a_report_opens_with_what_was_flown_and_names_the_frame_of_each_angle(
    mission_store, tmp_path
):
    text = words(analysis.report(mission_store, tmp_path / "report.html"))
    order = [
        "1,000 kg at departure. An engine of 1 N at a specific impulse of 1,800 s.",
        "from a circular orbit at 120 km, inclined 90° to the Moon's equator",
        "In the phase “stay” it drops 200 kg, and keeps between 95 and 105 km for 3.",
        "terrain, shadows",
        "True over nominal thrust: normal, 1 ± 0.02.",
        "Navigation errors of σ = 0.05 km.",
        "All 10 cases arrived.",
        "The budget at percentile 99",
        "Final inclination, in MCI (deg)",
        "Final inclination as judged for arrival, from the Moon's equator (deg)",
    ]
    assert sorted(order, key=text.index) == order
    assert not re.search("none found|Out of propellant|0 to 0 ", text)


def test_a_flight_that_misses_says_when_where_and_with_how_much_left(mission, tmp_path):
    changes = {"max_days": 1, "departure.epoch": "2029-03-01", "spacecraft.propellant_kg": 30}
    flown = campaign.run(mission, tmp_path / "store", overrides=changes, cases=1)
    altitude_km = np.linalg.norm(flown.final_position_km) - 1737.4
    said = (
        f'It ended on day 1 (2029-03-02 00:00 UTC) in the phase "stay", {altitude_km:.0f} km over',
        f"and had {30 - flown.propellant_kg.item():.4g} kg left.",
    )
    page = words(analysis.report(flown, tmp_path / "report.html"))
    for text in (page, analysis.format_summary(analysis.summary(flown))):
        assert all(each in text for each in said)


def test_a_front_is_reported_by_its_propellant(frugal, tmp_path):
    verdict = "The least propellant found is 600 kg, in 52.000 d"
    assert analysis.format_summary(analysis.summary(frugal)).startswith(verdict)
    text = words(analysis.report(frugal, tmp_path / "report.html"))
    assert verdict in text
    assert "Propellant against time" in text
    assert "fastest" not in text.lower()
