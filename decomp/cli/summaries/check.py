"""The summary of `check`."""

from decomp.checking.ranges import Range
from decomp.text import table


def range_lines(ranges: dict[str, Range]) -> list[str]:
    rows = [(kind, f"{own.smallest:.3g}", f"{own.largest:.3g}") for kind, own in ranges.items()]
    return table([("Coefficients", "smallest", "largest"), *((f"  {kind}", *ends) for kind, *ends in rows)])
