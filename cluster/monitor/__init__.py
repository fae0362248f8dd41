"""Noticing that a rank or a host is lost, which MPI itself never does.

Beside each rank runs a small monitor process. The monitors exchange heartbeats with the leader's, over TCP. Being a
process, a monitor beats while its rank holds Python's lock in compiled code, and outlives a rank that the launcher
kills. So it can still name the lost host, and write the result that the leader has left with it.

`lifeline.py` is the rank's side. The other modules run in the monitor, on the standard library alone.
"""
