"""Objects that several methods keep, as entries of a state and back."""

import math

from decomp.runtime.bounds import Ledger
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


def ledger_state(ledger: Ledger, name: str = "ledger") -> State:
    proven = {"plan": ledger.plan, "objective": ledger.objective, "bound": ledger.trusted_bound}
    return nested(name, proven | summary_state(ledger.summary))


def restore_ledger(ledger: Ledger, state: State, name: str = "ledger") -> None:
    own = part(state, name)
    if math.isfinite(own["objective"]):
        ledger.offer(own["plan"], own["objective"], summary_from(own), "checkpoint")
    elif own["plan"] is not None:
        ledger.propose(own["plan"])
    ledger.raise_bound(own["bound"], "checkpoint")
