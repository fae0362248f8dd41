"""Benders as the hub of mpi-sppy's wheel, and its spokes.

| Field | From the hub | From a spoke |
| `BEST_OBJECTIVE_BOUNDS` | its bound and best value | |
| `NONANTS_VALS` | its best plan, or its latest candidate | |
| `OBJECTIVE_OUTER_BOUND`, `OBJECTIVE_INNER_BOUND` | | its bound, and its best plan's value |
| `BEST_XHAT` | | that value, the plan, and the summary of its outcomes |

Only the hub's leader reads and writes, and a spoke has one rank.
"""

import math
import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from mpisppy.cylinders.hub import LShapedHub
from mpisppy.cylinders.spoke import Spoke
from mpisppy.cylinders.spwindow import Field
from mpisppy.spbase import SPBase

from cluster.world import World
from decomp.methods.wheel.spinning import ProvenGap, make_host, spin
from decomp.runtime.findings import Finding
from scenarios.outcomes import EXACT_POINTS, NUMBERS_KEPT, RAREST_KEPT, WORST_KEPT

_INNER, _OUTER = Field.OBJECTIVE_INNER_BOUND, Field.OBJECTIVE_OUTER_BOUND
_WRAPPING = 1024  # numbers' worth of a pickle that are not the arrays' contents


class Sizes(NamedTuple):
    variables: int
    scenarios: int
    metrics: int

    @property
    def summary(self) -> int:
        """The most numbers that the pickle of a summary takes."""
        row = 3 + self.metrics
        kept = min(self.scenarios * row, NUMBERS_KEPT)
        return 2 * min(self.scenarios, EXACT_POINTS) + kept + (WORST_KEPT + RAREST_KEPT + 1) * row + _WRAPPING


class _Fields:
    """The lengths of the fields are ours, and each is read whole from the first rank of its cylinder."""

    opt: Any

    def register_send_field(self, field: Any, length: int = -1) -> Any:
        return super().register_send_field(field, self._length(field, length))  # type: ignore[misc]

    def register_recv_field(self, field: Any, origin: int, length: int = -1) -> Any:
        return super().register_recv_field(field, origin, self._length(field, length))  # type: ignore[misc]

    def get_receive_buffer(self, buffer: Any, field: Any, origin: int, synchronize: bool = False) -> bool:
        return bool(super().get_receive_buffer(buffer, field, origin, False))  # type: ignore[misc]

    def _build_overlap_map(self, field: Any, peer_cylinder: int) -> None:
        """Nothing needs piecing together."""

    def _length(self, field: Any, usual: int) -> int:
        sizes: Sizes = self.opt.options["sizes"]
        own = {
            Field.NONANTS_VALS: max(sizes.variables, 1),
            Field.BEST_XHAT: 2 + sizes.variables + sizes.summary,
        }
        return own.get(field, usual)


class BendersHub(_Fields, ProvenGap, LShapedHub):
    receive_fields = (_INNER, _OUTER, Field.BEST_XHAT)

    def setup_hub(self) -> None:
        self._told = Finding()

    def main(self) -> None:
        self.opt.options["in_hub"](self, World(self.cylinder_comm if self.cylinder_comm.size > 1 else None))
        World(self.cylinder_comm).meet()  # asleep, where the wheel's own barrier would spin

    def hub_finalize(self) -> None:
        """The hub's answer stands."""

    def trade(self, own: Finding) -> list[Finding]:
        """Publish the hub's bounds and plan, and return whatever of the spokes' is better."""
        self.BestOuterBound = self.OuterBoundUpdate(own.bound)
        self.BestInnerBound = self.InnerBoundUpdate(own.objective)
        if own.plan is not None and own.plan is not self._told.plan:
            self.send_buffers[Field.NONANTS_VALS].value_array()[: len(own.plan)] = own.plan
            self.put_send_buffer(self.send_buffers[Field.NONANTS_VALS], Field.NONANTS_VALS)
        if own[1:3] != self._told[1:3] or own.plan is not self._told.plan:
            self.send_boundsout()
        self._told, news = own, []
        self.receive_innerbounds()
        self.receive_outerbounds()
        if self.BestInnerBound < own.objective:
            news.append(self._plan_of(self.last_ib_idx))
        if self.BestOuterBound > own.bound and self.last_ob_idx:
            news.append(Finding(self._title(self.last_ob_idx), float(self.BestOuterBound)))
        return news

    def _plan_of(self, spoke: int) -> Finding:
        buffer, count = (
            self.receive_buffers[self._make_key(Field.BEST_XHAT, spoke)],
            self.opt.options["sizes"].variables,
        )
        self.get_receive_buffer(buffer, Field.BEST_XHAT, spoke)
        (objective, length), plan, packed = np.split(buffer.value_array(), [2, 2 + count])
        summary = pickle.loads(packed.view(np.uint8)[: int(length)].tobytes())
        return Finding(self._title(spoke), objective=float(objective), plan=plan.copy(), summary=summary)

    def _title(self, spoke: int) -> str:
        return str(self.opt.options["titles"][spoke - 1])


class BendersSpoke(_Fields, Spoke):
    send_fields = (_INNER, _OUTER, Field.BEST_XHAT)
    receive_fields = (Field.SHUTDOWN, Field.BEST_OBJECTIVE_BOUNDS, Field.NONANTS_VALS)
    converger_spoke_char = "S"

    def main(self) -> None:
        self._told = Finding()
        self.opt.options["in_spoke"](self, self.strata_rank - 1)

    def stay_in_touch(self, seconds: float, nap: float) -> None:
        """Wait, and let MPI serve the hub's reads meanwhile."""
        for _ in range(math.ceil(seconds / nap)):
            self.fullcomm.Iprobe(source=0)
            time.sleep(nap)

    def hear(self) -> Finding | None:
        """The hub's bounds and plan, if they are new. The plan may be newer than its value."""
        bounds, plan = (self.receive_buffers[self._make_key(field, 0)] for field in self.receive_fields[1:])
        if not self.get_receive_buffer(bounds, Field.BEST_OBJECTIVE_BOUNDS, 0):
            return None
        self.get_receive_buffer(plan, Field.NONANTS_VALS, 0)
        values = plan.value_array()[: self.opt.options["sizes"].variables].copy() if plan.id() else None
        bound, objective = bounds.value_array().tolist()
        return Finding("hub", bound, objective, values)

    def report(self, found: Finding) -> None:
        """The plan goes out before its value, which is what the hub watches."""
        if found.objective < self._told.objective and found.plan is not None:
            pickled = np.frombuffer(pickle.dumps(found.summary), np.uint8)
            head, packed = np.split(self.send_buffers[Field.BEST_XHAT].value_array(), [2 + len(found.plan)])
            head[:], packed.view(np.uint8)[: len(pickled)] = (
                [found.objective, len(pickled), *found.plan],
                pickled,
            )
            self.put_send_buffer(self.send_buffers[Field.BEST_XHAT], Field.BEST_XHAT)
            self._send(_INNER, found.objective)
        if found.bound > self._told.bound:
            self._send(_OUTER, found.bound)
        self._told = found

    def _send(self, field: Any, value: float) -> None:
        self.send_buffers[field][0] = value
        self.put_send_buffer(self.send_buffers[field], field)


def spin_benders(
    world: World,
    sizes: Sizes,
    titles: Sequence[str],
    in_hub: Callable[[BendersHub, World], None],
    in_spoke: Callable[[BendersSpoke, int], None],
) -> None:
    """One spoke for each title, on the last ranks. `in_spoke` gets its number, and must last until the kill signal."""
    options = {"sizes": sizes, "titles": titles, "in_hub": in_hub, "in_spoke": in_spoke}

    def part(ranks: int) -> dict[str, Any]:
        return {
            "opt_class": SPBase,
            "rank_ratio": float(ranks),
            "opt_kwargs": {
                "options": dict(options),
                "all_scenario_names": [f"share{rank}" for rank in range(ranks)],
                "scenario_creator": lambda name: make_host(1, 1 / ranks),
            },
        }

    hub = part(world.size - len(titles)) | {"hub_class": BendersHub}
    spin(world, hub, [part(1) | {"spoke_class": BendersSpoke} for _ in titles])
