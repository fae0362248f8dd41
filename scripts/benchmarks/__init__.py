"""What `scripts/benchmark` runs. Only `internals.py` and `switches.py` reach inside the engine."""
