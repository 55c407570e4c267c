"""Lanes compute what NumPy does, and a case's result owes nothing to its neighbours."""

import dataclasses

import numba
import numpy as np
import pytest

from models.compiler import LANES
from models.compiler.maths import Real, arctan2, exp, sincos
from models.compiler.records import allocate, scratch, viewer
from models.compiler.sources import sources_of
from models.flight.outcome import Outcome
from models.mission.sequence import fly


class Functions:
    x: Real
    y: Real
    results: tuple[Real, Real, Real, Real]


view = viewer(Functions)


@numba.njit
def evaluate(block):
    record = view(block)
    record.results = (*sincos(record.x), arctan2(record.y, record.x), exp(record.x))


def test_elementary_functions_agree_with_numpy():
    block, random = allocate(Functions), np.random.default_rng(1)
    for _ in range(200):
        x, y = block[:2] = random.uniform(-7, 7, (2, LANES)) * 10.0 ** random.integers(
            -3, 1, (2, 1)
        )
        evaluate(block)
        assert block[2:4] == pytest.approx(np.array([np.sin(x), np.cos(x)]), abs=1e-15)
        assert block[4:] == pytest.approx(np.array([np.arctan2(y, x), np.exp(x)]), rel=1e-13)


def test_a_scratch_list_keeps_each_lane_of_each_number():
    @numba.njit
    def sum_powers(block, count):
        record = view(block)
        powers, power, total = scratch(record.x, count), record.x, 0.0
        for k in range(count):
            powers[k], power = power, power * record.x
        for k in range(count):
            total += (k + 1.0) * powers[k]
        record.y = total

    block = allocate(Functions)
    block[0] = np.linspace(-1, 1, LANES)
    sum_powers(block, 81)
    assert block[1] == pytest.approx(np.polyval(np.arange(81, -1, -1), block[0]), rel=1e-12)


def part(batch, rows):
    arrays = ("departure_et", "state", "quaternion", "noise_seed", "keeps_history")
    parameters = {key: values[rows] for key, values in batch.parameters.items()}
    return dataclasses.replace(
        batch, parameters=parameters, **{name: getattr(batch, name)[rows] for name in arrays}
    )


MIXED = {
    "max_days": {"uniform": [1, 3]},
    "guidance.period_s": {"uniform": [30, 90]},
    "attitude.period_s": {"uniform": [5, 20]},
    "outage.start_days": {"uniform": [0, 1]},
    "outage.duration_days": {"uniform": [0, 0.5]},
    "wheels.failure_days": {"uniform": [0, 4]},
    "wheels.failed_wheel": {"choice": [1, 2, 3, 4]},
    "guidance.q_law.absolute_effectivity": {"choice": [0, 0.5]},
    "departure.orbit": "state",
    "departure.epoch": "2025-05-25T14:06:08Z",
}


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("paper", {}),
        ("paper", {"model": "point-mass", "guidance.law": "q-law"}),
        ("operational", {"environment.gravity_gradient": True, "wheels.unloading_torque_n_m": 0.2}),
    ],
)
def test_a_case_is_the_same_to_the_bit_in_any_company(batch, in_orbit, example, changes):
    cases = batch(
        MIXED | in_orbit(1850) | changes,
        example=example,
        cases=40,
        times_s=np.arange(0, 2e5, 7777.0),
    )
    together = fly(cases)
    assert {Outcome.ARRIVED, Outcome.TIMEOUT} <= set(together.outcome)
    for rows in (np.arange(40)[::-1], np.array([17]), np.arange(3, 40, 5)):
        apart = fly(part(cases, rows))
        assert np.array_equal(apart.outcome, together.outcome[rows])
        for name, values in together.results.items():
            assert np.array_equal(apart.results[name], values[rows], equal_nan=True), name
        for name, values in together.history.items():
            assert np.array_equal(apart.history[name], values[rows], equal_nan=True), name
    plain = fly(dataclasses.replace(cases, keeps_history=np.zeros(40, bool)))
    assert np.array_equal(plain.results["final_position_km"], together.results["final_position_km"])


def test_a_case_sums_its_own_degrees_of_gravity_whatever_its_neighbours_need(batch):
    cases = batch({"max_days": 7}, example="operational", cases=20)
    together = fly(cases).results
    for row in (0, 13):
        for name, values in fly(part(cases, np.array([row]))).results.items():
            assert np.array_equal(values[0], together[name][row], equal_nan=True), name


def test_code_on_lanes_aligns_its_stack():
    @numba.njit
    def square(block):
        record = view(block)
        record.y = record.x * record.x

    square(allocate(Functions))
    assert "alignstack=64" in square.inspect_llvm(square.signatures[0])


@pytest.mark.parametrize("few_registers", [False, True])
def test_fields_are_read_anew_only_where_registers_are_few(few_registers, monkeypatch):
    monkeypatch.setattr("models.compiler.records.HAS_FEW_REGISTERS", few_registers)

    @numba.njit
    def read_back(block):
        record = view(block)
        record.results = (record.x, record.x + 1.0, record.x, record.x)
        record.y = record.results[1]

    block = allocate(Functions)
    block[0] = np.arange(LANES)
    read_back(block)
    assert np.array_equal(block[1], block[0] + 1)
    code = read_back.inspect_llvm(read_back.signatures[0])
    assert code.count(f"load <{LANES} x double>") == (1 + few_registers) * code.count("fadd")


def test_the_kernels_cache_is_keyed_on_every_file_of_its_physics():
    names = {path.stem for path in sources_of("models.flight.kernel")}
    assert {"kernel", "dynamics", "wheels", "harmonics", "constants", "lanes", "width"} <= names
    assert "halo" not in names
