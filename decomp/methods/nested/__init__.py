"""Nested Benders on a scenario tree, with sampled passes (SDDP) where it is large. Read it from `loop.py`."""
