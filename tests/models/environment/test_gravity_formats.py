"""One field in each format, with the layouts of NASA's, ICGEM's and GMAT's own files."""

import numpy as np
import pytest
from pyshtools.shio import read_icgem_gfc

from models.environment.gravity_file import read_gravity
from models.environment.harmonics import harmonic_acceleration, term_table
from models.errors import InputError
from models.mechanics.constants import GM_MOON_KM3_S2, MOON_RADIUS_KM

DEGREE = 101
"""From order 100, GMAT's columns touch."""


def terms(degree=DEGREE):
    random = np.random.default_rng(0)
    for n in range(2, degree + 1):
        for m in range(n + 1):
            c, s = (float(f"{value:.12e}") for value in random.normal(0, 2e-4 / n**2, 2))
            yield n, m, -9.09e-5 if (n, m) == (2, 0) else c, s * (m > 0)


def shadr(rows, pad=" ", order=DEGREE, longitude=0, latitude=0):
    head = f"{1738:23.16E},{4902.8:23.16E},{0:23.16E},{DEGREE:5},{order:5},    1,"
    lines = [f"{head}{longitude:23.16E},{latitude:23.16E}{pad * 105}"]
    lines += [
        f"{n:5},{m:5},{c:23.16E},{s:23.16E},{0:23.16E},{0:23.16E}{pad * 13}" for n, m, c, s in rows
    ]
    return "\r\n".join(lines)


def icgem(rows):
    head = "radius of the Moon\nbegin_of_head ==\nproduct_type gravity_field\n"
    head += "earth_gravity_constant 0.49028D+13\nradius 0.1738D+07\nnorm fully_normalized\n"
    lines = (f"gfc {n:4} {m:4} {c:.16E} {s:.16E} 0 0\n" for n, m, c, s in [(0, 0, 1, 0), *rows])
    return f"{head}key L M C S\nend_of_head ==\n" + "".join(lines)


def gmat(rows):
    head = (
        f"COMMENT   1\nCCCCC a\nPOTFIELD{DEGREE}{DEGREE}  0{4.9028e12:21.14e}{1738e3:21.14e} 1.0\n"
    )
    lines = (f"RECOEF  {n:3}{m:3}   {c:21.14e}{f'{s:21.14e}' * (m > 0)}\n" for n, m, c, s in rows)
    return head + "".join(lines) + "END\n"


def goddard(rows):
    lines = (f"{n:7}{m:7}{c:25.16E}{s:25.16E} 0 0\n" for n, m, c, s in rows)
    return f"  4.9028E+12  1.738E+06  {DEGREE}  {DEGREE}\n" + "".join(lines)


@pytest.fixture
def read(tmp_path):
    def field(text, degree=3):
        (tmp_path / "field").write_bytes(text.encode())
        return read_gravity(tmp_path / "field", degree)

    return field


def test_one_field_in_all_four_formats_gives_one_acceleration(read):
    rows = list(terms())
    fields = [read(write(rows), DEGREE) for write in (shadr, icgem, gmat, goddard)]
    scale = (1738 / MOON_RADIUS_KM) ** DEGREE
    assert fields[0][:, -1, -1] / scale == pytest.approx(rows[-1][2:], rel=1e-3, abs=0)
    found = [harmonic_acceleration((0.6, -0.5, 0.65), term_table(*one), DEGREE) for one in fields]
    # They differ by the rounding of metres to kilometres.
    np.testing.assert_allclose(found[1:], found[:1] * 3, rtol=1e-13)


@pytest.mark.parametrize(
    ("name", "gm", "c22", "s21"),
    [
        ("LP165P.cof", 4902.801056, 3.46354993722e-05, -7.57518292083e-10),
        ("grgm1200b.sha", 4902.8001224453, 3.46731415215964e-05, 1.16897795212018e-09),
        ("GRGM660PRIM_to8.gfc", 4902.79980693169, 3.4670944268756e-05, 9.7726994478963e-10),
    ],
)
def test_published_files_give_their_printed_terms(name, gm, c22, s21, shared_data):
    field = read_gravity(shared_data / "formats" / name, 2)
    scale = gm / GM_MOON_KM3_S2 * (1738 / MOON_RADIUS_KM) ** 2
    assert [field[0, 2, 2], field[1, 2, 1]] == pytest.approx([c22 * scale, s21 * scale], 1e-13, 0)
    with pytest.raises(InputError, match="has no term of degree"):
        read_gravity(shared_data / "formats" / name, 9)


def test_icgems_file_reads_as_in_pyshtools(shared_data):
    path = shared_data / "formats" / "GRGM660PRIM_to8.gfc"
    theirs, gm, radius = read_icgem_gfc(str(path), lmax=8, quiet=True)
    theirs *= gm / 1e9 / GM_MOON_KM3_S2 * (radius / 1e3 / MOON_RADIUS_KM) ** np.arange(9)[:, None]
    np.testing.assert_allclose(read_gravity(path, 8)[:, 2:], theirs[:, 2:], rtol=1e-13)


FEW = list(terms(4))


@pytest.mark.parametrize("pad", ["X", "7", ";", ",", "\0", '"'])
def test_shadrs_rows_may_be_padded_with_anything(pad, read):
    np.testing.assert_array_equal(read(shadr(FEW, pad)), read(shadr(FEW)))


def test_a_label_may_be_attached_and_the_rows_in_any_order(read):
    text = 'PDS_VERSION_ID = "PDS3"\r\n 1439996 coefficients\r\nEND\r\n' + shadr(FEW[::-1])
    np.testing.assert_array_equal(read(text), read(shadr(FEW)))


@pytest.mark.parametrize("order", [0, 1])
def test_a_field_of_a_lower_order_has_zeros_beyond_it(order, read):
    expected = read(shadr(FEW))
    expected[:, :, order + 1 :] = 0
    rows = [row for row in FEW if row[1] <= order]
    np.testing.assert_array_equal(read(shadr(rows, order=order)), expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (shadr(FEW, longitude=90), "reference longitude of 90"),
        (shadr(FEW, latitude=-1), "reference latitude of -1"),
        *(
            (write([(1, 1, 0, 1e-5), *FEW]), "term of degree 1")
            for write in (shadr, icgem, gmat, goddard)
        ),
        (shadr([*FEW[:7], (1, 0, 1e-5, 0)]), "term of degree 1"),
        (icgem(FEW).replace("gfc    3", "gfct   3"), "varies with time"),
        (icgem(FEW).replace("gravity_field", "topography"), "product_type topography"),
        (icgem(FEW).replace("fully_normalized", "schmidt"), "the norm schmidt"),
        (icgem(FEW).replace("radius 0", "0"), "has no radius"),
        (gmat(FEW).replace("4.9028", "3.9860"), "not the Moon's"),
        (gmat(FEW[:7])[:-10], "too large for any Moon"),
    ],
)
def test_a_field_that_would_be_misread_is_refused(text, words, read):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (goddard([(2, 0, -2.033e-4, 0), *FEW[1:]]), "they are not normalised"),
        (gmat(FEW).replace(" 1.0\n", " 0.0\n"), "they are normalised"),
        (icgem(FEW).replace("fully_", "un"), "they are normalised"),
    ],
)
def test_a_flattening_that_betrays_the_wrong_normalisation_draws_a_warning(text, words, read):
    with pytest.warns(UserWarning, match=f"environment.gravity_file: .*{words}"):
        read(text)
