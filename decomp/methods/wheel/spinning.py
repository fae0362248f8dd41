"""What Benders and progressive hedging both need from mpi-sppy's wheel."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from mpisppy.scenario_tree import ScenarioNode
from mpisppy.spin_the_wheel import WheelSpinner
from pyomo.core import ConcreteModel, Objective, Var

from cluster.waiting import relying_on_others
from cluster.world import World
from decomp.core.solution import relative_gap
from decomp.methods.wheel.lone_hub import without_window


class ProvenGap:
    """For a hub: its gap test measures the gap as results report it, and it prints nothing."""

    BestInnerBound: float
    BestOuterBound: float

    def compute_gaps(self) -> tuple[float, float]:
        return self.BestInnerBound - self.BestOuterBound, relative_gap(
            self.BestInnerBound, self.BestOuterBound
        )

    def screen_trace(self) -> None:
        """Progress is reported elsewhere."""


def make_host(variables: int, probability: float) -> Any:
    """The small model that stands for a block of scenarios: only its nonanticipative variables."""
    host = ConcreteModel()
    host.x = Var(range(max(variables, 1)), initialize=0.0)
    host.objective = Objective(expr=0)
    host._mpisppy_probability = probability
    host._mpisppy_node_list = [ScenarioNode("ROOT", 1.0, 1, 0, [host.x], host)]
    return host


def spin(world: World, hub: dict[str, Any], spokes: Sequence[dict[str, Any]] = ()) -> Any:
    """Run the wheel, and return this rank's hub or spoke."""
    if not spokes:
        hub = hub | {"hub_class": without_window(hub["hub_class"])}
    wheel = WheelSpinner(hub, list(spokes))
    with relying_on_others() if world.size > 1 else nullcontext():  # mpi-sppy's collectives block
        wheel.spin(comm_world=world.comm)
    # MPI has only a few thousand communicators, and a study spins the wheel many times.
    for comm in (wheel.spcomm.strata_comm, wheel.spcomm.cylinder_comm):
        if comm is not None:
            comm.Free()
    return wheel.spcomm
