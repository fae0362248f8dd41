"""Places in an order of merit, as the ranking of suppliers and its report both give them."""

from collections.abc import Mapping
from typing import Any

_TIE = 1e-12


def ranked(possibility: Mapping[str, float]) -> list[dict[str, Any]]:
    """Suppliers with equal values share a rank."""
    values = possibility.values()
    return [
        {"supplier": name, "rank": 1 + sum(other < value - _TIE for other in values), "possibility": value}
        for name, value in possibility.items()
    ]
