"""Spherical harmonics against pyshtools, and the files that hold them."""

import math

import numpy as np
import pytest
from pyshtools.gravmag import MakeGravGridPoint
from pyshtools.shio import shread

from models.environment.gravity_file import default_gravity_file, read_gravity
from models.environment.harmonics import NEGLIGIBLE_M_S2, harmonic_acceleration, term_table
from models.errors import InputError
from models.mechanics.constants import ACCELERATION_UNIT_KM_S2, DU_KM

HEADER = "1.738E+03, 4.9028E+03, 0.0, 2, 2, 1, 0.0, 0.0\n"
TERMS = """1, 0, 0.0, 0.0, 0, 0
2, 0, -9.1E-05, 0.0, 0, 0
2, 1, 1.0E-09, 2.0E-09, 0, 0
2, 2, 3.5E-05, 1.0E-10, 0, 0
"""


@pytest.mark.parametrize("few_registers", [False, True])
@pytest.mark.parametrize("degree", [2, 20, 80])
def test_accelerations_agree_with_pyshtools(degree, few_registers, monkeypatch):
    monkeypatch.setattr("models.environment.harmonics.HAS_FEW_REGISTERS", few_registers)
    path = default_gravity_file()
    with path.open() as file:
        radius, gm = map(float, file.readline().split(",")[:2])
    theirs = shread(str(path), lmax=degree, header=True)[0]
    theirs[0, 0, 0] = 0  # The harmonics alone: beside the central pull, errors would hide.
    terms = term_table(*read_gravity(path, degree))
    random = np.random.default_rng(degree)
    for latitude in (*random.uniform(-90, 90, 5), 89.9):
        r, longitude = random.uniform(1760, 3000), random.uniform(0, 360)
        lat, lon = np.radians([latitude, longitude])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        expected = MakeGravGridPoint(theirs, gm, radius, r, latitude, longitude)
        found = harmonic_acceleration(tuple(up * r / DU_KM), terms, degree)
        local = np.array([up, np.cross(east, up), east]) @ found * ACCELERATION_UNIT_KM_S2
        assert np.linalg.norm(local - expected) < 1e-10 * np.linalg.norm(expected)


def test_the_degrees_that_are_out_of_reach_are_negligible():
    field = read_gravity(default_gravity_file(), 40)
    whole, cut = term_table(*field), term_table(*field, NEGLIGIBLE_M_S2)
    random, errors = np.random.default_rng(0), []
    for radius in np.geomspace(1.01, 40, 30):
        direction = random.normal(size=3)
        position = tuple(radius * direction / np.linalg.norm(direction))
        found = [harmonic_acceleration(position, terms, 40) for terms in (whole, cut)]
        errors.append(1e3 * ACCELERATION_UNIT_KM_S2 * np.linalg.norm(np.subtract(*found)))
    assert errors[0] == 0
    # The bound is on a degree's mean over a sphere, which a place and several degrees may pass.
    assert 0.1 * NEGLIGIBLE_M_S2 < max(errors) < 3 * NEGLIGIBLE_M_S2


def test_the_compiled_field_turns_the_node_at_the_rate_of_j2(flown, coasting, in_orbit, tmp_path):
    (path := tmp_path / "j2.tab").write_text(HEADER + "2,0,-9.1E-05,0\n2,1,0,0\n2,2,0,0\n")
    settings = coasting | in_orbit(1900, i=45) | {"max_days": 2}
    plain = flown(settings).results["final_raan_deg"]
    oblate = flown(settings | {"environment": {"gravity_degree": 2, "gravity_file": path}})
    rate = -1.5 * 9.1e-5 * 5**0.5 * (1738 / 1900) ** 2 * (4902.8 / 1900**3) ** 0.5 * 0.5**0.5
    # The true equator is tilted 1.5 degrees from MCI's, which is worth a few per cent.
    assert oblate.results["final_raan_deg"] - plain == pytest.approx(
        np.degrees(rate) * 172800, rel=0.06
    )


def test_a_file_cut_short_of_its_headers_degree_serves_up_to_where_it_stops(shared_data):
    path = shared_data / "moon" / "gggrx_1200l_sha_20x20.tab"
    # Another solution from the same data, so close but not equal.
    assert read_gravity(path, 20) == pytest.approx(
        read_gravity(default_gravity_file(), 20), abs=1e-8
    )
    with pytest.raises(InputError, match="no term of degree 21"):
        read_gravity(path, 21)
    with pytest.raises(InputError, match="not its label"):
        read_gravity(path.with_name("gggrx_1200l_sha.lbl"), 2)


def unnormalised():
    rows = [[float(word) for word in line.split(",")] for line in TERMS.splitlines()]
    text = HEADER.replace("2, 2, 1", "2, 2, 0")
    for n, m, c, s, *_ in rows:
        factor = math.sqrt(
            (2 - (m == 0)) * (2 * n + 1) * math.gamma(n - m + 1) / math.gamma(n + m + 1)
        )
        text += f"{n:g},{m:g},{c * factor},{s * factor}\n"
    return text


@pytest.mark.parametrize(
    "content",
    [
        (HEADER + TERMS).replace("\n", "\r\n\r\n").encode("utf-16"),
        (HEADER + TERMS).replace("E", "D").replace(",", " ").encode("utf-8-sig"),
        (HEADER + TERMS).replace(",", ";").replace(".", ",").encode(),
        (HEADER.replace("1.738E+03, 4.9028E+03", "1.738E+06, 4.9028E+12") + TERMS).encode(),
        unnormalised().encode(),
    ],
    ids=["windows", "fortran", "decimal commas", "metres", "unnormalised"],
)
def test_other_ways_of_writing_a_field_read_the_same(tmp_path, content):
    (tmp_path / "clean").write_text(HEADER + TERMS)
    (tmp_path / "other").write_bytes(content)
    assert read_gravity(tmp_path / "other", 2) == pytest.approx(
        read_gravity(tmp_path / "clean", 2), rel=1e-12
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "does not start with radius"),
        (HEADER.replace("1.738E+03", "6.378E+03") + TERMS, "not the Moon's"),
        (HEADER + TERMS.replace("2, 1,", "2, 0,"), "line 4: this term is given twice"),
        (HEADER + TERMS.replace("3.5E-05", "nan"), "line 5: this is not degree, order"),
        (HEADER + TERMS.replace("2, 1,", "2, 3,"), "line 4: this is not degree, order"),
    ],
)
def test_a_bad_field_is_refused_with_its_cause(flown, tmp_path, text, cause):
    (path := tmp_path / "bad.tab").write_text(text)
    with pytest.raises(InputError, match=f"environment.gravity_file: .*{cause}"):
        flown({"environment": {"gravity_degree": 2, "gravity_file": path}})


def test_mean_elements_are_the_average_over_a_revolution(flown, coasting, in_orbit):
    period_s = 2 * np.pi * (1837.4**3 / 4902.8) ** 0.5
    settings = coasting | in_orbit(1837.4, e=0.01) | {"environment.gravity_degree": 20}
    settings |= {"target.elements": "mean", "target.eccentricity": 0.02}
    days = np.linspace(0.5, 0.58, 9)
    ends = flown(settings | {"max_days": {"sweep": list(days)}}).results
    errors, swings = [], []
    for day, a_found, e_found in zip(
        days, ends["judged_semimajor_axis_km"], ends["judged_eccentricity"], strict=True
    ):
        times = day * 86400 + period_s * np.arange(-100, 101) / 201
        history = flown(settings | {"max_days": 0.7}, times_s=times).history
        e = history["eccentricity"][0]
        a = history["semilatus_rectum_km"][0] / (1 - e**2)
        errors.append((a_found - a.mean(), e_found - e.mean()))
        swings.append((a[100] - a.mean(), e[100] - e.mean()))
    # What is left comes from the Moon turning under the orbit between one revolution and the next.
    assert np.all(np.abs(errors).max(axis=0) < (0.1, 1e-4))
    assert np.all(np.linalg.norm(errors, axis=0) < np.linalg.norm(swings, axis=0) / 3)
