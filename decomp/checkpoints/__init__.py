"""`--checkpoint DIR`: progress that outlives a job.

A command enters `checkpointing`, which puts a `Checkpoint` on the leader's `Run`. A method calls `load` once,
and `save` whenever `due` says so and when it stops. What it saves must not depend on the number of ranks.
"""

from decomp.checkpoints.archive import State
from decomp.checkpoints.parts import ledger_state, nested, part, restore_ledger, summary_from, summary_state
from decomp.checkpoints.session import checkpointing, lasting_method
from decomp.checkpoints.store import Checkpoint

__all__ = [
    "Checkpoint",
    "State",
    "checkpointing",
    "lasting_method",
    "ledger_state",
    "nested",
    "part",
    "restore_ledger",
    "summary_from",
    "summary_state",
]
