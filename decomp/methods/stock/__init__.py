"""`--method stock`: a module's own Pyomo models, solved by mpi-sppy's own methods with any Pyomo solver."""
