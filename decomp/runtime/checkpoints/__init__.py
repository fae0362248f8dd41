"""`--checkpoint DIR`: progress that outlives a job.

A command enters `checkpointing`, which puts a `Checkpoint` on the leader's `Run`. A method calls `load` once,
and `save` whenever `due` says so and when it stops. What it saves must not depend on the number of ranks.
A study keeps a `Journal`, which gives each of its pieces a checkpoint of its own.
"""

from decomp.runtime.checkpoints.archive import State
from decomp.runtime.checkpoints.base import Checkpoint
from decomp.runtime.checkpoints.inheritance import for_program
from decomp.runtime.checkpoints.journal import Journal
from decomp.runtime.checkpoints.parts import (
    bounds_state,
    nested,
    part,
    restore_bounds,
    summary_from,
    summary_state,
)
from decomp.runtime.checkpoints.session import checkpointing, lasting_method

__all__ = [
    "Checkpoint",
    "Journal",
    "State",
    "bounds_state",
    "checkpointing",
    "for_program",
    "lasting_method",
    "nested",
    "part",
    "restore_bounds",
    "summary_from",
    "summary_state",
]
