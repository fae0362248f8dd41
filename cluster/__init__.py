"""Where it runs: the MPI world, launching ranks, and failing cleanly."""
