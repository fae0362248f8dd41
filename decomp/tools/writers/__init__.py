"""A problem as SMPS, or its extensive form as MPS or LP, for other solvers."""
