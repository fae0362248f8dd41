"""A compiled dual simplex method, and a search over it, for many small programs of one shape. See `sparse` for large.

A call to HiGHS costs far more than the few pivots that lead from one scenario, or one branch, to the next. This
method makes them all in one call. It checks each answer, and leaves to HiGHS whatever it cannot prove.
Each function that Python calls is an `entry_point`, and is reached through a `Kernel`, which imports Numba late.
"""
