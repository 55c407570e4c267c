"""Follow the manual's step-by-step pages as a reader would: block by block, in an empty folder.

| A fenced block | Is |
| --- | --- |
| After a paragraph that says "Save ... as `NAME`" | Saved under that name |
| `sh` | Run. Each command must end with status 0, or as its comment `# exit status N` says. |
| `python` | Run, in one namespace for the page |
| `toml` | Given to `perilune check` |
| `text` | Looked for in what the last `sh` or `python` block printed. Numbers and `…` match any. |

Comments just above a block, which a reader does not see, make it smaller or leave it out:

    <!-- test: "cases = 100" -> "cases = 4" -->
    <!-- test: skip, because it needs a second machine -->

The two sides of a replacement are JSON strings. A file that a page assumes the reader to have is
made by `READERS_FILES`.
"""

import itertools
import json
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import spiceypy
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "docs" / "first-campaign.md", *sorted((ROOT / "docs" / "how-to").glob("*.md"))]
HAVE_THEIR_OWN_TEST = {"cluster"}

NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?"


def halo_like_orbit():
    """Times (TDB) and states in an ellipse of the Gateway's size, around January 2026."""
    times = np.arange("2025-12-31", "2026-02-02", 600, dtype="datetime64[s]")
    et = (times - np.datetime64("2000-01-01T12:00")).astype(float)
    ellipse = [3300.0, 0.91, 1.6, 0.0, 1.6, 0.0, et[0], 4902.8]
    return times, et, np.array([spiceypy.conics(ellipse, each) for each in et])


def write_spk(path):
    _, et, states = halo_like_orbit()
    handle = spiceypy.spkopn(str(path), "test", 0)
    spiceypy.spkw09(handle, -60000, 301, "J2000", et[0], et[-1], "test", 7, len(et), states, et)
    spiceypy.spkcls(handle)


def write_oem(path):
    times, _, states = halo_like_orbit()
    head = (
        "CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = GATEWAY\nCENTER_NAME = MOON\n"
        f"REF_FRAME = EME2000\nTIME_SYSTEM = TDB\nSTART_TIME = {times[0]}\n"
        f"STOP_TIME = {times[-1]}\nMETA_STOP"
    )
    np.savetxt(path, np.column_stack([times.astype(str), states]), "%s", header=head, comments="")


def write_gravity_field(path):
    """The Moon's oblateness, and zeros up to degree 20, in ICGEM's format."""
    head = "product_type gravity_field\nearth_gravity_constant 4.9028e12\nradius 1.738e6\n"
    terms = ((n, m) for n in range(2, 21) for m in range(n + 1))
    rows = (f"gfc {n} {m} {-9.09e-5 if (n, m) == (2, 0) else 0} 0\n" for n, m in terms)
    path.write_text(f"{head}end_of_head\n{''.join(rows)}")


READERS_FILES = {
    "gateway.bsp": write_spk,
    "gateway.oem": write_oem,
    "GRGM660PRIM.gfc": write_gravity_field,
}


@dataclass
class Block:
    language: str
    text: str
    line: int
    saved_as: str | None


def blocks(markdown):
    """The fenced blocks that are to be run, as their marks leave them."""
    paragraph, marks = "", []
    for token in MarkdownIt().parse(markdown):
        if token.type == "inline":
            assert not marks, f"no block follows the mark {marks[0]}"
            paragraph = token.content
        elif token.type == "html_block":
            marks += re.findall(r"<!-- test: (.*?) -->", token.content, re.S)
        elif token.type == "fence":
            name = re.search(r"\b[Ss]ave\s[^.:]*\bas\s`([^`]+)`", paragraph)
            if not any(re.match(r"skip, because\s+\w", mark) for mark in marks):
                text = token.content
                for mark in marks:
                    text = replaced(text, mark)
                yield Block(token.info, text, token.map[0] + 1, name and name[1])
            paragraph, marks = "", []


def replaced(text, mark):
    change = re.fullmatch(r'(".+") -> (".*")', mark)
    assert change, f"the mark `{mark}` is neither a replacement nor a skip with its reason"
    old, new = map(json.loads, change.groups())
    assert old in text, f"the mark `{mark}` finds nothing to replace"
    return text.replace(old, new)


class Reader:
    """Does what each block says, and remembers what the last one printed."""

    def __init__(self, perilune, capsys):
        self.perilune, self.capsys = perilune, capsys
        self.namespace, self.printed = {}, ""

    def follow(self, page_blocks):
        for block in page_blocks:
            try:
                self.do(block)
            except Exception as error:
                error.add_note(f"In the block at line {block.line}:\n{block.text}")
                raise

    def do(self, block):
        for name, make in READERS_FILES.items():
            if name in block.text and not Path(name).exists():
                make(Path(name))
        if block.saved_as:
            Path(block.saved_as).write_text(block.text, encoding="utf-8")
        elif block.language == "sh":
            lines = block.text.replace("\\\n", "").splitlines()
            self.printed = "".join(map(self.command, lines))
        elif block.language == "python":
            self.capsys.readouterr()
            exec(block.text, self.namespace)
            self.printed = "".join(self.capsys.readouterr())
        elif block.language == "toml":
            Path("excerpt.toml").write_text(block.text, encoding="utf-8")
            self.command("perilune check excerpt.toml")
        else:
            assert block.language == "text", "such a block must be saved, or marked as skipped"
            self.look_for(block.text)

    def command(self, line):
        program, *words = shlex.split(line, comments=True)
        assert program == "perilune", f"{program} cannot be run in this process"
        status = re.search(r"#.*exit status (\d+)", line)
        result = self.perilune(*words)
        assert result.exit_code == (int(status[1]) if status else 0), f"{line}\n{result.output}"
        return result.output

    def look_for(self, shown):
        printed = [wording(line) for line in self.printed.splitlines()]
        for line in filter(str.strip, shown.splitlines()):
            pattern = ".*".join(re.escape(part.strip()) for part in wording(line).split("…"))
            assert any(re.fullmatch(pattern, each) for each in printed), (
                f"`{line}` is not in:\n{self.printed}"
            )


def wording(line):
    """A line less its numbers and its alignment, which change with the size of a campaign."""
    return " ".join(re.sub(NUMBER, "0", line).split())


@pytest.fixture
def reader(perilune, capsys):
    return Reader(perilune, capsys)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.stem not in HAVE_THEIR_OWN_TEST],
    ids=lambda page: page.stem,
)
def test_a_page_does_what_it_says(page, reader):
    found = list(blocks(page.read_text(encoding="utf-8")))
    assert found
    reader.follow(found)


def test_the_readmes_three_numbers_fly_to_a_report(reader):
    """The blocks before the campaign file install Perilune and run these tests."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    from_the_file = itertools.dropwhile(lambda block: not block.saved_as, blocks(readme))
    file, commands = itertools.islice(from_the_file, 2)
    file.text = f"cases = 4\n{file.text}"
    reader.follow([file, commands])
    assert "cases arrived" in reader.printed
    assert list(Path().glob("*.html"))


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ("```sh\nperilune check paper --casse 3\n```", "No such option"),
        ("```sh\nperilune check paper  # exit status 2\n```", "the settings are valid"),
        ("```toml\nspacecraft.thrust = 1\n```", "is not a setting"),
        ("```python\nprint('3 met')\n```\n```text\n4 not met\n```", "is not in"),
        ("```console\nperilune check paper\n```", "must be saved"),
        ("<!-- test: skip -->\n```sh\nperilune check paper\n```", "with its reason"),
        ('<!-- test: "100" -> "4" -->\n```sh\nperilune check paper\n```', "nothing to replace"),
    ],
)
def test_a_page_that_has_drifted_fails(page, complaint, reader):
    with pytest.raises(AssertionError, match=complaint):
        reader.follow(blocks(page))
