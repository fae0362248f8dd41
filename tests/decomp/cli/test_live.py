import contextlib
import io
import os
import pty
import re
import subprocess
import sys

import pytest

from cluster.clock import Clock
from decomp.cli.live import LiveLine
from decomp.core.solution import Iteration
from decomp.runtime.progress import Progress


def screen(written):
    """The lines that stay on a terminal, for the few controls that the live line uses."""
    lines, at = [""], 0
    for piece in re.split(r"(\x1b\[[?\d;]*[A-Za-z]|\n)", written.replace("\r", "")):
        if piece == "\n":
            at += 1
            lines += [""] * (at == len(lines))
        elif piece == "\x1b[1A":
            at -= 1
        elif piece in ("\x1b[2K", "\x1b[K"):
            lines[at] = ""
        elif not piece.startswith("\x1b"):
            lines[at] += piece
    return lines


def test_the_line_has_the_bounds_and_the_time_left_within_80_columns(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    stream = io.StringIO()
    with contextlib.closing(LiveLine(stream, False, Clock())) as line:
        progress = Progress(line).in_sense(1)
        progress.say("[red]x :smile: \x1b[2J")
        progress.bounds(Iteration(1, 60_000_000.25, 61_000_000.5, "cuts"))
        progress.within_pass("[b]pricing", 0.25, 300)
        status = line.status().plain
    assert "bound 60,000,000  best 61,000,000  gap 1.6e-02  25%, 15 min left: [b]" in status[:80]
    assert [text for text in screen(stream.getvalue()) if text] == [r"[red]x :smile: \x1b[2J"]


@pytest.mark.thorough
def test_two_ranks_draw_on_the_terminal_and_leave_only_the_messages(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "decomp", "solve", "tire", "--method", "benders", "-n", "2"]
    settings = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, cwd=tmp_path, env=settings) as process:
        os.close(theirs)
        raw = b""
        with contextlib.suppress(OSError):  # which is how a terminal says that its last writer has left
            while chunk := os.read(ours, 4096):
                raw += chunk
    os.close(ours)
    written = raw.decode()
    assert process.returncode == 0
    assert re.search(r"bound 61,0\d\d,\d{3}  best 61,0\d\d,\d{3}  gap \d", written)
    left = screen(written)
    assert left[0].startswith("tire: 385 scenarios")
    assert "tire: optimal, proven to the requested gap of 0.0001" in left
    assert not any("best 61" in line for line in left)
    assert written.rfind("\x1b[?25h") > written.rfind("\x1b[?25l")
