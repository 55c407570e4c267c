"""Tables as spreadsheets save them. Python's `csv` writer stands in for the spreadsheet."""

import csv

import pytest

from models.errors import InputError
from models.files.table import read_columns

NOTES = ["late, heavy", "'90s", '5" tank', "a;b|c", "C:\\runs\\", "two\nlines", "~5~", ""]
POWERS = [2.25 + level for level in range(len(NOTES))]


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("titles", [[], [["Run 3, final; v2"], ["By", "J. O'Neil", "", ""], []]])
def test_titles_and_notes_do_not_hide_the_delimiter(delimiter, decimal, quoting, titles, tmp_path):
    cells = [str(power).replace(".", decimal) for power in POWERS]
    with (path := tmp_path / "a.csv").open("w", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([*titles, ["Notes", "Power, kW"], *zip(NOTES, cells, strict=True)])
    assert read_columns("key", path, {"power_kw": {}}, 1000)["power_kw"].tolist() == POWERS


@pytest.mark.parametrize(
    "text",
    ["power_kw\n2,25\n", "Power, kW;Thrust, mN\n2,25;100,5\n", "Power, kW\tIsp, s\n2,25\t1,5"],
)
def test_a_comma_in_every_cell_is_not_taken_for_the_delimiter(text, tmp_path):
    (path := tmp_path / "a.csv").write_text(text)
    assert read_columns("key", path, {"power_kw": {}}, 100)["power_kw"].tolist() == [2.25]


def test_the_named_columns_are_taken_and_the_rest_ignored(tmp_path):
    (path := tmp_path / "a.csv").write_text("Level;Power (kW);thrust_mn\nlow;6,5;300\n")
    found = read_columns("key", path, {"power_kw": {}, "thrust_mn": {}}, 100)
    assert {name: list(column) for name, column in found.items()} == {
        "power_kw": [6.5],
        "thrust_mn": [300],
    }
    with pytest.raises(InputError, match=r"^key: .* has no column flow"):
        read_columns("key", path, {"power_kw": {}, "flow": {}}, 100)


def test_a_quote_that_never_closes_is_refused(tmp_path):
    (path := tmp_path / "a.csv").write_text('power_kw,notes\n1,"a\n' + "2,b\n" * 50_000)
    with pytest.raises(InputError, match=r"^key: .*a\.csv is not CSV"):
        read_columns("key", path, {"power_kw": {}}, 10**6)
