"""The predictive law's forecast, run as plain Python, beside the flight that it foresees."""

from types import SimpleNamespace

import numba
import numpy as np
import pytest

from models.compiler.lanes import SINGLE_LANES
from models.compiler.records import allocate, dtype_of
from models.environment import ephemeris
from models.guidance.gains import PredictiveGains
from models.guidance.orbit import TargetAngle
from models.guidance.predictive import forecast
from models.guidance.predictive.delta_v import TargetOrbit, errors_of
from models.mechanics.constants import ACCELERATION_UNIT_M_S2, DAY_S, DU_KM, SPEED_UNIT_KM_S, TU_S
from models.mechanics.frames import j2000_to_mci
from models.mechanics.time import utc_to_et

DAYS, THRUST_M_S2 = 6, 7.3545 / 15_000
UNITS = np.array([[DU_KM], [SPEED_UNIT_KM_S]])


def state_vector(state):
    return forecast.StateVector(*map(tuple, np.reshape(state, (2, 3)) / UNITS))


def body(naif_id):
    et = utc_to_et(np.array(["2025-05-25T14:06:08"], "datetime64[s]"))
    return state_vector(j2000_to_mci(ephemeris.state_j2000(naif_id, et).reshape(2, 3)))


@pytest.mark.parametrize(
    ("start", "apsides_km", "eclipses", "duty"),
    [
        ({"p_km": 4000, "e": 0.3, "i": 75}, (100, 100), False, 1),
        ({"p_km": 3000, "e": 0.1, "i": 80}, (100, 100), True, 0.7),
        ({"p_km": 1900, "e": 0.02}, (500, 10_000), False, 1),  # Along the guard on the periapsis.
    ],
)
def test_a_forecast_ends_where_its_flight_does(
    flown, in_orbit, apsides, monkeypatch, start, apsides_km, eclipses, duty
):
    """These flights need no plan, so the forecast of an empty one should be the flight itself."""
    departure = in_orbit(**start)
    settings = {
        "model": "point-mass",
        "guidance.law": "predictive",
        "max_days": DAYS,
        "environment.eclipses": eclipses,
        "thrusters.duty_cycle": duty,
    }
    results = flown(departure | settings | apsides(*apsides_km)).results

    low, high = 1 + np.array(apsides_km) / DU_KM
    e, free = (high - low) / (high + low), TargetAngle(0.0, 1.0, 0.0, 0.0)
    speed, pole = np.sqrt(2 / (low + high)), (0.0, 0.0, 1.0)
    target = TargetOrbit(speed, e, np.sqrt(1 - e * e), 0.0, 1.0, pole, free, free, 0.0)
    state, thrust = departure["departure.state"], duty * THRUST_M_S2 / ACCELERATION_UNIT_M_S2
    craft = state_vector([state["position_km"], state["velocity_km_s"]])
    known = forecast.InitialConditions(
        *(craft, body(399), body(10).position, target, thrust),
        forecast.DutyCycle(duty, TU_S / (7 * DAY_S), 0.0),
        *(30 / SPEED_UNIT_KM_S, float(eclipses)),
        PredictiveGains(*(gain.default for gain in PredictiveGains())),
    )
    seen = []
    monkeypatch.setattr(forecast, "needs_no_plan", lambda *_: np.False_)
    monkeypatch.setattr(forecast, "errors_of", lambda *at: seen.append(errors_of(*at)) or seen[-1])
    spacing = DAYS * DAY_S / TU_S / forecast.KNOTS
    forecast.simulate(
        SimpleNamespace(start=known, phase=0.0, spacing=spacing, plan=[0.0] * forecast.PLAN_SIZE)
    )

    end = state_vector([results["final_position_km"], results["final_velocity_km_s"]])
    first, flown_to, foreseen = (
        errors_of(*craft, target, thrust),
        errors_of(*end, target, thrust),
        seen[-1],
    )
    # Its steps are a fifth of a radian, which should keep it within 3 % of what the flight does.
    spent = results["delta_v_km_s"][0] / SPEED_UNIT_KM_S
    assert abs(flown_to.speed - first.speed) > 0.2 * spent
    assert foreseen.speed == pytest.approx(flown_to.speed, abs=0.03 * spent)
    turn = 0.03 * spent / first.speed
    assert foreseen.eccentricity == pytest.approx(flown_to.eccentricity, abs=turn)
    assert foreseen.normal == pytest.approx(flown_to.normal, abs=turn)


@numba.njit
def in_single_precision(block):
    forecast.simulate(forecast.view_forecast(block))


@pytest.mark.parametrize("duty", [1, 0.7])
@pytest.mark.parametrize("is_fixed", [0.0, 1.0])
@pytest.mark.parametrize(("p", "inclination"), [(12, 1.4), (6, 0), (1.06, np.pi / 2)])
def test_single_precision_ranks_plans_as_double_does(p, inclination, is_fixed, duty):
    """The last orbit is on the target. Some lanes end early, and then take steps of no length."""
    angle = TargetAngle(is_fixed, 1.0, 0.0, 0.01)
    target = TargetOrbit(1.06**-0.5, 0.0, 1.0, 0.0, 1.0, (0.0, 0.0, 1.0), angle, angle, 2e-4)
    velocity = p**-0.5 * np.array([0, np.cos(inclination), np.sin(inclination)])
    known = forecast.InitialConditions(
        *(forecast.StateVector((p, 0.0, 0.0), tuple(velocity)), body(399), body(10).position),
        *(target, duty * 1e-4, forecast.DutyCycle(duty, TU_S / DAY_S, 0.4), 10.0, 1.0),
        PredictiveGains(*(gain.default for gain in PredictiveGains())),
    )
    records = np.zeros(SINGLE_LANES, dtype_of(forecast.Forecast))
    records["start"], records["spacing"] = known, np.linspace(40, 80, SINGLE_LANES)
    records["plan"] = np.random.default_rng(0).normal(0, 0.25, records["plan"].shape)
    block = allocate(forecast.Forecast)
    block.view(np.float32)[:] = records.view(float).reshape(SINGLE_LANES, -1).T
    in_single_precision(block)
    found = block.view(np.float32).T.astype(float, order="C").view(records.dtype)[:, 0]
    for record in found[[0, -1]]:
        double = SimpleNamespace(
            start=known, phase=0.0, spacing=record["spacing"], plan=record["plan"]
        )
        forecast.simulate(double)
        assert record["cost"] == pytest.approx(double.cost, abs=1e-5)
