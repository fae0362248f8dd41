"""Data frames as tables. This imports no pandas, as whoever has a frame has done that."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.tables.cells import Row, check_cells, typed_rows

FRAME = "the data frame"


@dataclass(frozen=True)
class Frames:
    """One data frame, or several that stand for the sheets of a workbook. `name` stands for a file's in messages."""

    name: str
    sheets: Mapping[str, list[Row]]

    def __str__(self) -> str:
        return self.name


Source = Path | Frames


def is_frame(value: Any) -> bool:
    """Whether it is a DataFrame or Series, something that turns into one, or a dict of such."""
    if isinstance(value, dict):
        return bool(value) and all(is_frame(own) and not isinstance(own, dict) for own in value.values())
    return any(hasattr(type(value), method) for method in ("reset_index", "to_pandas"))


def as_source(table: Any, name: str = FRAME) -> Source:
    if isinstance(table, Frames):
        return table
    if not is_frame(table):
        return Path(table)
    frames = table if isinstance(table, dict) else {"": table}
    return Frames(name, {str(title): _rows(frame) for title, frame in frames.items()})


def _rows(frame: Any) -> list[Row]:
    """The index comes first, unless it only numbers the rows."""
    frame = frame.to_pandas() if hasattr(type(frame), "to_pandas") else frame
    frame = frame.to_frame("value" if frame.name is None else frame.name) if frame.ndim == 1 else frame
    check_cells(frame.size)
    index, header = frame.index, list(map(_title, frame.columns))
    columns = [frame.iloc[:, place] for place in range(len(header))]
    for level, name in reversed(list(enumerate(index.names))):
        own = index.get_level_values(level)
        if name not in header and (name is not None or index.nlevels > 1 or own.dtype.kind not in "iu"):
            header.insert(0, name if name is not None else f"level {level + 1}" if level else "")
            columns.insert(0, own)
    cells = (own.astype(object).where(own.notna(), None).tolist() for own in columns)
    return typed_rows([list(map(str, header)), *zip(*cells, strict=True)], first_line=0)


def _title(column: Any) -> str:
    """A column under several levels of names is a member: ("demand", "City") is demand[City]."""
    name, *index = [
        str(part) for part in (column if isinstance(column, tuple) else [column]) if part != ""
    ] or [""]
    return f"{name}[{','.join(index)}]" if index else name
