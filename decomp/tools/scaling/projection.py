"""What a measured run would take on many more ranks. This is a model, and no measurement."""

import math
from typing import Any

from cluster.latency import Network
from decomp.core.text import counted
from decomp.tools.scaling.trial import Measured

RANKS = (4, 16, 64, 256, 1000)
_MODEST_NETWORK = Network(latency=10e-6, bytes_a_second=1e9)  # for a run on one host


def project(run: Measured, is_weak: bool) -> list[dict[str, Any]]:
    """Rows by rank count. With `is_weak`, the scenarios grow in step with the ranks.

    Start-up and the master stay as they are. Subproblems divide, but for the fixed cost of each step. A
    collective is a barrier and a message, each passed along a binary tree. A question to the dealer is a
    round trip, and each rank asks as many on any number of ranks.
    """
    leader, measured = run.readings[0], len(run.readings)
    work = sum(reading.seconds["subproblems"] for reading in run.readings)
    fixed = leader.steps * leader.shortest_step if leader.steps else 0.0
    handling = leader.seconds["communication"] / max(math.log2(measured), 1)
    network = run.network or _MODEST_NETWORK
    a_level = handling + 2 * leader.messages * network.latency + leader.bytes_sent / network.bytes_a_second
    dealing = 2 * network.latency * max(reading.questions for reading in run.readings)

    def parts(ranks: int) -> dict[str, float]:
        sharing = measured if is_weak else min(ranks, run.result.scenarios or ranks)
        return {
            "start-up": leader.seconds["other"],
            "master": leader.seconds["master"],
            "subproblems": fixed + max(work - measured * fixed, 0.0) / sharing,
            "communication": a_level * math.log2(ranks) + dealing,
        }

    rows, own = [], sum(parts(measured).values())
    for ranks in (ranks for ranks in RANKS if ranks > measured):
        split = parts(ranks)
        seconds = sum(split.values())
        efficiency = own / seconds * (1 if is_weak else measured / ranks)
        row = {"ranks": ranks, "seconds": round(seconds, 3), "efficiency": round(efficiency, 4)}
        rows.append({**row, "split": {name: round(value, 3) for name, value in split.items()}})
    return rows


def basis(run: Measured, rows: list[dict[str, Any]]) -> str:
    """What the projection rests on, and what it finds."""
    leader, last = run.readings[0], rows[-1]
    serial = leader.seconds["other"] + leader.seconds["master"]
    share = serial / (serial + sum(reading.seconds["subproblems"] for reading in run.readings))
    network = run.network or _MODEST_NETWORK
    speed = f"{network.latency * 1e6:,.0f} µs and {network.bytes_a_second / 1e6:,.0f} MB/s"
    source = "measured between hosts" if run.network else "assumed between ranks"
    largest = max(last["split"], key=last["split"].get)
    return (
        f"The projection is from the run on {counted(len(run.readings), 'rank')}: {share:.1%} of its work is"
        f" serial, and its leader sent {leader.bytes_sent / 1e6:,.1f} MB in {counted(leader.messages, 'message')}."
        f" It takes {speed}, as {source}, and assumes perfect balance."
        f" On {last['ranks']:,} ranks the largest part is {largest}, at {last['split'][largest]:.1f} s."
    )
