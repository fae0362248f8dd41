"""Cuts as a few plain arrays, for checkpoints and policy files."""

import hashlib

import numpy as np

from decomp.methods.nested.cuts import Cuts
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.stage_solver import Place
from decomp.runtime.checkpoints import State, nested, part


def cuts_state(cuts: dict[Place, Cuts]) -> State:
    state: State = {}
    for stage in sorted({stage for stage, _ in cuts}):
        nodes = [(node, own) for (at, node), own in cuts.items() if at == stage]
        fields = {name: np.concatenate([getattr(own, name) for _, own in nodes]) for name in Cuts._fields[1:]}
        node = np.concatenate([np.full(len(own.group), node) for node, own in nodes])
        state |= nested(f"cuts.{stage}", fields | {"node": node})
    return state


def cuts_from(state: State, stages: int) -> dict[Place, Cuts]:
    cuts = {}
    for stage in range(stages):
        if own := part(state, f"cuts.{stage}"):
            every = Cuts(np.arange(len(own["node"])), own["group"], own["constant"], own["slope"])
            for rows in np.split(every.number, np.flatnonzero(np.diff(own["node"])) + 1):
                cuts[stage, int(own["node"][rows[0]])] = every.pick(rows)
    return cuts


def layout_key(graph: Graph) -> str:
    """Cuts hold only for these states, nodes and terms. Another release may lay out the same program otherwise."""
    digest = hashlib.sha256("\0".join(name for stage in graph.stages for name in stage.state_names).encode())
    for step, groups in zip(graph.steps, graph.groups, strict=True):
        for numbers in (step.start, step.outcome, step.node, groups):
            digest.update(numbers.astype("<i8").tobytes())
    return digest.hexdigest()
