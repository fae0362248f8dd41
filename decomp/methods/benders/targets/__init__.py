"""Benders under targets, E[g(x, y)] ≤ 0. Read it from `loop.py`."""
