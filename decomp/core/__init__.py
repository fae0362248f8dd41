"""Arrays, the solver, and the checks that turn a solver's answer into a proof."""
