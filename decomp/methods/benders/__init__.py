"""Benders decomposition: a master on the leading rank, and subproblems on all ranks."""
