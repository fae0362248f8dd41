"""Messages about one entry of a supply data file, which start with its sheet and row if a table gave it."""

from collections.abc import Mapping
from typing import Any

from decomp import InputError
from decomp.loading.origins import origin_of_path
from instances.supply.data_model import (
    Demand,
    Item,
    Lane,
    Recipe,
    RegionData,
    Site,
    Source,
    Stock,
    SupplyData,
)

Entry = Item | Recipe | Site | Source | Lane | Stock | Demand | RegionData


def label(entry: Entry) -> str:
    if isinstance(entry, Item | Site | RegionData):
        return f'{_kind(entry)} "{entry.name}"'
    if isinstance(entry, Recipe):
        return f'recipe of "{entry.product}"'
    if isinstance(entry, Lane):
        mode = "" if entry.mode == "main" else f" by {entry.mode}"
        return f'lane for "{entry.item}" from "{entry.origin}" to "{entry.to}"{mode}'
    return f'{_kind(entry)} {"for" if isinstance(entry, Demand) else "of"} "{entry.item}" at "{entry.site}"'


class Places:
    def __init__(self, data: SupplyData, values: Mapping[str, Any]) -> None:
        self._data, self._values = data, values

    def words(self, entry: Entry, key: str, cause: str) -> str:
        """`key` is the column at fault, or "" for the whole row."""
        kind = _kind(entry)
        row = next(row for row, own in enumerate(getattr(self._data, kind)) if own is entry)
        origin = origin_of_path(self._values, (kind, row, key) if key else (kind, row))
        return ": ".join(filter(None, (origin, label(entry), cause)))

    def fault(self, entry: Entry, key: str, cause: str) -> InputError:
        return InputError(self.words(entry, key, cause))


def _kind(entry: Entry) -> str:
    return "region" if isinstance(entry, RegionData) else type(entry).__name__.lower()
