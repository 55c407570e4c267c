"""Changed alone, each setting changes a result, or draws a warning or a refusal that names it."""

import functools
import json
from fnmatch import fnmatch
from typing import NamedTuple

import numpy as np
import pytest

import campaign
from campaign.flying.batch import make_batch
from campaign.flying.preflight import prepare
from campaign.settings import load_settings
from campaign.settings.fields import leaves
from models.errors import InputError
from models.mechanics.elements import Classical, equinoctial_from_classical, state_from_equinoctial
from models.mission.sequence import fly

EXEMPT = {
    "base": "It stands for other settings.",
    "name": "It is only a title.",
    "cluster.*": "It says where the cases fly, which must change no result.",
    "optimization.*": "Only `optimize` reads it.",
    "tuning.*": "Only `tune` reads it.",
    "sizing.*": "Only `size` reads it.",
}
FILES = {
    "cases.csv": "spacecraft.mass_kg\n14000\n",
    "field.tab": "1738, 4902.8, 0, 2, 2, 1, 0, 0\n2,0,-9E-05,0\n2,1,0,0\n2,2,0,0\n",
    "law.py": "def steer(situation, gains):\n    return 0.0, 0.0, 0.0\n",
    "moon.tpc": "KPL/PCK\n\\begindata\nBODY301_POLE_RA = (270.3 0 0)\n"
    "BODY301_POLE_DEC = (68.08 0 0)\nBODY301_PM = (38.0 13.17635815 0)\n\\begintext\n",
}
EPOCH = "2025-05-25T14:06:08Z"


def orbit(p_km, e, i_deg, periapsis_deg=40):
    elements = Classical(p_km / 1737.4, e, *np.radians([i_deg, 60, periapsis_deg, 10]))
    state = state_from_equinoctial(equinoctial_from_classical(elements)).tolist()
    names = ("epoch", "frame", "position_km", "velocity_km_s")
    values = (EPOCH, "MCI", state[:3], state[3:])
    return {f"departure.state.{name}": value for name, value in zip(names, values, strict=True)}


def target(**settings):
    return {f"target.{name}": value for name, value in settings.items()}


LOW_ORBIT = orbit(1900, 0.052, 91)
GATEWAY = dict.fromkeys(LOW_ORBIT)
PLAIN = LOW_ORBIT | {"cases": 1, "max_days": 0.2, "history.cases": 0}
ARRIVED = target(
    semimajor_axis_tolerance_km=100, eccentricity_tolerance=0.1, inclination_tolerance_deg=5
)
TUMBLED = {"attitude.initial": [0, 0.6, 0.8, 0]}
RANDOM = {"errors.thrust_factor": {"uniform": [0.9, 1]}}
OUTAGE = {"outage.start_days": 0.05, "outage.duration_days": 0.02}
TORQUE = {"environment.gravity_gradient": True}
HARMONICS = {"environment.gravity_degree": 2}
ELEMENTS = {"departure.elements.semilatus_rectum_km": 1900, "departure.elements.eccentricity": 0.02}
PREDICTIVE = {"guidance.law": "predictive"}
ARRAY = {"thrusters.table": "aeps", "power.array_kw": 10.645}  # Just enough for a level.
BATTERY = ARRAY | {"power.bus_kw": 1, "battery.capacity_kwh": 0.3, "environment.eclipses": True}
GIMBAL = {"gimbal.range_deg": 0.2, "gimbal.arm_m": 1, "spacecraft.thrust_offset_y_m": 0.01}
MASS = {"mass.fixed_kg": 14000, "spacecraft.propellant_kg": 1000}

# By the first pattern that matches. Any other number is made 1.3 times as large, or 0.1 if unset.
CHANGED = {
    "model": None,
    "cases": 2,
    "seed": 1,
    "sampling": "sobol",
    "case_table": "cases.csv",
    "history.cases": 1,
    "departure.orbit": "state",
    "departure.naif_id": -5,
    "departure.state.frame": "J2000",
    "departure.*epoch": "2025-05-25T14:16:08Z",
    "departure.covariance.frame": "J2000",
    "departure.covariance.matrix": [1, 2, 3, 0, 0, 0],
    "departure.elements.altitude_km": 150,
    "departure.elements.periapsis_altitude_km": 120,
    "departure.elements.apoapsis_altitude_km": 400,
    "departure.elements.equator": "true",
    "*.semimajor_axis_km": 1850,
    "target.altitude_km": 120,
    "target.periapsis_altitude_km": 120,
    "target.apoapsis_altitude_km": 400,
    "target.eccentricity": 0.01,
    "target.*_tolerance*": 1e-3,
    "target.equator": "true",
    "target.elements": "mean",
    "spacecraft.specific_impulse_s": 2000,
    "spacecraft.inertia_kg_m2": [5e4, 1e5, 1.2e5],
    "guidance.law": "q-law",
    "guidance.pacing": True,
    "guidance.cutoff_angle_deg": 5,
    "guidance.q_law.*_effectivity": 0.9,
    "guidance.custom.file": "law.py",
    "guidance.custom.function": "other",
    "guidance.predictive.coasting_acceleration_m_s2": 1e-4,
    "attitude.initial": [0, 1, 0, 0],
    "wheels.axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "wheels.failed_wheel": 2,
    "wheels.max_*": 0.1,
    "thrusters.table": "aeps",
    "thrusters.count": 2,
    "thrusters.duty_cycle": 0.02,
    "thrusters.restart_delay_s": 600,
    "power.array_kw": 14,
    "power.array_axis": [0.2, 0, 1],
    "power.engine_kw": 1,
    "battery.max_charge_kw": 0.01,
    "power.bus_kw": 1.5,
    "power.decay_per_year": 0.999,
    "safe_modes.model": "imken",
    "outage*.start_days": 0.07,
    "environment.gravity_degree": 3,
    "environment.gravity_file": "field.tab",
    "environment.orientation_kernels": ["moon.tpc"],
    "environment.body_frame": "IAU_MOON",
    "errors.inertia_*": 1.1,
    "navigation.velocity_sigma_km_s": 1e-4,
}
# Flights in which the setting would tell: a limit is reached, a shadow is crossed.
SITUATIONS = {
    "mass.*": MASS,
    "sampling": {"navigation.position_sigma_km": 0.1},
    "departure.orbit": GATEWAY | {"departure.epoch": "2025-05-25T20:00:00Z"},
    "departure.covariance.frame": {"departure.covariance.matrix": [1, 2, 3, 0, 0, 0]},
    "departure.elements.altitude_km": GATEWAY | {"departure.elements.altitude_km": 100},
    "departure.elements.*apsis_altitude_km": GATEWAY
    | {f"departure.elements.{end}apsis_altitude_km": 200 for end in ("peri", "apo")},
    "departure.elements.semimajor_axis_km": GATEWAY
    | {"departure.elements.semimajor_axis_km": 1900},
    "departure.elements.*": GATEWAY | ELEMENTS,
    "target.*_tolerance*": ARRIVED,
    "environment.terrain": orbit(1742.4, 0, 0) | {"outage.duration_days": 1},
    "attitude.*": TUMBLED,
    "wheels.*": TUMBLED,
    "guidance.pacing": TUMBLED,
    "guidance.cutoff_angle_deg": TUMBLED,
    "guidance.approach_time_s": orbit(1840, 0, 90),
    "guidance.predictive.*": GATEWAY,
    "safe_modes.*": {"cases": 16, "max_days": 20, "guidance.period_s": 600, "attitude.period_s": 60}
    | GATEWAY,
}
# What the setting needs to have an effect.
NEEDS = {
    "seed": RANDOM,
    "sampling": RANDOM,
    "history.*_*": {"history.cases": 1},
    "target.*apsis_altitude_km": target(periapsis_altitude_km=100, apoapsis_altitude_km=300),
    "target.raan_*": PREDICTIVE | target(raan_deg=60.5),
    "target.argument_*": PREDICTIVE | target(eccentricity=0.05, argument_of_periapsis_deg=40.5),
    "target.elements": HARMONICS,
    "spacecraft.area_m2": {"environment.radiation_pressure": True},
    "spacecraft.reflectivity": {"environment.radiation_pressure": True},
    "spacecraft.thrust_offset_x_m": {"errors.thrust_yaw_deg": 0.1},
    "guidance.q_law.*": {"guidance.law": "q-law"},
    "guidance.perilune.*": {"guidance.law": "perilune"},
    "guidance.predictive.*": PREDICTIVE,
    "guidance.cutoff_angle_deg": {"guidance.pacing": True},
    "guidance.adaptive_step": PREDICTIVE,
    "guidance.approach_time_s": {"guidance.law": "perilune"},
    "wheels.failed_wheel": {"wheels.failure_days": 0.001},
    "wheels.run_down_s": {"wheels.failure_days": 0.001},
    "wheels.unloading_torque_n_m": TORQUE,
    "reaction_control.*": TORQUE
    | {
        f"reaction_control.{name}": value
        for name, value in {"thrust_n": 0.01, "arm_m": 1, "specific_impulse_s": 220}.items()
    },
    "power.engine_kw": BATTERY | {"thrusters.table": None, "battery.capacity_kwh": 2},
    "power.*": ARRAY,
    "battery.max_charge_kw": BATTERY | {"battery.capacity_kwh": 2},
    "battery.*": BATTERY,
    "gimbal.*": GIMBAL,
    "mass.array_*": MASS | ARRAY,
    "mass.battery_*": MASS | BATTERY | {"battery.capacity_kwh": 2},
    "thrusters.count": {"thrusters.table": "aeps"},
    "thrusters.cycle_days": {"thrusters.duty_cycle": 0.02},
    "thrusters.restart_delay_s": OUTAGE,
    "safe_modes.delay_days": {"safe_modes.model": "imken"},
    "outage.start_days": OUTAGE,
    "outages.second.start_days": {"outages.second.duration_days": 0.02},
    "environment.gravity_file": HARMONICS,
    "environment.orientation_kernels": HARMONICS | {"environment.body_frame": "IAU_MOON"},
    "navigation.correlation_time_s": {"navigation.position_sigma_km": 0.1},
}
# These act through files that cost seconds to make or compile, so their own tests show it.
SHOWN_ELSEWHERE = ("departure.naif_id", "guidance.custom.*", "environment.body_frame")


class Ran(NamedTuple):
    results: list | None = None
    warnings: str = ""
    refusal: str = ""


def first_match(table, key, default):
    return next((value for pattern, value in table.items() if fnmatch(key, pattern)), default)


def every_setting():
    """With a member of each table that is empty by default."""
    optional = {
        "departure.covariance.matrix": [1] * 6,
        "outages.second.start_days": 0,
        "guidance.custom.gains.gain": 1,
        "requirements.any": {"probability": 0.9, "max": {"propellant_kg": 1}},
        "requirements.any.min.min_altitude_km": 1,
    }
    found = [*leaves(load_settings({}, LOW_ORBIT | optional)), *leaves(load_settings({}, ELEMENTS))]
    tables = ("departure.state", "departure.elements", "departure.covariance")
    return {leaf.key: leaf for leaf in reversed(found) if leaf.key not in tables}


SETTINGS = every_setting()
REQUIRED = [key for key in SETTINGS if key.startswith("requirements.")]
WALKED = [key for key in SETTINGS if not first_match(EXEMPT, key, key in REQUIRED)]
SCALARS = load_settings({}, ELEMENTS | {"outages.second.start_days": 0}).scalars()


def changed_value(key, settings):
    if key == "model":
        return {"6dof": "point-mass", "point-mass": "6dof"}[settings[key]]
    value = settings.get(key, SETTINGS[key].value)
    if (listed := first_match(CHANGED, key, None)) is not None:
        return listed
    if isinstance(value, bool):
        return not value
    return np.multiply(1.3, value).tolist() if value else 0.1


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    (file := folder / "empty.toml").write_text("base = 'paper-defaults'")

    @functools.cache
    def run_once(text):
        try:
            plan, layout = prepare(file, json.loads(text))
            cases, times = plan.cases(), layout.history_times_s
            keeps = np.arange(len(cases)) < layout.history_cases
            results = fly(make_batch(plan.settings, cases, keeps, times, layout.design)).results
        except InputError as error:
            return Ran(refusal=str(error))
        found = [*results["final_position_km"].ravel(), *results["propellant_kg"], *times]
        assert np.isfinite(found).all()
        return Ran(found, " ".join(each for each in layout.warnings if "no effect" in each))

    def run(settings):
        return run_once(json.dumps({k: v for k, v in settings.items() if v is not None}))

    run.folder = folder
    return run


@pytest.mark.parametrize("key", WALKED)
def test_changed_alone_it_acts_or_is_named_and_never_both(run, key):
    situation, needs = PLAIN | first_match(SITUATIONS, key, {}), first_match(NEEDS, key, {})
    has_acted = False
    for model in ("point-mass", "6dof"):
        for settings in (situation | {"model": model}, situation | {"model": model} | needs):
            changed = settings | {key: changed_value(key, settings)}
            after = run(changed)
            if after.refusal:
                assert key in after.refusal
                continue
            # Some switches choose other arithmetic for the same physics, which only rounds apart.
            acts = after.results != pytest.approx(run(settings).results, rel=1e-11)
            assert acts != (key in after.warnings), (model, settings.keys() - PLAIN.keys())
            has_acted |= acts
    assert has_acted or any(fnmatch(key, pattern) for pattern in SHOWN_ELSEWHERE)

    if key in SCALARS:
        value = changed[key]
        assert run(changed | {key: {"sweep": [value]}}).results == after.results
        if SCALARS[key].value is None:  # Such a setting may switch a part of the model on.
            (run.folder / f"{key}.csv").write_text(f"{key}\n{value}\n")
            # Elements need a size in the file, which the column then replaces.
            in_file = settings.get(key) if key.startswith("departure.elements.") else None
            assert run(changed | {key: in_file, "case_table": f"{key}.csv"}) == after


def test_each_part_of_a_requirement_changes_what_verify_finds(tmp_path):
    def verified(changes):
        return campaign.verify(campaign.run(base, tmp_path / "store", overrides=changes))

    required = {key: SETTINGS[key].value for key in REQUIRED}
    scattered = {"cases": 8, "departure.covariance.matrix": [1, 1, 1, 0, 0, 0]}
    base = load_settings({}, PLAIN | ARRIVED | scattered | required)
    before = verified({})["requirements"]["any"]
    assert before["passed"] == 8
    changed = {"*.max.*": -1, "*.min.*": 1000, "*": 0.6}
    for key in REQUIRED:
        after = verified({key: first_match(changed, key, None)})["requirements"]["any"]
        assert any(after[name] != before[name] for name in ("verdict", "passed", "lower")), key
