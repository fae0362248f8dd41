"""Work beside the Benders hub, on ranks that it can spare. `stints.py` decides when."""
