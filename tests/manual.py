"""The manual's pages, and the examples in them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in (*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")))}

_BLOCK = re.compile(r"^(<!-- not run: .+ -->\n)?```(\w*)(?: file=(\S+))?\n((?s:.*?))^```$", re.MULTILINE)
_CALL = re.compile(
    r"(?:\$ )?(?:mpirun -n (\d+) )?(?:(?:\.venv/bin/)?(?:python -m )?decomp|(?:\./)?scripts/run) (.*)"
)


class Block(NamedTuple):
    """`marked` blocks follow a line `<!-- not run: REASON -->`. `file` is from a fence such as ```csv file=a.csv."""

    marked: bool
    language: str
    file: str
    text: str


class Call(NamedTuple):
    """A line that calls decomp. `mpirun` is the launcher's rank count, if there is one."""

    line: str
    arguments: list[str]
    mpirun: int | None


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page):
    return blocks_in(text_of(page))


def blocks_in(text):
    return [Block(bool(mark), *rest) for mark, *rest in _BLOCK.findall(text)]


def calls(block):
    """Any other line of a shell block sets up or starts something else, and is never run."""
    if block.language not in ("", "sh", "bash", "console"):
        return []
    found = filter(None, map(_CALL.fullmatch, block.text.replace("\\\n", "").splitlines()))
    return [Call(call[0], shlex.split(call[2], comments=True), call[1] and int(call[1])) for call in found]


def prose(page):
    return _BLOCK.sub("", text_of(page))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
