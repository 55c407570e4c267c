"""Answers from Horizons that were joined in one file, are in its older layout, or cannot serve."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from models.errors import InputError
from models.trajectories.files import orbit_from_file
from models.trajectories.files.horizons import read_horizons

FOLDER = Path(__file__).parent / "inputs"
JOINED = (FOLDER / "tdb_then_ut.txt").read_text()
_CUT = JOINED.rindex("Target body name")
IN_TDB, IN_UT = JOINED[:_CUT], JOINED[_CUT:]


def with_delta_t(answer):
    answer = re.sub(r"(Calendar Date \(.*\),)", r"\1 delta-T,", answer)
    return re.sub(r"(, A\.D\. [^,]*,)", r"\1 69.184800,", answer)


def as_json(answer):
    return json.dumps({"signature": {"version": "1.2"}, "result": answer})


def listed(*texts):
    segments = [segment for text in texts for segment in read_horizons(text)]
    return np.vstack([np.column_stack([one.et, one.states]) for one in segments])


def test_the_second_answer_keeps_its_own_time_scale():
    tdb = (np.datetime64("2027-02-01T00:35:00.5") - np.datetime64("2000-01-01T12")).item()
    et = tdb.total_seconds()
    (state,) = orbit_from_file(FOLDER / "tdb_then_ut.txt", 0).states(np.array([et]))
    assert state[:3] == pytest.approx([5204.601, -7956.964, -7040.012], abs=1e-3)


@pytest.mark.parametrize("first", [str, with_delta_t, as_json])
@pytest.mark.parametrize("second", [str, with_delta_t, as_json, "\N{BYTE ORDER MARK}{}".format])
@pytest.mark.parametrize("answers", [(IN_TDB, IN_UT), (IN_UT, IN_TDB)], ids=["tdb", "ut"])
def test_joined_answers_give_what_each_gives_alone(first, second, answers):
    together = listed(first(answers[0]) + second(answers[1]))
    np.testing.assert_array_equal(together, listed(*answers))


def test_an_answer_with_no_column_names_takes_nothing_from_the_legend_above_it():
    bare = re.sub(r".*Calendar Date.*\n", "", IN_UT)
    np.testing.assert_array_equal(listed(IN_TDB + bare), listed(IN_TDB, IN_UT))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (IN_TDB.partition("$$EOE")[0] + IN_UT, "cut short"),
        (as_json(IN_TDB) + as_json(IN_UT)[:-40], "not a whole answer"),
        (IN_TDB + "\N{BYTE ORDER MARK}" + IN_UT.replace("TestSat", "Other"), "Keep one's"),
    ],
    ids=["cut", "cut json", "two targets"],
)
def test_answers_that_do_not_belong_together_are_refused(text, words):
    with pytest.raises(ValueError, match=words):
        read_horizons(text)


@pytest.mark.parametrize(("scale", "late_s"), [("(TDB)", 0), ("(CT)", 0), ("(UT)", 69.185)])
def test_the_older_layout_is_read(scale, late_s):
    rows = listed((FOLDER / "older-layout.txt").read_text().replace("(TDB)", scale))
    first_et = (2460004.5 - 2451545) * 86400 + late_s
    assert rows[:, 0] == pytest.approx([first_et, first_et + 600], abs=1e-3)
    assert rows[0, [1, 6]].tolist() == [-1.402011259977861e04, -1.177596557968113e-01]


TABLE = """Center body name: Moon (301)
Center-site name: BODY CENTER
Output units    : KM-S
Output type     : GEOMETRIC cartesian states
Reference frame : ICRF
$$SOE
2460004.500000000 = A.D. 2023-Mar-01 00:00:00.0000 TDB
 X = 1.0E+04 Y = 0.0E+00 Z = 0.0E+00
 VX= 0.0E+00 VY= 7.0E-01 VZ= 0.0E+00
$$EOE
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Moon (301)", "Mars (499)", "is centred on MARS"),
        ("BODY CENTER", "Apollo 11 LRRR", "is centred on the site"),
        ("GEOMETRIC", "ASTROMETRIC", "corrected for light time"),
        ("cartesian states", "osculating elements", "not a table of vectors"),
        ("Output units    : KM-S", "", "with its output units"),
        ("ICRF", "FK4/B1950.0", "is in the frame FK4"),
        ("ICRF", "ICRF/J2000.0\nCoordinate systm: Body Mean Equator and Node of Date", "frame"),
        (" VX= 0.0E+00 VY= 7.0E-01 VZ=", " LT= 1 RG= 2 RR=", "no whole position and velocity"),
        ("$$EOE", "", "cut short"),
    ],
)
def test_a_horizons_table_that_cannot_serve_is_refused_with_its_cause(old, new, words, tmp_path):
    (path := tmp_path / "table.txt").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=words):
        orbit_from_file(path, 0)
