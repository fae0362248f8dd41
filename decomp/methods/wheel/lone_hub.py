"""A hub without spokes has nobody to write to, so it runs even where MPI refuses windows."""

from functools import cache
from typing import Any


class _NoWindow:
    strata_buffer_layouts: tuple[dict[Any, Any]] = ({},)

    def put(self, values: Any, field: Any) -> None:
        """Nobody reads it."""

    def free(self) -> None:
        """It holds nothing."""


@cache
def without_window(hub_class: type) -> type:
    def make_windows(hub: Any) -> None:
        hub.register_send_fields()
        hub.window = _NoWindow()
        hub._create_field_rank_mappings()
        hub.register_receive_fields()

    return type(hub_class.__name__, (hub_class,), {"make_windows": make_windows})
