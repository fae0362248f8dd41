"""The solvers that can stand behind `decomp.core.solver.Solver`, and the choice among them."""
