import xml.etree.ElementTree as ElementTree

import holoviews as hv
import matplotlib
import numpy as np
import pytest
from bokeh.models import GlyphRenderer
from matplotlib import pyplot

import analysis
from analysis import figures
from analysis.figures import kepler_arcs
from analysis.figures.histories import extremes
from analysis.store import flight_history
from models.errors import InputError
from models.mechanics.constants import MOON_RADIUS_KM

DAYS = "time_of_flight_days"

# For each figure: the store that it draws, and a label that its axes must carry.
FIGURES = {
    "approach": ("met", "z (km)"),
    "apsides": ("mission_store", "Altitude (km)"),
    "cdf": ("swept", "Time of flight (d)"),
    "convergence": ("flown", "Standard deviation (d)"),
    "drivers": ("swept", "outage.duration_days"),
    "elements": ("nominal", "Semilatus rectum p (km)"),
    "ensemble": ("flown", "Inclination i in MCI (deg)"),
    "envelope": ("flown", "Time since departure (d)"),
    "error_quaternion": ("nominal", "Time since departure (h)"),
    "extremals": ("optimized", "Time of flight (d)"),
    "front": ("frugal", "Propellant (kg)"),
    "histogram": ("flown", "Time of flight (d)"),
    "legs": ("met", "z (1000 km)"),
    "propulsion": ("throttled", "Duty cycle"),
    "scatter": ("flown", "Departure epoch (UTC), 2025-May"),
    "settling": ("flown", "Error quaternion, scalar part"),
    "subsystems": ("throttled", "Battery_charge"),
    "sweep": ("swept", "Probability of arrival (%)"),
    "thrust_angles": ("optimized", "In-plane angle α (deg)"),
    "timeline": ("mission_store", "Time since departure (d)"),
    "torques": ("nominal", "Commanded torque (N m)"),
    "trajectory": ("nominal", "z (1000 km)"),
    "trajectory_3d": ("optimized", "z (1000 km)"),
    "wheel_speeds": ("nominal", "Limit, ±9000 deg/s"),
    "windows": ("flown", "Days since the Gateway's perilune"),
}


def points(figure, label, panel=0):
    (mark,) = (mark for mark in figure.panels[panel].marks if mark.label == label)
    return np.asarray(mark.element["x"]), np.asarray(mark.element["y"])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", sorted(set(figures.__all__) - {"Figure", "time_series"}))
def test_each_figure_is_one_call_and_saves_with_its_labels(name, request, tmp_path):
    store, label = FIGURES[name]
    figure = getattr(figures, name)(request.getfixturevalue(store))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        words = set(ElementTree.parse(figure.save(tmp_path / "figure.svg")).getroot().itertext())
    assert label in words
    assert not {"x", "y"} & words
    assert any(figure.title in text for text in words)


def test_saving_leaves_the_users_plotting_as_it_was(nominal, tmp_path):
    figure = figures.time_series(nominal, "body_rate_deg_s")
    with pyplot.ion():
        assert figure.save(tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
        assert figure.save(tmp_path / "new" / "a.PDF").read_bytes().startswith(b"%PDF")
        assert pyplot.isinteractive()
    assert [curve.label[0] for curve in figure.interactive().traverse(specs=[hv.Curve])] == [*"xyz"]
    assert (hv.Store.current_backend, pyplot.get_fignums()) == ("bokeh", [])
    with pytest.raises(InputError, match=r"must end in \.png or \.svg or \.pdf"):
        figure.save(tmp_path / "a.docx")


def test_every_shape_of_mark_is_interactive_too(nominal, swept):
    drawn = figures.elements(nominal), figures.histogram(swept), figures.sweep(swept)
    plots = [hv.render(figure.interactive()) for figure in drawn]
    glyphs = {
        type(each.glyph).__name__ for plot in plots for each in plot.select({"type": GlyphRenderer})
    }
    assert glyphs == {"Line", "VStrip", "Quad", "Patch", "Scatter"}


def test_an_interactive_figure_keeps_its_marks_colours(swept):
    for figure in (figures.sweep(swept), figures.scatter(swept, inputs="max_days")):
        drawn = [each.glyph for each in hv.render(figure.panels[0].overlay()).renderers]
        colours = [getattr(glyph, "fill_color", glyph.line_color) for glyph in drawn]
        assert colours == [mark.colour for mark in figure.panels[0].drawn]


def test_the_timeline_has_a_row_for_each_reason_why_the_engine_was_off(throttled):
    timeline = figures.propulsion(throttled).panels[-1]
    assert [name for _, name in timeline.ticks("y")] == ["Duty cycle", "Shadow"]
    spans = [np.column_stack([each.data["x"], each.data["right"]]) for each in timeline.marks]
    assert [each.tolist() for each in spans] == [[[2, 4]], [[1, 2], [5, 6]]]


def test_the_front_falls_from_the_least_time(frugal):
    days, kg = points(figures.front(frugal), "")
    assert (list(days), list(kg)) == ([36, 44, 52], [770, 640, 600])


def test_the_trajectory_leaves_the_nrho_coasts_through_the_outage_and_ends_in_low_orbit(nominal):
    figure = figures.trajectory(nominal)

    def track(label):
        return 1000 * np.column_stack([*points(figure, label, 0), points(figure, label, 1)[1]])

    departure = track("Departure")[0]
    # The paper departs near the apolune of a southern orbit about L2, beyond the Moon.
    assert departure[0] > 0 > departure[2]
    assert np.linalg.norm(track("Gateway's NRHO") - departure, axis=1).min() < 2000
    assert np.linalg.norm(track("Last revolution")[-1]) == pytest.approx(
        MOON_RADIUS_KM + 100, abs=3
    )
    radius = analysis.history(nominal)["position_km"][0].sel(time_days=9, method="nearest")
    # One sample of 300 s moves it by less than this.
    assert np.linalg.norm(track("Coast")[0]) == pytest.approx(np.linalg.norm(radius), abs=30)


def test_a_path_through_half_hourly_samples_follows_the_flight(nominal):
    one = flight_history.load(nominal)
    last_days = one.history.sel(time_days=slice(36, None)).isel(time_days=slice(-1))
    seconds, position = last_days["time_days"].values * 86400, last_days["position_km"].values
    velocity = last_days["velocity_km_s"].values
    times, path = kepler_arcs.smooth_path(seconds[::6], position[::6], velocity[::6])
    on_samples = seconds <= times[-1]
    drawn = np.column_stack([np.interp(seconds[on_samples], times, axis) for axis in path.T])
    # A chord of 8° sags by 0.25 % of the radius; a straight line between samples, by 29 %.
    error = np.linalg.norm(drawn - position[on_samples], axis=1)
    assert (error / np.linalg.norm(position[on_samples], axis=1)).max() < 0.003


def test_a_descent_in_low_orbit_thrusts_backwards(nominal):
    days, alpha = points(figures.thrust_angles(nominal), "")
    assert np.nanmedian(alpha[(days > 30) & (days < 40)]) == pytest.approx(180, abs=20)
    assert np.isnan(alpha[(days > 9.1) & (days < 12.9)]).all()


def test_thinning_a_long_history_keeps_its_spikes_and_gaps(random):
    values = random.random(100_003)
    values[[777, 54_321]], values[9000:9003] = [9, -9], np.nan
    kept = extremes(values, 500)
    assert len(kept) < 1100
    assert {0, 777, 54_321, 9000, 100_002} <= set(kept)


def test_the_cdf_ends_at_the_probability_of_arrival_and_the_histogram_holds_every_case(make_cases):
    dataset = make_cases({DAYS: [40, 41, 44, 3, np.nan]}, outcome=[1, 1, 1, 2, 0])
    days, percent = points(figures.cdf(dataset), "Estimate")
    assert (list(days[1:-1:2]), list(percent[2::2])) == ([40, 41, 44], [25, 50, 75])
    bars = figures.histogram(dataset).panels[0].marks
    heights = {bar.label: (bar.element["top"] - bar.element["y"]).sum() for bar in bars}
    assert heights == {"Arrived": 3, "Impact": 1}


def test_a_large_scatter_keeps_the_rare_miss_and_says_what_it_leaves_out(make_cases, random):
    dataset = make_cases({DAYS: range(9000)}, {"x": random.random(9000)}, [1] * 8999 + [3])
    figure = figures.scatter(dataset)
    assert list(points(figure, "Escape")[1]) == [8999]
    assert "Only the first 1,500" in figure.note


def test_the_sweep_and_the_envelope_agree_with_the_store(swept, flown):
    expected = [
        100 * point["arrival_probability"]["estimate"]
        for point in analysis.summary(swept)["sweep"]
        if point["point"]["spacecraft_thrust_n"] == 7
    ]
    assert list(points(figures.sweep(swept), "7")[1]) == expected
    days, median = points(figures.envelope(flown, "eccentricity"), "Median")
    stored = analysis.history(flown)["eccentricity"].sel(time_days=days[9], method="nearest")
    assert median[9] == pytest.approx(np.median(stored), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "store", "arguments", "message"),
    [
        ("elements", "flown", [30], "Case 30 keeps no history.*perilune replay"),
        ("elements", "flown", [99], "no case 99.*0 to 31"),
        ("ensemble", "swept", [], "keeps no histories"),
        ("torques", "optimized", [], "6dof flights only"),
        ("histogram", "flown", ["time_of_flight"], "Did you mean time_of_flight_days"),
        ("sweep", "flown", [], "sweeps nothing"),
        ("scatter", "nominal", [], "No input varies"),
        ("extremals", "flown", [], "holds no solutions"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(request, name, store, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(figures, name)(request.getfixturevalue(store), *arguments)
