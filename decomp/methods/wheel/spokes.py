"""The two spokes of progressive hedging: one hears the hub's weights, and the other its values."""

import time
from typing import Any

from mpisppy.cylinders.spoke import Spoke
from mpisppy.cylinders.spwindow import Field

from cluster.world import World

NAP_SECONDS = 0.002
MESSAGES = (Field.DUALS, Field.NONANTS_VALS)
_BOUNDS = (Field.OBJECTIVE_OUTER_BOUND, Field.OBJECTIVE_INNER_BOUND)


def report_length(cylinder: Any, field: Any, usual: int) -> int:
    """A spoke's finding, a value and a plan, follows its inner bound."""
    return 2 + cylinder.root_slots if field is Field.OBJECTIVE_INNER_BOUND else usual


class _BoundSpoke(Spoke):
    """Answers every message that it reads with both its bounds, changed or not."""

    send_fields = _BOUNDS
    hears: Any

    def register_send_field(self, field: Any, length: int = -1) -> Any:
        return super().register_send_field(field, report_length(self.opt.options["cylinder"], field, length))

    def register_recv_field(self, field: Any, origin: int, length: int = -1) -> Any:
        if field in MESSAGES:
            length = self.opt.options["cylinder"].message_length
        return super().register_recv_field(field, origin, length)

    def _build_overlap_map(self, field: Any, peer_cylinder: int) -> None:
        """Each rank of the hub holds the whole message, so none needs piecing together."""

    def main(self) -> None:
        cylinder = self.opt.options["cylinder"]
        message = self.receive_buffers[self._make_key(self.hears, 0)]
        with cylinder.until_it_ends():
            cylinder.begin(World(self.cylinder_comm), has_spokes=True)
            while not self.got_kill_signal():
                if self.get_receive_buffer(message, self.hears, 0):
                    cylinder.answer(message.value_array().copy(), self.hears is Field.DUALS)
                    self._report(cylinder.proven)
                else:
                    time.sleep(NAP_SECONDS)
        while not self.got_kill_signal():  # the hub must not wait for a spoke that has ended
            self._report(cylinder.proven)
            time.sleep(NAP_SECONDS)

    def _report(self, bounds: tuple[float, float]) -> None:
        self.send_buffers[Field.OBJECTIVE_INNER_BOUND].value_array()[1:] = self.opt.options[
            "cylinder"
        ].finding
        for field, value in zip(_BOUNDS, bounds, strict=True):
            self.send_buffers[field][0] = value
            self.put_send_buffer(self.send_buffers[field], field)


class LagrangianSpoke(_BoundSpoke):
    hears, converger_spoke_char = Field.DUALS, "L"
    receive_fields = (Field.SHUTDOWN, Field.DUALS)


class PlanSpoke(_BoundSpoke):
    hears, converger_spoke_char = Field.NONANTS_VALS, "X"
    receive_fields = (Field.SHUTDOWN, Field.NONANTS_VALS)
