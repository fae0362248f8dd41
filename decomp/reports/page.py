"""What a page is made of. Every string here is plain text, which the template escapes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What `--json` writes.
Content = Mapping[str, Any]

# A chart's width in points. A phone shows about one pixel a point, and a laptop two narrow charts side by side.
NARROW, WIDE = 345, 720


@dataclass(frozen=True)
class Tile:
    """A leading figure."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """The columns in `words` hold text, and the others numbers. `marked` is a row to stress."""

    kind: ClassVar[str] = "table"

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: Sequence[int] = (0,)
    marked: int | None = None
    wide: bool = False


@dataclass(frozen=True)
class Chart:
    """It is drawn only when the page is written. `legend` pairs names with colours; `height` is in points."""

    kind: ClassVar[str] = "chart"

    title: str
    draw: "Callable[[Axes], None]"
    legend: Sequence[tuple[str, str]] = ()
    note: str = ""
    height: float = 215
    wide: bool = False


@dataclass(frozen=True)
class Steps:
    """A plan in a model's words. A line that starts with a space belongs to the one before it."""

    kind: ClassVar[str] = "steps"

    lines: Sequence[str]
    title: str = ""
    note: str = ""


@dataclass(frozen=True)
class Command:
    kind: ClassVar[str] = "command"

    line: str
    title: str = ""
    note: str = ""


Block = Table | Chart | Steps | Command


@dataclass(frozen=True)
class Section:
    """One without blocks is left out. `terms` explains those that first appear in it, and is filled in last."""

    title: str
    blocks: Sequence[Block]
    lead: str = ""
    terms: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Page:
    """`verdict` is the finding in a sentence or two, and `cautions` are what limits it."""

    title: str
    verdict: str
    tiles: Sequence[Tile] = ()
    sections: Sequence[Section] = ()
    cautions: Sequence[str] = ()
    terms: Sequence[tuple[str, str]] = ()
