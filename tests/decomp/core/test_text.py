import pytest
from rich.cells import cell_len

from decomp.core.text import duration, printable, table

NAMES = ["[red]x", "<b>A&B</b>", "القاهرة", "東京工場", "Zu\u0308rich", "می\u200cرود", "a\u00a0b", "=1+1"]


def test_names_stay_as_they_are_and_tables_stay_aligned():
    lines = table([(name, "1") for name in [*NAMES, "\x1b[2Jx", "two\nlines", "a\tb"]])
    assert all(line.startswith(name) for line, name in zip(lines, NAMES, strict=False))
    assert len({cell_len(line) for line in lines}) == 1


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("\x1b]0;x\x07", r"\x1b]0;x\x07"),
        ("a\r\nb", r"a\r\nb"),
        ("\x9b1m", r"\x9b1m"),
        ("\u202eab", r"\u202eab"),
    ],
)
def test_control_characters_are_shown_as_escapes(name, shown):
    assert printable(name) == shown


def test_a_duration_takes_the_unit_that_suits_it():
    assert list(map(duration, [0.52, 90, 600, 36_000, 864_000])) == [
        "0.5 s",
        "90 s",
        "10 min",
        "10 h",
        "10 days",
    ]
