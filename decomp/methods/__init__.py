"""The solution methods. Each has `method.solve(problem, options, run)`, which every rank calls."""
