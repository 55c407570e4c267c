"""Throttle tables as data sheets give them."""

import numpy as np
import pytest

from models.errors import collecting
from models.spacecraft.propulsion.throttle_table import throttle_table


@pytest.fixture
def read(tmp_path):
    def levels_and_doubts(text):
        (path := tmp_path / "levels.csv").write_text(text, encoding="utf-8")
        with collecting() as doubts:
            return throttle_table(path), doubts

    return levels_and_doubts


def test_of_several_voltages_at_one_power_the_strongest_is_kept(read):
    """The PPS-5000's levels (Duchemin and others, IEPC 2019), laid out as in NASA's EMTG."""
    rows = [(300, 150, 1595, 2.5), (300, 185, 1650, 3), (300, 265, 1730, 4.5)]
    rows += [(375, 135, 1700, 2.5), (375, 235, 1830, 4.5), (400, 160, 1800, 3)]
    header = "#Throttle level,Beam Voltage (V),Thrust (mN),Isp (s),PPU input power (kW)\n"
    lines = [f"TL{n},{','.join(map(str, row))}\n" for n, row in enumerate(rows, start=1)]
    levels, (doubt,) = read("#PPS5000\nPPU min power (kW),2.5\n" + header + "".join(lines))
    assert levels[:, :2] == pytest.approx(np.array([[2.5, 0.150], [3, 0.185], [4.5, 0.265]]))
    assert "3 of 6 levels" in doubt


def test_of_two_levels_with_one_thrust_the_thriftier_is_kept_and_a_copy_is_no_level(read):
    header = "power_kw,thrust_mn,specific_impulse_s\n"
    best, doubts = read(header + "2,80,3100\n2,80,3100\n")
    assert not doubts
    np.testing.assert_array_equal(read(header + "2,80,2000\n2,80,3100\n2,80,2500\n")[0], best)


@pytest.mark.parametrize(
    "text",
    [
        "PPU input power (kW),Thrust (mN),Isp (s)\n2.7,167.5,1760",
        "Input power, kW;Thrust, mN;Specific impulse, s\n2,7;167,5;1760",
        "Power [W]\tThrust [N]\tISP\n2700\t0.1675\t1760",
        "power_w,Thrust (µN),Isp / sec\n2700,167500,1760",
        '"Total\npower (kW)",Beam power (kW),Thrust (mN),Isp (s)\n2.7,2.1,167.5,1760',
        "Thruster input power (kW),PPU input power (W),Thrust (mN),Isp (s)\n2.5,2700,167.5,1760",
        "PPU input power (kW),power_kw,thrust_n,thrust_mn,specific_impulse_s\n9,2.7,9,167.5,1760",
    ],
)
def test_a_data_sheets_headings_are_read_with_their_units(text, read):
    levels, doubts = read(text)
    np.testing.assert_allclose(levels, throttle_table("aeps")[:1], rtol=1e-15)
    assert not doubts
