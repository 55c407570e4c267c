"""Lanes compute what NumPy does."""

import numba
import numpy as np
import pytest

from models.compiler import LANES
from models.compiler.maths import Real, arctan2, exp, sincos
from models.compiler.records import allocate, scratch, viewer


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
