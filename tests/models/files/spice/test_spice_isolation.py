"""Our SPICE and the user's spiceypy never see each other, and the user's kernels are checked."""

import numpy as np
import pytest
import spiceypy

from models.environment import ephemeris
from models.environment.orientation import kernel_axes, sample_orientation
from models.errors import InputError
from models.files.spice.kernels import listed_kernels

ET = np.array([8e8, 8.001e8])
MOON = """KPL/PCK
\\begindata
BODY301_RADII = ( 1737.4 1737.4 1737.4 )
BODY301_POLE_RA = ( 269.9949 0.0031 0 )
BODY301_POLE_DEC = ( 66.5392 0.0130 0 )
BODY301_PM = ( 38.3213 13.17635815 0 )
\\begintext
"""
"""The IAU's model without its librations, which leaves it over a degree out."""


@pytest.fixture(autouse=True)
def _users_spice():
    yield
    spiceypy.kclear()


@pytest.fixture
def naif(shared_data):
    names = ("moon_pa_de421_1900-2050.bpc", "moon_080317.tf", "pck00011.tpc")
    return [shared_data / "moon" / name for name in names]


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def test_the_users_variables_kernels_and_errors_outlive_our_use(naif):
    spiceypy.furnsh(str(naif[2]))
    spiceypy.pdpool("MY_VARIABLE", [7.0])
    spiceypy.pdpool("BODY301_RADII", [1.0, 2.0, 3.0])
    kernel_axes(ET, naif, "MOON_PA")
    ephemeris.earth_state_j2000(ET)
    with pytest.raises(InputError):
        kernel_axes(ET * 10, naif, "MOON_PA")
    assert spiceypy.gdpool("MY_VARIABLE", 0, 1) == [7.0]
    assert spiceypy.bodvrd("MOON", "RADII", 3)[1].tolist() == [1.0, 2.0, 3.0]
    assert (spiceypy.ktotal("ALL"), spiceypy.failed()) == (1, False)


def test_an_orientation_that_the_user_has_loaded_does_not_reach_ours(naif):
    alone = kernel_axes(ET, naif[2:], "IAU_MOON")
    for path in naif:
        spiceypy.furnsh(str(path))
    spiceypy.pdpool("BODY301_PM", [0.0, 0.0, 0.0])
    np.testing.assert_array_equal(kernel_axes(ET, naif[2:], "IAU_MOON"), alone)
    with pytest.raises(InputError, match="do not give MOON_PA"):
        kernel_axes(ET, naif[1:2], "MOON_PA")


def test_an_earth_that_the_user_has_loaded_does_not_reach_ours(tmp_path):
    alone = ephemeris.earth_state_j2000(ET)
    handle = spiceypy.spkopn(str(tmp_path / "earth.bsp"), "a", 0)
    spiceypy.spkw09(handle, 399, 301, "J2000", *ET, "a", 1, 2, np.ones((2, 6)), ET)
    spiceypy.spkcls(handle)
    spiceypy.furnsh(str(tmp_path / "earth.bsp"))
    np.testing.assert_array_equal(ephemeris.earth_state_j2000(ET), alone)
    assert spiceypy.spkgeo(399, ET[0], "J2000", 301)[0].tolist() == [1.0] * 6


def test_a_meta_kernel_works_from_another_folder_with_its_own_variables(naif, tmp_path):
    (tmp_path / "kernels").symlink_to(naif[0].parent)
    text = """\\begindata
        PATH_SYMBOLS = 'K'
        PATH_VALUES = '../kernels'
        KERNELS_TO_LOAD = ( '$K/moon_pa_de421_+' '1900-2050.bpc', '$K/moon_080317.tf' )
        FRAME_OWN = 1400001
        FRAME_1400001_NAME = 'OWN'
        FRAME_1400001_CLASS = 2
        FRAME_1400001_CLASS_ID = 31006
        FRAME_1400001_CENTER = 301
        """
    meta = write(tmp_path / "mk" / "moon.tm", text.replace("\n", "\r\n"))
    assert [path.resolve() for path in listed_kernels(meta)] == [p.resolve() for p in naif[:2]]
    for frame in ("MOON_PA", "OWN"):
        np.testing.assert_allclose(
            kernel_axes(ET, [meta], frame), kernel_axes(ET, naif, "MOON_PA"), atol=1e-15
        )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\\begindata\nKERNELS_TO_LOAD = 'lost.bpc'\n", "lists lost.bpc, and there is no file"),
        ("\\begindata\nKERNELS_TO_LOAD = 'a.tm'\n", "lists another meta-kernel"),
        ("\\begindata\nA = ( 1 'b' )\n", "SPICE cannot read"),
        ("version https://git-lfs.github.com/spec/v1\n", "not a kernel that SPICE can load"),
        (MOON, "not the Moon's body frame: it is up to 1.6"),
    ],
)
def test_a_kernel_that_cannot_serve_is_refused_with_its_cause(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        kernel_axes(ET, [write(tmp_path / "a.tm", text)], "IAU_MOON")


@pytest.mark.parametrize("frame", ["IAU_EARTH", "J2000", "ITRF93"])
@pytest.mark.parametrize("has_kernels", [False, True])
def test_another_bodys_frame_is_refused(frame, has_kernels, tmp_path):
    kernels = [write(tmp_path / "a.tpc", MOON)] * has_kernels
    with pytest.raises(InputError, match=f"{frame} is not the Moon's frame"):
        sample_orientation(ephemeris.sample(*ET), kernels, frame)
