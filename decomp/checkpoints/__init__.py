"""`--checkpoint DIR`: progress that outlives a job.

A command enters `checkpointing`, which puts a `Checkpoint` on the leader's `Run`. A method calls `load` once,
and `save` whenever `due` says so and when it stops. What it saves must not depend on the number of ranks.
A study keeps a `Journal`, which gives each of its pieces a checkpoint of its own.
"""

from decomp.checkpoints.archive import State
from decomp.checkpoints.base import Checkpoint
from decomp.checkpoints.inheritance import for_program
from decomp.checkpoints.journal import Journal
from decomp.checkpoints.parts import ledger_state, nested, part, restore_ledger, summary_from, summary_state
from decomp.checkpoints.session import checkpointing, lasting_method

__all__ = [
    "Checkpoint",
    "Journal",
    "State",
    "checkpointing",
    "for_program",
    "lasting_method",
    "ledger_state",
    "nested",
    "part",
    "restore_ledger",
    "summary_from",
    "summary_state",
]
