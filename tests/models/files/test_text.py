"""Short files, nearly all ASCII, in which a guess at the encoding has the least to go on."""

import io
import itertools
import zipfile

import pytest

from models.errors import InputError
from models.files.text import read_text

LAYOUTS = [
    'name = "{}"',
    'name = "{}"\n',
    "case_table = '{}/cases.csv'\ncases = 10\n",
    "notes|max_days\n{}|70\n",
    "name;spacecraft.mass_kg\n" + "{0};1200,5\n" * 200,
    "[spacecraft]\nmass_kg = 1200\n" * 300 + "# {}\n",
]
WESTERN = ["études", "90°", "Thrust (µN)", "Größe ±2 %", "año", "Søren", "José\\données", "é"]
WINDOWS = ["coût 3 €", "“nominal” – v2", "cœur"]
OTHERS = {
    "mac_roman": ["Modèle réduit", "perché è", "tâche"],
    "cp1250": ["Přelet k Měsíci", "šťastný", "Łódź"],
    "cp1251": ["Расчёт", "перелёт к Луне", "Ѓорѓи"],
    "cp932": ["月への遷移", "推力試験"],
    "gbk": ["月球转移", "推力"],
}
ANY = [*WESTERN, *WINDOWS, *itertools.chain(*OTHERS.values()), "plain", "🚀", "Ã©", "表\\"]


@pytest.fixture
def read(tmp_path):
    def text(content):
        (path := tmp_path / "file").write_bytes(content)
        return read_text(path, 10**6)

    return text


def texts(words):
    return (layout.format(word) for layout in LAYOUTS for word in words)


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        *itertools.product(["utf-8", "utf-16-le", "utf-16-be"], ["", "\N{BYTE ORDER MARK}"]),
        *itertools.product(["utf-32-le", "utf-32-be"], ["\N{BYTE ORDER MARK}"]),
    ],
)
def test_unicode_is_read_as_written(encoding, mark, read):
    for text in texts(ANY):
        assert read((mark + text).encode(encoding)) == text


@pytest.mark.parametrize("text", ["", "🚀", "aé漢ж" * 9, "\x1b[0m" * 9, "# coding: cp1251\né"])
def test_utf_8_is_read_however_odd_it_looks(text, read):
    assert read(text.encode()) == text


@pytest.mark.parametrize(("encoding", "words"), [("latin-1", WESTERN), ("cp1252", WINDOWS)])
def test_western_text_is_read_as_written(encoding, words, read):
    for text in texts(words):
        assert read(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", OTHERS)
def test_another_code_page_loses_nothing_but_its_own_letters(encoding, read):
    for layout, word in itertools.product(LAYOUTS, OTHERS[encoding]):
        garbled = word.encode(encoding).decode("cp1252", errors="replace")
        assert read(layout.format(word).encode(encoding)) == layout.format(garbled)


def test_half_of_a_japanese_character_is_not_taken_for_a_backslash(read):
    for text in texts(["性能", "表", "予備設計"]):
        assert read(text.encode("cp932")) == text


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_line_ends_become_plain(end, read):
    assert read(f"a{end}b{end}\x1a".encode()) == "a\nb\n"


def workbook():
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("xl/workbook.xml"), "<workbook/>")
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [workbook(), bytes(64), b"name,max_days\nab\0,70\n.", "cases = 1".encode("utf-16")[:-1]],
    ids=["workbook", "zeros", "a stray null", "cut short"],
)
def test_what_is_not_text_is_refused(content, read):
    with pytest.raises(InputError, match="is not a text file"):
        read(content)
