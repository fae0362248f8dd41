import pickle

import numpy as np
import pytest

import decomp
from cluster import messages
from cluster.launch import call_on_ranks
from cluster.world import World

LIMIT = 1500
MODULE = """
import pyomo.environ as pyo
from mpisppy.utils.sputils import attach_root_node

def scenario_names_creator(num_scens, start=None):
    return [f"day{number}" for number in range(num_scens)]

def scenario_creator(name):
    m = pyo.ConcreteModel()
    m.order, m.short = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.demand = pyo.Constraint(expr=m.order + m.short >= int(name[3:]) ** 1.5)
    m.cost = pyo.Objective(expr=m.order + 4 * m.short)
    attach_root_node(m, m.order, [m.order])
    m._mpisppy_probability = "uniform"
    return m
"""


class Capped:
    """A communicator of a library that refuses to move more than `LIMIT` bytes at once."""

    def __init__(self, comm):
        self._comm = comm

    def __getattr__(self, name):
        def call(*given, **options):
            answer = getattr(self._comm, name)(*given, **options)
            assert len(pickle.dumps(answer)) <= LIMIT, name
            return answer

        return (
            call
            if name in ("bcast", "allgather", "alltoall", "reduce", "recv")
            else getattr(self._comm, name)
        )


@pytest.mark.thorough
def test_collectives_carry_more_than_one_message_holds(tmp_path):
    (module := tmp_path / "days.py").write_text(MODULE)

    def text(rank, times=1):
        return f"<{rank}>" * (1, 3000, 0, 700, 40)[rank] * times

    def job():
        messages._MOST_BYTES, world = LIMIT - 200, World.current()
        world._comm, ranks = Capped(world.comm), range(world.size)
        assert world.share(text(1) if world.leads else None) == text(1)
        assert world.everyone(text(world.rank)) == [text(rank) for rank in ranks]
        assert world.swap([text(world.rank, to) for to in ranks]) == [
            text(rank, world.rank) for rank in ranks
        ]
        own = [text(world.rank)]
        joined = world.reduce(own, list.__iadd__)
        assert own == [text(world.rank)]
        return joined, decomp.load(module, scenarios=600).scenarios.block(0, 600).values

    joined, values = call_on_ranks(3, job)
    assert joined == [text(rank) for rank in range(3)]
    assert np.allclose(np.abs(values[:, 0]), np.arange(600) ** 1.5)
