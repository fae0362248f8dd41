import io
import math
from types import SimpleNamespace

import pytest

from decomp.core.solution import Iteration
from decomp.runtime.progress import Log, Progress
from decomp.runtime.run import Run

ROWS = [Iteration(0.1 * step, -200.0 + step, -100.0, "cuts") for step in range(5)]


@pytest.fixture
def now(monkeypatch):
    clock = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr("decomp.runtime.progress.time", SimpleNamespace(monotonic=lambda: clock.seconds))
    return clock


@pytest.mark.parametrize(
    ("every_row", "bounds"), [(False, ["200", "196"]), (True, ["200", "199", "198", "197", "196"])]
)
def test_rows_are_in_the_models_sense_and_thinned_unless_all_are_wanted(now, every_row, bounds):
    stream = io.StringIO()
    progress = Progress(Log(stream, every_row)).in_sense(-1)
    for row in ROWS:
        progress.bounds(row)
    progress.bounds(ROWS[-1], final=True)
    _, *rows = map(str.split, stream.getvalue().splitlines())
    assert [row[1] for row in rows] == bounds
    assert rows[-1][2:4] == ["100", "9.60e-01"]


def test_a_long_pass_tells_the_time_left_now_and_then(now):
    stream = io.StringIO()
    progress = Progress(Log(stream))
    for second in range(2, 10):
        now.seconds = second
        progress.within_pass("pricing", second / 20, second)
    assert stream.getvalue().split("\n")[:-1] == [
        "          pricing: 10% done, about 18 s left",
        "          pricing: 35% done, about 13 s left",
    ]


def test_a_run_without_news_shows_that_it_is_alive(now):
    stream = io.StringIO()
    run = Run().told_to(Progress(Log(stream)))
    for second in range(100):
        now.seconds = second
        run.clock.expired()
        if second == 45:
            run.progress.say("news")
    lines = [line.strip() for line in stream.getvalue().splitlines()]
    assert lines == ["still working, after 30 s", "news", "still working, after 75 s"]


def test_a_log_has_no_control_characters_and_no_infinities():
    stream = io.StringIO()
    progress = Progress(Log(stream))
    progress.say("\x1b[31m[red]x")
    progress.bounds(Iteration(1, -math.inf, math.inf, "start"))
    first, _, row = stream.getvalue().splitlines()
    assert (first, row.split()) == (r"\x1b[31m[red]x", ["1.0", "-", "-", "-", "start"])
