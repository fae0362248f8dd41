"""Objects that several methods keep, as entries of a state and back."""

import math

from decomp.runtime.bounds import Bounds
from decomp.runtime.checkpoints.archive import State
from scenarios.outcomes import Outcomes, Summary

_PLAIN = ("count", "cost_sum", "metric_sums", "points", "weights", "exact")


def nested(name: str, state: State) -> State:
    """`state` as the part `name` of a larger one."""
    return {f"{name}.{key}": value for key, value in state.items()}


def part(state: State, name: str) -> State:
    """The reverse of `nested`; empty if there is no such part."""
    return {key[len(name) + 1 :]: value for key, value in state.items() if key.startswith(f"{name}.")}


def summary_state(summary: Summary | None, name: str = "summary") -> State:
    if summary is None:
        return {}
    state = {key: getattr(summary, key) for key in _PLAIN} | nested("worst", summary.worst._asdict())
    state |= nested("rarest", summary.rarest._asdict() if summary.rarest else {})
    return nested(name, state | nested("kept", summary.kept._asdict() if summary.kept else {}))


def summary_from(state: State, name: str = "summary") -> Summary | None:
    if not (own := part(state, name)):
        return None
    kept, rarest = part(own, "kept"), part(own, "rarest")
    return Summary(
        **{key: own[key] for key in _PLAIN},
        worst=Outcomes(**part(own, "worst")),
        kept=Outcomes(**kept) if kept else None,
        rarest=Outcomes(**rarest) if rarest else None,
    )


def bounds_state(bounds: Bounds, name: str = "bounds") -> State:
    proven = {"plan": bounds.plan, "objective": bounds.objective, "bound": bounds.trusted_bound}
    return nested(name, proven | summary_state(bounds.summary))


def restore_bounds(bounds: Bounds, state: State, name: str = "bounds") -> None:
    own = part(state, name)
    if math.isfinite(own["objective"]):
        bounds.offer(own["plan"], own["objective"], summary_from(own), "checkpoint")
    elif own["plan"] is not None:
        bounds.propose(own["plan"])
    bounds.raise_bound(own["bound"], "checkpoint")
