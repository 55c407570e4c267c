import codecs

import numpy as np
import pytest

from campaign import InputError, load_settings
from campaign.sampling.plan import Plan

HEADER = "departure.epoch,spacecraft.mass_kg,spacecraft.thrust_n\n"
CLEAN = HEADER + "2025-05-25T14:06:08Z,15000.5,7.25\n2025-05-26T00:00:00Z,14000,6.5\n"
CONTINENTAL = CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25")


@pytest.fixture
def read(tmp_path):
    def cases(content, **changes):
        path = tmp_path / "cases.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Plan(load_settings({"case_table": path}, changes)).cases()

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
