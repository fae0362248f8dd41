"""The commands and Python examples in the manual of release 0.1.0 still run.

A page is left to test_manual.py while today's page has all of its examples, and slow commands are only parsed.
With DECOMP_EXAMPLE_SECONDS=N every page is run, and each slow command gets a time limit of N seconds.
"""

import os
import re
from pathlib import Path

import pytest

from tests import commands
from tests.manual import PAGES, blocks, blocks_in, calls
from tests.manual_runner import parse, run, run_blocks, unknown_options

HERE = Path(__file__).parent
TEXT = (HERE / "examples.md").read_text(encoding="utf-8")
_, *_PARTS = re.split(r"^## (\S+\.md)$", TEXT, flags=re.MULTILINE)
RELEASED = {page: blocks_in(text) for page, text in zip(_PARTS[::2], _PARTS[1::2], strict=True)}

SECONDS = os.environ.get("DECOMP_EXAMPLE_SECONDS")
SLOW = (
    r"ripple-25k|ripple-million|network-large|network-full|(compare|sweep) network |sweep recovery"
    r"|closed-loop( +#| -n| --points)|stage_weeks=4|plan=A"
)
NEEDS_MORE = (  # a cluster, or the reader's own files
    r"--dask (?!local)|mpirun -n \d\d|solve plant\.toml +#|tree\.py|HarvestData"
)


def examples_in(found):
    """Each command, Python block and file, with whether it is marked as not run."""
    whole = {(block.marked, block.text) for block in found if block.file or block.language == "python"}
    return whole | {(block.marked, *call.arguments) for block in found for call in calls(block)}


def has_changed(page):
    return page not in PAGES or not examples_in(RELEASED[page]) <= examples_in(blocks(page))


def run_briefly(call):
    if not re.search(SLOW, call.line) or call.arguments[0] == "slurm":
        run(call if SECONDS else call._replace(mpirun=None))  # today's tutorial runs under mpirun
    else:
        done = commands.decomp(*call.arguments, "--time-limit", SECONDS, timeout=float(SECONDS) + 60)
        assert done.returncode in (0, 4), f"{call.line}\n{done.stderr}"


def test_every_command_and_option_is_still_accepted():
    found = [call for block in blocks_in(TEXT) for call in calls(block)]
    for call in found:
        parse(call.arguments)
    assert len(found) == 71
    assert not unknown_options(TEXT)


@pytest.mark.timeout(180 + 10 * float(SECONDS or 0))
@pytest.mark.parametrize("page", [page for page in RELEASED if SECONDS or has_changed(page)])
@pytest.mark.usefixtures("compiled_at_once")
def test_the_examples_of_a_page_still_run(page, tmp_path, monkeypatch):
    not_run = [NEEDS_MORE] if SECONDS else [NEEDS_MORE, SLOW]
    run_blocks(RELEASED[page], HERE / "examples", not_run, tmp_path, monkeypatch, run_briefly)
