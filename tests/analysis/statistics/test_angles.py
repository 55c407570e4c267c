"""Every statistic and figure of an angle wraps."""

import numpy as np
import pytest

import analysis
from analysis import figures

DAYS, NODE = "time_of_flight_days", "final_raan_deg"
TRUE = np.linspace(179.7, 180.2, 61)


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


@pytest.fixture(scope="module")
def near_the_cut(make_cases, make_store):
    root = make_cases({DAYS: np.full(61, 3.0), NODE: wrapped(TRUE)}, {"x": np.arange(61.0)})
    return make_store(root, raan_deg=(wrapped(TRUE[:, None] + [-0.1, 0, 0, 0]),))


def test_the_envelope_of_nodes_near_the_cut_is_narrow(near_the_cut):
    band = figures.envelope(near_the_cut, "raan_deg").panels[0].marks[0].data
    assert (band["y"][-1], band["top"][-1]) == pytest.approx((179.7, 180.2))


@pytest.mark.parametrize(
    ("figure", "arguments", "axis"),
    [
        (figures.ensemble, ["raan_deg"], "y"),
        (figures.time_series, ["raan_deg", 40], "y"),
        (figures.histogram, [NODE], "x"),
        (figures.cdf, [NODE], "x"),
        (figures.scatter, [NODE], "y"),
        (figures.scatter, [DAYS, NODE], "x"),
    ],
)
def test_no_figure_spans_the_circle(near_the_cut, figure, arguments, axis):
    marks = figure(near_the_cut, *arguments).panels[0].drawn
    values = np.concatenate([mark.data[axis] for mark in marks])
    assert np.nanmax(values) - np.nanmin(values) < 0.61


def test_no_statistic_spans_the_circle(near_the_cut):
    node = analysis.summary(near_the_cut)["statistics"][NODE]
    assert (node["min"], node["mean"], node["max"]) == pytest.approx((179.7, 179.95, 180.2))
    bound = analysis.tolerance_bound(near_the_cut, NODE, coverage=0.95)["bound"].item()
    assert bound == pytest.approx(180.2)
    assert analysis.convergence(near_the_cut, NODE)["mean"].iloc[-1] == pytest.approx(179.95)
    assert analysis.worst_cases(near_the_cut, NODE, count=1)["case"].item() == 60
    assert analysis.drivers(near_the_cut, NODE)["trend"].item() == "rising"
    turned = near_the_cut.assign({NODE: near_the_cut[NODE].copy(data=wrapped(TRUE + 0.1))})
    change = analysis.compare(near_the_cut, turned).set_index("result").loc[NODE]
    assert (change["lower"], change["upper"]) == pytest.approx((0.1, 0.1))


def test_the_angles_that_a_target_fixes_wrap_too(make_cases):
    names = ("judged_raan_deg", "judged_argument_of_periapsis_deg")
    summary = analysis.summary(make_cases(dict.fromkeys(names, wrapped(TRUE))))
    assert [summary["statistics"][name]["mean"] for name in names] == pytest.approx([179.95] * 2)
