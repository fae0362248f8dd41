"""How to switch off each technique of Benders: the engine's private names, and what to put in their place."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import decomp
from cluster.launch import call_on_ranks

WITHOUT: dict[str, dict[str, Any]] = {
    "Nothing, which shows the noise": {},
    "The compiled simplex method": {
        "decomp.recourse.simplex.solver._MOST_ROWS": 0,
        "decomp.recourse.simplex.sparse.solver._LOADING_MICROSECONDS": math.inf,
    },
    "The sampling phases": {"decomp.methods.benders.working_set._SMALLEST_SAMPLE": math.inf},
    "The trust region": {
        "decomp.methods.benders.trust_region._FIRST_RADIUS": 1e3,
        "decomp.methods.benders.trust_region.TrustRegion.narrow": lambda *_: None,
    },
    "The proximal term": {"decomp.methods.benders.proximal.WIDE": math.inf},
    "Own cuts": {"decomp.methods.benders.own_cuts._MOST_CUTS": 0},
    "Own bases": {
        "decomp.recourse.simplex.solver._MOST_BASIS_BYTES": 0,
        "decomp.recourse.simplex.sparse.stored._MOST_OWN_BYTES": 0,
    },
    "Pruning the pool": {
        "decomp.recourse.pool._MOST_DUALS": 10**6,
        "decomp.recourse.pool._MOST_NUMBERS": 10**9,
    },
    "Dropping idle cuts": {"decomp.methods.benders.master.Master.drop_idle_cuts": lambda _: None},
    "64 cut groups, with 16 instead": {"decomp.methods.benders.working_set._GROUPS": 16},
    "64 cut groups, with 256 instead": {"decomp.methods.benders.working_set._GROUPS": 256},
}
ONE_CHUNK_A_RANK = {
    "decomp.methods.benders.passes._LINEAR_CHUNKS": 1,
    "decomp.methods.benders.passes._INTEGER_CHUNKS": 1,
}


@contextmanager
def switched(changes: Mapping[str, Any]) -> Iterator[None]:
    """A name that the engine no longer has is an error, so a stale switch cannot pass for a useless technique."""
    with ExitStack() as patches:
        for name, value in changes.items():
            patches.enter_context(patch(name, value))
        yield


def seconds_on_ranks(
    ranks: int, changes: Mapping[str, Any], load: Callable[[], decomp.Problem], gap: float
) -> float:
    """The time inside Benders, with the changes made on every rank."""

    def job() -> float:
        with switched(changes):
            return sum(decomp.solve(load(), method="benders", gap=gap).timings.values())

    return call_on_ranks(ranks, job)
