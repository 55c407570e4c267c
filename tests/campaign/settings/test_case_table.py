import codecs

import numpy as np
import pytest

from campaign import InputError, load_settings
from campaign.sampling.plan import Plan
from campaign.settings.case_table import read_case_table
from models.errors import collecting

PAPERS = {"base": "paper-defaults"}
HEADER = "departure.epoch,spacecraft.mass_kg,spacecraft.thrust_n\n"
CLEAN = HEADER + "2025-05-25T14:06:08Z,15000.5,7.25\n2025-05-26T00:00:00Z,14000,6.5\n"
CONTINENTAL = CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25")


@pytest.fixture
def read(tmp_path):
    def cases(content, **changes):
        path = tmp_path / "cases.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Plan(load_settings(PAPERS | {"case_table": path}, changes)).cases()

    return cases


SAVED = {
    "clean": CLEAN,
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "title in cp1252": ("Étude n° 3,,\n\n" + CLEAN).encode("cp1252"),
    "title in cp1251": ("Расчёт\n" + CLEAN).encode("cp1251"),
    "upper case": CLEAN.upper(),
    "decimal commas": CONTINENTAL,
    "thousands marks": CONTINENTAL.replace("15000", "15.000").replace("14000", "14 000"),
    "quoted thousands": CLEAN.replace("15000.5", '"15,000.5"').replace("14000", '"14,000"'),
    "separator line": "sep=;\n" + CONTINENTAL,
    "empty rows": "\n\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "spaces and spare columns": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "names of a store": CLEAN.replace("departure.", "departure_").replace("craft.", "craft_"),
    "comments": "# made by hand\n# " + CLEAN + "# the end\n",
    "remarks": CLEAN.replace("\n", ",Remarks\n"),
    "index": "," + HEADER + "0,25 May 2025 14:06:08,15000.5,7.25\n1,2025-05-26,1.4E4,6.5",
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way, read):
    cases = read(SAVED[way])
    assert cases.varied["spacecraft.mass_kg"].tolist() == [15000.5, 14000]
    assert cases.varied["spacecraft.thrust_n"].tolist() == [7.25, 6.5]
    assert list(cases.epoch) == [np.datetime64("2025-05-25T14:06:08"), np.datetime64("2025-05-26")]


def test_a_lone_column_may_have_decimal_commas(read):
    assert read("spacecraft.thrust_n\n7,25\n").varied["spacecraft.thrust_n"].tolist() == [7.25]


def test_every_row_flies_at_every_point_of_a_sweep(read):
    cases = read(CLEAN, **{"guidance.k1": {"sweep": [1, 2]}})
    assert cases.varied["guidance.k1"].tolist() == [1, 2, 1, 2]
    assert cases.varied["spacecraft.thrust_n"].tolist() == [7.25, 7.25, 6.5, 6.5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        (HEADER, "has a header and no rows"),
        (CLEAN.replace("thrust_n", "thrust"), "Did you mean spacecraft.thrust_n?"),
        (CLEAN.replace("14000", ""), "line 3, spacecraft.mass_kg: the cell is empty"),
        (CLEAN.replace("2025-05-26T00:00:00Z", "#N/A"), "line 3, departure.epoch"),
        (CLEAN.replace("14000", "-1"), "line 3, spacecraft.mass_kg: -1 is out of range"),
        (CLEAN.replace("14000", "14 t"), '"14 t" is not a number'),
        (CLEAN.replace("6.5", "6,5"), "line 3: there are more values than named columns"),
        (CLEAN.replace("2025-05-26T00:00:00Z", "05/06/2025"), "could be 5 June or 6 May"),
        ("spacecraft.mass_kg;max_days\n15,000;70\n", "could mark decimals or thousands"),
        ("max_days,MAX_DAYS\n1,2\n", "has two columns"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(content, words, read):
    with pytest.raises(InputError, match=r"^case_table: .*cases\.csv") as refusal:
        read(content)
    assert words in str(refusal.value)


@pytest.fixture
def heard(tmp_path):
    """A table's first column, and the warnings that it draws."""

    def read(text, **changes):
        (path := tmp_path / "cases.csv").write_text(text, encoding="utf-8")
        with collecting() as warnings:
            columns = read_case_table(load_settings(PAPERS | {"case_table": path}, changes))
        return next(iter(columns.values())).tolist(), warnings

    return read


NAMED = "name,spacecraft.thrust_n\n"


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        ("spacecraft.mass_kg\tmax_days\n15.000\t2\n14.500\t3\n", [15, 14.5], "mark thousands"),
        ("spacecraft.mass_kg\n950\n1.050\n", [950, 1.05], "line 3, spacecraft.mass_kg"),
        ("spacecraft.mass_kg,max_days\n15.000,2\n", [15], "Write 15000 if it does"),
        (NAMED + "# 1,7.0\n# 2,7.1\nnominal,7.35\n", [7.35], "lines 2, 3: skipped"),
        (NAMED + "a,7.0\nb,7.2\n,\nAverage,7.1\n", [7, 7.2, 7.1], "line 5: this looks like a sum"),
        (NAMED + "a,7.0\nb,7.2\nSumme,14.2\nMax,7.2\n", [7, 7.2, 14.2, 7.2], "lines 4, 5: this"),
        ("spacecraft.thrust_n\n7\n7\n8\n\n7.33\n", [7, 7, 8, 7.33], "line 6: this looks like"),
    ],
)
def test_what_may_be_misread_draws_a_warning(text, values, words, heard):
    found, (warning,) = heard(text)
    assert found == values
    assert warning.startswith("case_table: ")
    assert words in warning


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("spacecraft.thrust_n\n7.354\n6.900\n", [7.354, 6.9]),
        (NAMED + "low,7.0\nhigh,7.2\nnominal,7.1\n", [7, 7.2, 7.1]),
        (NAMED + "nominal,7.1\nmin,7.0\nmax,7.2\n", [7.1, 7, 7.2]),
        (NAMED + "#1,7.0\n# a remark, in words\n#2,7.5\n", [7, 7.5]),
    ],
)
def test_a_plain_table_draws_no_warning(text, values, heard):
    assert heard(text) == (values, [])


def test_three_decimals_draw_no_warning_near_the_campaigns_own_value(heard):
    assert heard("spacecraft.mass_kg\n14.500\n", **{"spacecraft.mass_kg": 14}) == ([14.5], [])


@pytest.mark.parametrize(
    "dates", ["5/25/2025 14:06\n6/2/2025 0:00", "25.05.2025 14:06\n02.06.2025"]
)
def test_any_row_settles_the_order_of_day_and_month(dates, read):
    expected = [np.datetime64("2025-05-25T14:06"), np.datetime64("2025-06-02")]
    assert list(read(f"departure.epoch\n{dates}").epoch) == expected
    with pytest.raises(InputError, match="could be"):
        read(f"departure.epoch\n{dates}\n13/1/2025\n1/13/2025")


def test_no_row_is_left_out_without_a_word(heard, tmp_path):
    _, (warning,) = heard(NAMED + "a,7\nb,7.1\nc,6\n", cases=2)
    assert warning.startswith("cases: only the first 2 of the 3 rows")
    table = {"case_table": tmp_path / "cases.csv"}
    for example in ("paper-nominal", "paper"):
        assert Plan(load_settings(example, table)).total == 3
    assert load_settings("paper", table | {"cases": 2}).cases == 2
