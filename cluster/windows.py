"""Whether the ranks can read each other's memory, as a hub and its spokes must."""

from functools import cache

from cluster.waiting import relying_on_others
from cluster.world import World

NO_WINDOWS = "This MPI library refuses one-sided windows here, so the run goes on without spokes."


@cache
def has_windows(world: World) -> bool:
    """Every rank must ask, and all get the same answer.

    Over TCP, Open MPI 4 has only its `pt2pt` component for windows, and that refuses `THREAD_MULTIPLE`.
    """
    from mpi4py import MPI

    world.meet()
    try:
        with relying_on_others():
            window = MPI.Win.Allocate(8, 8, comm=world.comm)
    except (MPI.Exception, NotImplementedError):
        window = None
    if not all(world.everyone(window is not None)):
        return False  # a window that only some ranks hold cannot be freed
    assert window is not None
    window.Free()
    return True
