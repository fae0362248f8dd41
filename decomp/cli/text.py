"""Numbers and tables as plain text."""

from collections.abc import Sequence

from rich.cells import cell_len


def number(value: float | None) -> str:
    """Two decimals for amounts, and six significant digits for small values."""
    if value is None:
        return "-"
    return f"{value:,.2f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.6g}"


def printable(text: str) -> str:
    """Users' names may hold control characters, which must not reach the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    """Aligned lines: the first column to the left, the others to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        rest = (gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))
        lines.append((indent + "  ".join([row[0] + gaps[0], *rest])).rstrip())
    return lines
