"""Progressive hedging on mpi-sppy's loop and hub, with one host a rank.

A host holds the mean first stage of its rank's bundles, so the stock average of the root is exact. Deeper
nodes would each cost a communicator, and are averaged in numpy.
"""

import sys
import time
from typing import Any

import numpy as np
from mpisppy.cylinders.hub import PHHub
from mpisppy.cylinders.spwindow import Field
from mpisppy.opt.ph import PH
from mpisppy.spbase import SPBase

from cluster.world import World
from decomp.methods.wheel.spinning import ProvenGap, make_host, spin
from decomp.methods.wheel.spokes import MESSAGES, NAP_SECONDS, LagrangianSpoke, PlanSpoke, report_length

_MOST_AHEAD = 2  # iterations that the hub may make without news from a spoke
_LOOP = {
    "solver_name": "highs",
    "PHIterLimit": sys.maxsize - 1,
    "defaultPHrho": 1.0,
    "convthresh": 0.0,
    "verbose": False,
    "display_progress": False,
}


class _Loop(PH):
    def _create_solvers(self) -> None:
        self.cylinder = self.options["cylinder"]
        (self.host,) = self.local_scenarios.values()
        self.cylinder.begin(World(self.mpicomm if self.n_proc > 1 else None), self.spcomm.n_spokes > 0)

    def _attach_PH_to_objective_after_iter0(self) -> None:
        """The weights and the proximal term go to HiGHS as arrays."""

    def _prox_is_quadratic(self) -> bool:
        return False

    def solve_one(self, *_: Any, **__: Any) -> float:
        if self._PHIter:
            self.cylinder.hedging.solve_bundles()
        share, mean = self.cylinder.hedging.own_root()
        for variable, value in zip(self.host.x.values(), mean.tolist(), strict=False):
            variable._value = value
        data = self.host._mpisppy_data
        data.prob_coeff["ROOT"], data.solution_available, data.outer_bound = share, True, -np.inf
        return 0.0

    def Update_W(self, verbose: bool) -> None:
        stock = self.host._mpisppy_model.xbars
        averages = [stock["ROOT", slot]._value for slot in range(self.cylinder.root_slots)]
        self.cylinder.hedging.update_weights(np.array(averages))

    def convergence_diff(self) -> None:
        """Agreement between scenarios proves nothing, so only the hub's gap test ends the loop."""


class _Hub(ProvenGap, PHHub):
    def register_send_field(self, field: Any, length: int = -1) -> Any:
        if field in MESSAGES and self.n_spokes:
            length = self.opt.options["cylinder"].message_length
        return super().register_send_field(field, length)

    def register_recv_field(self, field: Any, origin: int, length: int = -1) -> Any:
        return super().register_recv_field(
            field, origin, report_length(self.opt.options["cylinder"], field, length)
        )

    def setup_hub(self) -> None:
        self._silence = np.zeros(self.n_spokes)

    def main(self) -> None:
        with self.opt.options["cylinder"].until_it_ends():
            super().main()

    def send_ws(self) -> None:
        self._send(Field.DUALS)

    def send_nonants(self) -> None:
        self._send(Field.NONANTS_VALS)

    def sync_bounds(self) -> None:
        """Wait for a spoke that falls behind, or the hub would take its silence for a stalled gap."""
        self._silence += 1
        while self.n_spokes:
            super().sync_bounds()
            for spoke, (*_, report) in enumerate(self.receive_field_spcomms[Field.OBJECTIVE_INNER_BOUND]):
                if report.is_new():
                    self._silence[spoke] = 0
                    self.opt.cylinder.hear_finding(report.value_array()[1:])
            self.opt.cylinder.hear(self.BestOuterBound, self.BestInnerBound)
            if self._silence.max() <= _MOST_AHEAD or self.determine_termination(screen_trace=False):
                break
            self.opt.cylinder.check_clock()
            time.sleep(NAP_SECONDS)

    def is_converged(self, screen_trace: bool = False) -> bool:
        self.opt.cylinder.hedging.update_bounds()
        bound, objective = self.opt.cylinder.proven
        self.BestOuterBound = self.OuterBoundUpdate(bound)
        self.BestInnerBound = self.InnerBoundUpdate(objective)
        return bool(self.determine_termination(screen_trace=False))

    def finalize(self) -> None:
        """The hosts have no objective to report."""

    def _send(self, field: Any) -> None:
        if self.n_spokes:
            self.send_buffers[field][:] = self.opt.cylinder.messages()[MESSAGES.index(field)]
            self.put_send_buffer(self.send_buffers[field], field)


def spin_hedging(world: World, cylinder: Any, gap: float, spoke_ranks: int) -> None:
    """Run a hedging `Cylinder`, with so many ranks in each spoke and the rest in the hub."""

    def part(opt_class: type, ranks: int) -> dict[str, Any]:
        return {
            "opt_class": opt_class,
            "rank_ratio": ranks / (spoke_ranks or ranks),
            "opt_kwargs": {
                "options": _LOOP | {"cylinder": cylinder},
                "all_scenario_names": [f"share{rank}" for rank in range(ranks)],
                "scenario_creator": lambda name: make_host(cylinder.root_slots, 1 / ranks),
            },
        }

    hub = part(_Loop, world.size - 2 * spoke_ranks)
    hub |= {"hub_class": _Hub, "hub_kwargs": {"options": {"rel_gap": gap}}}
    kinds = (LagrangianSpoke, PlanSpoke) if spoke_ranks else ()
    spin(world, hub, [part(SPBase, spoke_ranks) | {"spoke_class": kind} for kind in kinds])
