"""The manual's reference tables say what the code declares."""

import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from pydantic import create_model

from campaign.settings.fields import Section

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def generator():
    return SimpleNamespace(**runpy.run_path(str(DOCS / "generate_tables.py")))


def stale(generator, folder):
    pages = generator.fresh_pages(folder)
    return [page.name for page, text in pages.items() if page.read_text("utf-8") != text]


def edited(tmp_path, old, new):
    """A copy of the manual, with one change to the page of physical settings."""
    folder = shutil.copytree(DOCS, tmp_path / "docs")
    page = folder / "reference" / "physical-settings.md"
    page.write_text(page.read_text("utf-8").replace(old, new), "utf-8")
    return folder


def test_no_page_is_stale(generator):
    assert not stale(generator, DOCS), "Run `python docs/generate_tables.py`."


def test_a_wrong_default_makes_its_page_stale(generator, tmp_path):
    assert "physical-settings.md" in stale(generator, edited(tmp_path, "`7.3545`", "`7.4`"))


@pytest.mark.parametrize(
    ("mark", "words"),
    [("", r"No page has the table '\[power\]'"), ("<!-- table: [wheels] -->", "placed twice")],
)
def test_each_table_must_stand_once(generator, tmp_path, mark, words):
    with pytest.raises(ValueError, match=words):
        generator.fresh_pages(edited(tmp_path, "<!-- table: [power] -->", mark))


def test_a_setting_must_have_a_description(generator):
    battery = create_model(
        "Battery", __base__=Section, __module__=Section.__module__, cells=(int, 1)
    )
    with pytest.raises(ValueError, match=r"Battery\.cells has no description"):
        generator.settings_table(battery, "battery", ["cells"])
