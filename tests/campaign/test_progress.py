import pytest

from campaign.progress import say


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("a\x1b[2Jb", r"a\x1b[2Jb"),
        ("\x1b]0;title\x07", r"\x1b]0;title\x07"),
        ("a\x9b31m", r"a\x9b31m"),
        ("not met\rmet\nmore\x08", r"not met\rmet\nmore\x08"),
        ("a\u202eb", r"a\u202eb"),
        (r"Δv ≤ 2 km/s, 0.1°, C:\runs\月", r"Δv ≤ 2 km/s, 0.1°, C:\runs\月"),
    ],
)
def test_a_notice_shows_control_characters_as_text(capsys, message, shown):
    say(message)
    assert capsys.readouterr().err == f"{shown}\n"
